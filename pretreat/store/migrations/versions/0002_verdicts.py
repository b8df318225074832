"""What verdicts, believable gallons and export batches need. Summaries are filled in by the check that follows."""

import json

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def _text(name: str) -> sa.Column[str]:
    return sa.Column(name, sa.String(), nullable=False, server_default="")


def _flag(name: str) -> sa.Column[bool]:
    return sa.Column(name, sa.Boolean(), nullable=False, server_default=sa.false())


def _real(name: str) -> sa.Column[float]:
    return sa.Column(name, sa.Double(), nullable=False, server_default="0")


def _whole(name: str) -> sa.Column[int]:
    return sa.Column(name, sa.Integer(), nullable=False, server_default="0")


def upgrade() -> None:
    added: dict[str, list[sa.Column]] = {  # type: ignore[type-arg]
        "finding": [_flag("categorical"), *map(_text, ("statement", "date_text", "result_text", "limit_text"))],
        "result": [
            _flag("split"),
            *map(_text, ("method", "laboratory", "analyst", "sampler", "remark")),
            sa.Column("detection_limit", sa.Double()),
            sa.Column("reporting_limit", sa.Double()),
        ],
        "delivery": [_text("settled")],
        "report": [_text("qualified")],
        "day_volume": [_real("count"), _real("peak_gpm"), _text("inputs")],
        "month_volume": [_real("largest_day"), _text("doubts")],
        "day_extremes": [sa.Column("mean", sa.Double()), _whole("mean_flags"), _whole("measured")],
    }
    for table, columns in added.items():
        for column in columns:
            op.add_column(table, column)
    op.create_table(
        "exported",
        sa.Column("bill", sa.Integer(), primary_key=True, autoincrement=False),
        sa.Column("batch", sa.Integer(), primary_key=True, autoincrement=False),
        sa.Column("at", sa.BigInteger(), nullable=False),
    )
    # Exports were not recorded before, so any bill that is issued may have been in one.
    op.execute("INSERT INTO exported (bill, batch, at) SELECT number, 0, 0 FROM bill")
    # Two points of one account could share such a key, and one of their findings was then lost.
    op.execute(
        """UPDATE finding SET key = point || '/' || parameter || '/' || key WHERE scope = 'months' AND kind = 'limit'"""
    )
    connection = op.get_bind()
    for number, digest, content in connection.execute(sa.text("SELECT number, digest, content FROM bill")).all():
        dated = json.dumps(json.loads(digest) | {"issued_on": json.loads(content)["issued_on"]})
        connection.execute(
            sa.text("UPDATE bill SET digest = :dated WHERE number = :number"), {"dated": dated, "number": number}
        )
