"""Excel workbooks, with real number and date cells, and text that stays text."""

import io
from collections.abc import Mapping, Sequence
from datetime import date, datetime
from decimal import Decimal
from typing import Any

from xlsxwriter import Workbook

from pretreat.documents.csv_text import cell_text

Sheet = tuple[Sequence[str], Sequence[Sequence[Any]]]


def workbook_bytes(sheets: Mapping[str, Sheet], title: str) -> bytes:
    """Decimals are money, and keep as many places as they have. The same content gives the same bytes."""
    book = Workbook(buffer := io.BytesIO(), {"in_memory": True})
    book.set_properties({"title": title, "created": datetime(2000, 1, 1)})
    look = {"bold": True, "bg_color": "#1F4E5F", "font_color": "white", "valign": "top", "indent": 1}
    heads = {side: book.add_format({**look, "align": side}) for side in ("left", "right")}
    styles: dict[str, Any] = {}

    def style(pattern: str, wrap: bool = False) -> Any:
        if f"{pattern}{wrap}" not in styles:
            indent = {"indent": 1, "align": "left"} if pattern == "@" else {}
            styles[f"{pattern}{wrap}"] = book.add_format(
                {"num_format": pattern, "text_wrap": wrap, "valign": "top", **indent}
            )
        return styles[f"{pattern}{wrap}"]

    for name, (columns, rows) in sheets.items():
        sheet = book.add_worksheet(name)
        for place, column in enumerate(columns):
            widest = max((len(cell_text(row[place])) for row in rows[:2000]), default=0)
            sheet.set_column(place, place, min(70, max(len(column), widest) + 4))
            figures = any(isinstance(row[place], date | Decimal | int | float) for row in rows[:2000])
            sheet.write_string(0, place, column, heads["right" if figures else "left"])
        for number, row in enumerate(rows, 1):
            # Not every spreadsheet program makes room for wrapped text by itself.
            if (longest := max((len(value) for value in row if isinstance(value, str)), default=0)) > 66:
                sheet.set_row(number, min(400, 15 * (longest // 66 + 1)))
            for place, value in enumerate(row):
                if isinstance(value, date):
                    sheet.write_datetime(number, place, value, style("yyyy-mm-dd"))
                elif isinstance(value, Decimal):
                    sheet.write_number(
                        number, place, value, style(f"#,##0.{'0' * max(2, -int(value.as_tuple().exponent))}")
                    )
                elif isinstance(value, int | float) and not isinstance(value, bool):
                    sheet.write_number(number, place, value, style("#,##0" if value == int(value) else "#,##0.0##"))
                elif text := cell_text(value):
                    sheet.write_string(
                        number, place, text, style("@" if len(text) < 255 else "General", len(text) > 66)
                    )
        sheet.freeze_panes(1, 0)
        sheet.autofilter(0, 0, len(rows), len(columns) - 1)
        sheet.set_landscape()
        sheet.fit_to_pages(1, 0)
        sheet.repeat_rows(0)
    book.close()
    return buffer.getvalue()
