"""What a person can say about a file that the file does not."""

from typing import Annotated, Literal

from pydantic import Field

from pretreat.model.schema import Strict, ZoneName


class Options(Strict):
    point: str | None = None
    parameter: str | None = None
    unit: str | None = None
    sample_type: Literal["grab", "composite", "continuous"] | None = None
    # A header (or in a long table, a parameter's name) and its `PARAMETER[:UNIT]`.
    columns: dict[str, str] = Field(default_factory=dict)
    result_column: str | None = None
    aliases: dict[str, str] = Field(default_factory=dict)
    timezone: ZoneName | None = None
    date_order: Literal["day-first", "month-first"] | None = None
    decimal: Literal["point", "comma"] | None = None
    sheet: str | None = None
    header_line: Annotated[int, Field(ge=1)] | None = None

    def given(self) -> dict[str, object]:
        return self.model_dump(exclude_defaults=True)
