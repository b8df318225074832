"""Limits, rates, pollutants and settings that are changed in the browser."""

import shutil
import zipfile
from contextlib import closing
from datetime import date
from decimal import Decimal

import pytest

from pretreat.model import prices
from pretreat.model.errors import Forbidden, Refused
from pretreat.model.people import Actor
from pretreat.site.admin import analytes, backup, proposals, users
from pretreat.site.admin.editing import change_settings
from pretreat.site.opening import open_site
from tests.support import RULE_16, account, amounts, apply, bill_of, found, load, report

COPPER = {"parameter": "copper", "basis": "daily", "max": "2 mg/L", "citation": "Sec. 2"}
ZINC = COPPER | {"parameter": "zinc"}


def adopt_limits(site, effective, *limits, pack="own-local"):
    proposals.adopt(site, proposals.of_limits(site, pack, "Local", limits, date.fromisoformat(effective)))


def test_a_changed_limit_holds_from_its_day_and_leaves_the_rest(make_site):
    adopt_limits(site := make_site(), "2026-02-01", COPPER, ZINC)
    apply(site, account(point='limits = ["own-local"]'))
    load(site, "".join(f"2026-0{n}-15 {name} 1.5 mg/L composite\n" for n in range(1, 6) for name in ("copper", "zinc")))

    def broken():
        return [(each.parameter, site.calendar.day(each.start).month) for each in found(site, "limit")]

    adopt_limits(site, "2026-04-01", COPPER | {"max": "1 mg/L"}, ZINC)
    assert broken() == [("copper", 4), ("copper", 5)]
    adopt_limits(site, "2026-05-01", ZINC)
    assert broken() == [("copper", 4)]
    adopt_limits(site, "2026-01-01", ZINC | {"max": "1400 ug/L"})
    assert sorted(broken()) == [("copper", 4), *(("zinc", month) for month in range(1, 6))]
    assert "Zinc: daily maximum of 1400 ug/L (Sec. 2), in place of" in users.audit_trail(site)[0].detail


@pytest.mark.parametrize("pack", ["westfield-rule-16", "westfield-plant"])
def test_shipped_limits_are_changed_in_a_copy_that_keeps_all_else(make_site, pack):
    before = (site := make_site(account(point=RULE_16))).packs.limits[pack]
    with pytest.raises(Refused, match="change nothing"):
        adopt_limits(site, "2026-04-01", *proposals.latest_limits(site, pack), pack=pack)
    adopt_limits(site, "2026-04-01", *proposals.latest_limits(site, pack), COPPER | {"parameter": "silver"}, pack=pack)
    after = site.packs.limits[pack]
    assert (after.limit[:-1], after.narrative, after.limit[-1].first) == (
        before.limit,
        before.narrative,
        date(2026, 4, 1),
    )


def test_a_raise_is_one_step_and_past_months_keep_their_prices(make_site):
    site = make_site(account(keys='tariff = "cwa-rate-2"'))
    report(site, "A,2026-03,2026-04-05,100000", "A,2026-04,2026-05-05,100000")
    rate = prices.raised(proposals.latest_rate(site, "tariffs", "cwa-rate-2"), site.packs.parameters, Decimal(4))
    proposals.adopt(site, proposals.of_rate(site, "tariffs", "cwa-rate-2", "", rate, date(2026, 4, 1)))
    assert amounts(bill_of(site, "2026-03")) == {"base": "57.86", "treatment": "465.03", "surveillance": "20.22"}
    # 57.86, 4.6503 and 0.2022, each times 1.04: 60.17, 4.8363 and 0.2103.
    assert amounts(bill_of(site, "2026-04")) == {"base": "60.17", "treatment": "483.63", "surveillance": "21.03"}


def test_every_shipped_rate_can_be_raised_and_is_otherwise_the_same(make_site):
    site = make_site()
    catalog = site.packs.parameters
    for folder in ("tariffs", "surcharges"):
        for pack in set(site.packs.folders[folder]) - {"surcharge-only"}:
            old = proposals.latest_rate(site, folder, pack)
            doubled = prices.raised(old, catalog, Decimal(100))
            proposals.adopt(site, proposals.of_rate(site, folder, pack, "", doubled, date(2027, 1, 1)))
            new = proposals.latest_rate(site, folder, pack)
            assert [each.value for each in prices.of(new, catalog)] == [2 * x.value for x in prices.of(old, catalog)]
            assert prices.raised(new, catalog, Decimal(-50)) == old


def test_blocks_and_a_minimum_from_plain_rows(make_site):
    rows = [
        {"name": "Minimum", "per": "minimum", "price": Decimal(100)},
        {"name": "Use", "per": "kgal", "over": Decimal(10), "price": Decimal(2)},
        {"name": "Use", "per": "kgal", "price": Decimal("3.10")},
    ]
    rate = {"charge": prices.charges([row | {"citation": "Sec. 5"} for row in rows])}
    proposals.adopt(site := make_site(), proposals.of_rate(site, "tariffs", "own", "Own", rate, date(2026, 1, 1)))
    apply(site, account(keys='tariff = "own"'))
    report(site, "A,2026-03,2026-04-05,25000")
    assert amounts(bill_of(site, "2026-03")) == {"use": "61.00", "minimum": "39.00"}
    assert len(prices.plain_rows(proposals.latest_rate(site, "tariffs", "own"))) == 3
    assert prices.plain_rows(proposals.latest_rate(site, "tariffs", "cwa-rate-2")) is None


