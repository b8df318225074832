from pretreat.cli.progress import Ticker
from pretreat.model.localtime import Month
from pretreat.site.billing.bills import month_bills
from tests.support import account, eventually, load


def test_long_work_says_its_innermost_stage_until_that_is_done(capsys):
    ticker = Ticker(every=0.01)
    ticker("Verifying", 0, 1)
    ticker("Checking", 3, 12)
    eventually(lambda: "Checking: 25%, " in capsys.readouterr().err)
    ticker("Checking", 12, 12)
    eventually(lambda: "Verifying: " in capsys.readouterr().err)
    ticker.stop()


def test_each_stage_that_begins_also_ends(make_site):
    site = make_site(account(keys='tariff = "cwa-rate-2"'))
    latest = {}
    site.progress = lambda stage, done, total: latest.update({stage: done - total})
    load(site, "2026-03-03 copper 1 mg/L grab")
    month_bills(site, Month("2026-03"))
    assert {"Storing results", "Checking", "Working out bills"} <= latest.keys()
    assert set(latest.values()) == {0}
