"""The public Python API. Like the commands, it imports its use cases when called."""

from datetime import date
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

if TYPE_CHECKING:
    from pandas import DataFrame

    from pretreat.site.site import Site

When = str | date | None


def open_site(path: str | PathLike[str] = ".", as_of: str | None = None) -> "OpenSite":
    """`as_of` is a local date or time to take for now. Raises `Refused` if the folder is not a site."""
    from pretreat.site import opening

    site = opening.open_site(Path(path))
    return OpenSite(site.as_of(site.calendar.parse(as_of)) if as_of else site)


class OpenSite:
    """Use it in a `with` block, or close it. Columns are named as in the commands' JSON."""

    def __init__(self, site: "Site") -> None:
        self._site = site

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._site.close()

    def import_file(
        self, path: str | PathLike[str], *, correct: str | None = None, dry_run: bool = False, **options: Any
    ) -> dict[str, Any]:
        """Stores a file's readings and checks them. The options and the result are those of `pretreat import`."""
        from importlib.metadata import entry_points

        [reader] = entry_points(group="pretreat.readers", name="readings")
        summary: dict[str, Any] = reader.load()(self._site, Path(path), options, correct, dry_run)
        return summary

    def findings(self, account: str | None = None, *, withdrawn: bool = False) -> "DataFrame":
        """Brought up to date first. Worst first; `start` and `end` are in the site's time zone."""
        import pandas

        from pretreat.documents import outputs
        from pretreat.site.checks.run import check
        from pretreat.site.compliance import findings

        check(site := self._site)
        found = findings.search(site, findings.Filter(accounts=[account] if account else None, withdrawn=withdrawn))
        frame = pandas.DataFrame([outputs.finding(site, each) for each in found], columns=outputs.FINDING)
        for name in ("start", "end"):
            frame[name] = pandas.to_datetime(frame[name], utc=True, format="ISO8601").dt.tz_convert(site.calendar.zone)
        return frame

    def readings(
        self,
        point: str | None = None,
        parameter: str | None = None,
        start: When = None,
        end: When = None,
        *,
        account: str | None = None,
        category: str | None = None,
    ) -> "DataFrame":
        """Those in force, oldest first. `start` and `end` are local dates or times, and both are included."""
        import pyarrow

        from pretreat.documents.parquet import batches, schema
        from pretreat.site.monitoring.selection import selection

        wanted = selection(site := self._site, point, parameter, _text(start), _text(end), account, category)
        table = pyarrow.Table.from_batches(batches(site, wanted), schema(site))
        frame: DataFrame = table.sort_by("timestamp").to_pandas()
        return frame

    def export_readings(
        self,
        path: str | PathLike[str],
        point: str | None = None,
        parameter: str | None = None,
        start: When = None,
        end: When = None,
        *,
        account: str | None = None,
        category: str | None = None,
    ) -> int:
        """Writes `readings` to a Parquet file, point by point and in little memory. Says how many there were."""
        from pretreat.documents.parquet import write_parquet
        from pretreat.site.monitoring.selection import selection

        wanted = selection(self._site, point, parameter, _text(start), _text(end), account, category)
        return write_parquet(self._site, wanted, Path(path))

    def flows(self, point: str, start: str | date, end: str | date) -> "DataFrame":
        """A row for each day. `gallons` are those that were measured, and NaN on a day with none."""
        import pandas

        from pretreat.site.monitoring.readings import flows

        calendar = self._site.calendar
        first, last = (calendar.day(calendar.parse(str(each))) for each in (start, end))
        return pandas.DataFrame(flows(self._site, point, first, last)).astype({"gallons": float})

    def bills(self, month: str, account: str | None = None) -> "DataFrame":
        """A row for each line, and one with no amount for a bill that has none. `rate` and `amount` are Decimals."""
        from decimal import Decimal

        import pandas

        from pretreat.documents import outputs
        from pretreat.model.localtime import Month
        from pretreat.site.billing.bills import month_bills

        rows = outputs.bill_lines(month_bills(self._site, Month.parse(month), [account] if account else None))
        exact = [row | {name: row[name] and Decimal(row[name]) for name in ("rate", "amount")} for row in rows]
        return pandas.DataFrame(exact, columns=outputs.BILL_LINE)


def _text(when: When) -> str | None:
    return None if when is None else str(when)
