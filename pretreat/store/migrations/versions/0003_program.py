"""Edits made in the browser, drafts of reports, and mail to accounts."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def _text(name: str, nullable: bool = False) -> sa.Column[str]:
    return sa.Column(name, sa.String(), nullable=nullable)


def _instant(name: str, nullable: bool = False) -> sa.Column[int]:
    return sa.Column(name, sa.BigInteger(), nullable=nullable)


def upgrade() -> None:
    op.create_table(
        "draft",
        sa.Column("account", sa.String(), primary_key=True),
        sa.Column("month", sa.String(), primary_key=True),
        sa.Column("document", sa.JSON(), nullable=False),
        _text("author"),
        _instant("at"),
    )
    op.create_table(
        "mail",
        sa.Column("id", sa.Integer(), primary_key=True),
        *map(_text, ("account", "about", "recipient", "subject", "body")),
        sa.Column("attachments", sa.JSON(), nullable=False),
        _text("author"),
        _instant("at"),
        _text("state"),
        _instant("due"),
        sa.Column("attempts", sa.Integer(), nullable=False),
        _text("detail"),
    )
    for column in ("account", "state"):
        op.create_index(f"ix_mail_{column}", "mail", [column])
    op.create_table(
        "edit",
        sa.Column("id", sa.Integer(), primary_key=True),
        _text("path"),
        _text("content"),
        _text("before", nullable=True),
        _text("author"),
        _instant("at"),
    )
