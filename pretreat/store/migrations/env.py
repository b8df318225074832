"""Alembic runs this inside the transaction that `schema.migrate` opened."""

from alembic import context

from pretreat.store.schema import tables

context.configure(
    connection=context.config.attributes["connection"],
    target_metadata=tables()[0].metadata,
    transactional_ddl=True,
    render_as_batch=True,
)
context.run_migrations()
