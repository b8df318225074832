"""A month's bills for 1,000 accounts that have a year of issued bills behind them."""

from pretreat.site.billing import bills
from tests.benchmarks import city, pretreat, row


def month_of_bills(folder):
    site, months = city(folder, 1000, 13, hours_apart=24)
    for month in months[:-2]:
        assert len(bills.issue(site, month)) == 1000
    seconds = min(pretreat(site, "bill", months[-2], "--format", "csv")[0] for _ in range(3))
    row("`bill` for 1,000 accounts, start-up included", f"{seconds:.1f} s", "under 5 s", seconds < 5)