def test_the_second_of_two_editors_and_a_viewer_are_refused(make_site):
    adopt_limits(site := make_site(), "2026-01-01", COPPER)
    one, two = (proposals.of_limits(site, "own-local", "", [each], date(2026, 2, 1)) for each in (ZINC, ZINC))
    with pytest.raises(Forbidden):
        proposals.adopt(site.acting_as(Actor("v", "viewer")), one)
    proposals.adopt(site, one)
    with pytest.raises(Refused, match="Somebody else changed this"):
        proposals.adopt(site, two)


def test_another_workers_folder_takes_up_edits_and_keeps_its_own_settings(make_site, tmp_path, clock):
    site = make_site(settings="[service]\nport = 9001  # this one's own\n")
    other = shutil.copytree(site.path, tmp_path / "other", ignore=shutil.ignore_patterns("pretreat.db*"))
    url = site.settings.database_url or f"sqlite:///{site.path / 'pretreat.db'}"
    worker = open_site(other, clock, {"PRETREAT_DATABASE_URL": url})
    adopt_limits(site, "2026-01-01", COPPER)
    mail = {"host": "smtp.example.org", "sender": "a@example.org", "password": "hush"}
    change_settings(site, {"name": 'City of "Elm"', "mail": mail})
    worker.refresh()
    assert (worker.settings.name, worker.settings.service.port) == ('City of "Elm"', 9001)
    assert worker.rules_fingerprint == site.rules_fingerprint
    assert "this one's own" in (other / "pretreat.toml").read_text()
    assert "hush" not in repr(users.audit_trail(site))
    worker.close()


def test_a_restore_does_not_write_an_old_edit_over_a_newer_file(make_site, tmp_path, clock):
    adopt_limits(site := make_site(), "2026-01-01", COPPER)
    path = site.path / "config" / "limits" / "own-local.toml"
    path.write_text(path.read_text().replace("2 mg/L", "3 mg/L"))
    with zipfile.ZipFile(backup.backup(site)[0]) as archive:
        archive.extractall(tmp_path / "copy")
    environment = {"PRETREAT_DATABASE_URL": f"sqlite:///{tmp_path / 'copy' / 'pretreat.db'}"}
    with closing(open_site(tmp_path / "copy", clock, environment)) as copy:
        assert str(copy.packs.limits["own-local"].limit[0].max) == "3 mg/L"


def test_a_pollutant_takes_no_others_name_and_keeps_its_unit(make_site):
    site = make_site(account())
    with pytest.raises(Refused, match="'Cu' is in the catalog already, as Copper"):
        analytes.set_analytes(site, [{"name": "Glitter", "unit": "mg/L", "aliases": ["Cu"]}])
    analytes.set_analytes(site, [{"name": "Glitter", "unit": "mg/L"}])
    analytes.set_analytes(site, [analytes.own_analytes(site)[0] | {"unit": "ug/L", "aliases": ["Sparkle"]}])
    load(site, "2026-03-01 Sparkle 2 mg/L")
    with pytest.raises(Refused, match="stored in ug/L"):
        analytes.set_analytes(site, [analytes.own_analytes(site)[0] | {"unit": "mg/L"}])


def test_a_backdated_price_does_not_bring_a_later_raise_with_it(make_site):
    site = make_site(account(keys='tariff = "cwa-rate-2"'))
    report(site, *(f"A,2026-0{month},2026-06-05,100000" for month in (2, 3, 5)))
    proposals.adopt(site, proposals.of_raise(site, "tariffs", "cwa-rate-2", Decimal(4), date(2026, 5, 1)))
    latest = proposals.latest_rate(site, "tariffs", "cwa-rate-2")
    edited = prices.with_values(latest, site.packs.parameters, {"Treatment, per 1,000 gallons": Decimal(5)})
    proposals.adopt(site, proposal := proposals.of_rate(site, "tariffs", "cwa-rate-2", "", edited, date(2026, 3, 1)))
    assert proposal.changes == (
        "Treatment, per 1,000 gallons: $5.00, in place of $4.6503.",
        "From May 1, 2026: Treatment, per 1,000 gallons: $5.00, in place of $4.8363.",
    )
    charged = [amounts(bill_of(site, f"2026-0{month}")) for month in (2, 3, 5)]
    assert [(each["base"], each["treatment"]) for each in charged] == [
        ("57.86", "465.03"),
        ("57.86", "500.00"),
        ("60.17", "500.00"),
    ]


def test_a_later_limit_is_brought_forward_and_none_is_given_twice(make_site):
    adopt_limits(site := make_site(), "2026-01-01", COPPER)
    adopt_limits(site, "2027-07-01", strict := COPPER | {"max": "1 mg/L"})
    adopt_limits(site, "2026-12-01", strict)
    assert [(str(each.max), each.first.month) for each in site.packs.limits["own-local"].limit] == [
        ("2 mg/L", 1),
        ("1 mg/L", 12),
    ]
    with pytest.raises(Refused, match="two daily limits"):
        adopt_limits(site, "2027-01-01", strict, COPPER)
