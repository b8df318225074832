"""The public Python API. Like the commands, it imports its use cases when called."""

from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

if TYPE_CHECKING:
    from pandas import DataFrame

    from pretreat.site.site import Site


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
