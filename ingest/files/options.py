"""What a person can say about a file that the file does not."""

from typing import Annotated, Any, Literal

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
    # A header and its role, or its `PARAMETER[:UNIT]`. Unlike `columns`, this leaves the other columns as they are.
    roles: dict[str, str] = Field(default_factory=dict)
    # A cell's word, or `HEADER:WORD`, and its meaning or its parameter.
    words: dict[str, str] = Field(default_factory=dict)
    aliases: dict[str, str] = Field(default_factory=dict)
    timezone: ZoneName | None = None
    date_order: Literal["day-first", "month-first"] | None = None
    decimal: Literal["point", "comma"] | None = None
    sheet: str | None = None
    header_line: Annotated[int, Field(ge=1)] | None = None

    def given(self) -> dict[str, object]:
        return self.model_dump(exclude_defaults=True)

    def over(self, earlier: dict[str, Any]) -> "Options":
        """These, with whatever the earlier ones say that these do not."""
        merged = earlier | self.given()
        for key in ("roles", "words", "aliases"):
            merged[key] = earlier.get(key, {}) | getattr(self, key)
        return Options.model_validate(merged)
