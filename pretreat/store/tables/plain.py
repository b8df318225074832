"""The tables that are used only through plain SQL. A class is slow to define, so only `schema` loads these."""

from sqlalchemy import Index, LargeBinary, SmallInteger, UniqueConstraint
from sqlmodel import Field

from pretreat.store.tables.columns import CLUSTERED, Table, id_field, instant_field, real_field


class Stale(Table, table=True):
    """Windows that still need checking. Written with the data, so that no crash can leave it unchecked."""

    account: str = Field(primary_key=True)
    what: str = Field(primary_key=True)
    point: str = Field(primary_key=True)
    parameter: str = Field(primary_key=True)
    first_at: int = instant_field()
    last_at: int = instant_field()
    cause: str
    since: int = instant_field(index=True)


class FilePart(Table, table=True):
    """Original files and attachments, by hash, in compressed parts."""

    __tablename__ = "file_part"
    sha256: str = Field(primary_key=True)
    part: int = Field(primary_key=True)
    data: bytes = Field(sa_type=LargeBinary)


class SeriesRow(Table, table=True):
    __tablename__ = "series"
    __table_args__ = (UniqueConstraint("point", "parameter"),)
    id: int = id_field()
    point: str
    parameter: str
    live: bool = False
    # When its gateway last said that it was going off line.
    died_at: int | None = instant_field(default=None)


class Reading(Table, table=True):
    """Continuous readings in force that are not in a block. Narrow, because there are so many."""

    __table_args__ = CLUSTERED
    series: int = Field(primary_key=True)
    at: int = instant_field(primary_key=True)
    value: float = real_field()
    flags: int = Field(sa_type=SmallInteger)
    origin: int
    line: int


class Block(Table, table=True):
    """A stretch of one series' readings in force, packed."""

    series: int = Field(primary_key=True)
    last_at: int = instant_field(primary_key=True)
    first_at: int = instant_field(primary_key=True)
    data: bytes = Field(sa_type=LargeBinary)


class Shelved(Table, table=True):
    """Continuous readings that are kept but not in force: those of an undone import, and repeats of another's."""

    series: int = Field(primary_key=True)
    why: str = Field(primary_key=True)
    origin: int = Field(primary_key=True)
    first_at: int = instant_field(primary_key=True)
    last_at: int = instant_field(primary_key=True)
    data: bytes = Field(sa_type=LargeBinary)


class ResultRow(Table, table=True):
    """Samples and date-only values, and any reading that is in conflict, replaced or undated."""

    __tablename__ = "result"
    __table_args__ = (Index("ix_result_series", "point", "parameter", "at"), Index("ix_result_state", "state", "at"))
    id: int = id_field()
    point: str
    parameter: str
    at: int = instant_field()
    value: float | None = real_field()
    sample_type: str
    qualifier: str | None
    date_only: bool
    type_assumed: bool
    sample_id: str
    lab_flag: str
    preserved: bool | None
    sample_end: int | None = instant_field()
    analyzed_at: int | None = instant_field()
    sampled_by: str | None
    timed_on_arrival: bool
    origin: int = Field(index=True)
    line: int
    state: str
    replaced_by: int | None = None
    reason: str | None = None
    split: bool = False
    method: str = ""
    laboratory: str = ""
    analyst: str = ""
    sampler: str = ""
    detection_limit: float | None = real_field()
    reporting_limit: float | None = real_field()
    remark: str = ""


class DayVolumeRow(Table, table=True):
    __tablename__ = "day_volume"
    __table_args__ = CLUSTERED
    point: str = Field(primary_key=True)
    day: str = Field(primary_key=True)
    gallons: float = real_field()
    measured: int
    source: str
    spread: bool
    broken: bool
    count: float = real_field()
    peak_gpm: float = real_field()
    # JSON, or empty.
    inputs: str


class MonthVolume(Table, table=True):
    __tablename__ = "month_volume"
    __table_args__ = CLUSTERED
    month: str = Field(primary_key=True)
    point: str = Field(primary_key=True)
    gallons: float = real_field()
    measured: int = instant_field()
    length: int = instant_field()
    broken: bool
    largest_day: float = real_field()
    # JSON, or empty.
    doubts: str


class DayExtremes(Table, table=True):
    __tablename__ = "day_extremes"
    __table_args__ = CLUSTERED
    series: int = Field(primary_key=True)
    day: str = Field(primary_key=True)
    readings: int
    low: float = real_field()
    low_flags: int
    high: float = real_field()
    high_flags: int
    mean: float | None = real_field()
    mean_flags: int
    measured: int


class State(Table, table=True):
    """Small facts about the site, and which scheduled work is done."""

    name: str = Field(primary_key=True)
    value: str
