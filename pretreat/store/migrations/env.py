"""Alembic runs this inside the transaction that `schema.migrate` opened."""

from alembic import context

from pretreat.store.tables.plain import State

context.configure(
    connection=context.config.attributes["connection"],
    target_metadata=State.metadata,
    transactional_ddl=True,
    render_as_batch=True,
)
context.run_migrations()
