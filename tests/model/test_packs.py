import pytest

from pretreat.model.errors import Refused
from pretreat.model.packs import Packs
from pretreat.site.checks.run import check
from tests.support import account, amounts, bill_of, found, load, report

TARIFF = """
name = "Ours"
[[rate]]
from = 2026-01-01
[[rate.charge]]
type = "volume"
code = "treatment"
name = "Treatment"
unit = "kgal"
blocks = [{ up_to = 10, price = 2 }, { over = 10, price = 3 }]
citation = "Ordinance 1"
"""
LIMITS = (
    'name = "Ours"\nfrom = 2026-01-01\n[[limit]]\nparameter = "zinc"\nbasis = "instantaneous"\nmax = "2 mg/L"\n'
    'citation = "Ordinance 2"\n'
)
LATER = TARIFF.partition('"Ours"')[2].replace("2026-01-01", "2026-04-01").replace("price = 2", "price = 4")


def test_every_shipped_pack_is_sound():
    packs = Packs()
    assert sum(len([*folder.values()]) for folder in packs.folders.values()) == 47
    triggers = {name for clock in packs.clocks.values() for name in (clock.after, *clock.answered_by) if name}
    derived = {"own-violation", "own-violation-to-repeat", "sample", "sampled-by-utility", "month-ended", "report"}
    derived |= {"period-ended", "periodic-report", "scheduled-step", "user-sample", "utility-violation-to-repeat"}
    assert triggers - set(packs.record_kinds) == derived | {"milestone", "permit", "permit-renewed", "action"}


@pytest.mark.parametrize(
    ("path", "text", "message"),
    [
        (
            "tariffs/ours.toml",
            TARIFF.replace("over = 10", "over = 12"),
            "rate 1 > charge 1: the block over 12 leaves a gap",
        ),
        ("tariffs/ours.toml", TARIFF.replace("over = 10", "over = 8"), "the block over 8 overlaps"),
        ("tariffs/ours.toml", TARIFF.replace('citation = "Ordinance 1"', ""), "charge 1 > citation: this is needed"),
        ("tariffs/ours.toml", TARIFF.replace('"kgal"', '"litres"'), "charge 1 > unit"),
        ("tariffs/ours.toml", TARIFF.replace("01-01", "01-01\nuntil = 2026-02-28") + LATER, "2026-04-01 leaves a gap"),
        ("tariffs/ours.toml", TARIFF.replace("01-01", "01-01\nuntil = 2026-04-30") + LATER, "2026-04-01 overlaps"),
        ("limits/ours.toml", LIMITS.replace("mg/L", "gpm"), "limit 1: the unit 'gpm' does not convert"),
        ("limits/ours.toml", LIMITS.replace("zinc", "zink"), "Did you mean 'zinc'"),
        ("limits/ours.toml", LIMITS.replace('max = "', "max = "), "not valid TOML"),
    ],
)
def test_a_bad_pack_is_refused_with_its_key(make_site, path, text, message):
    [mistake, *_] = make_site(packs={path: text}).packs.mistakes()
    assert message in mistake


def test_a_site_s_own_tariff_applies_from_its_dates(make_site):
    site = make_site(account(keys='tariff = "ours"', start="2025-12-01"), packs={"tariffs/ours.toml": TARIFF + LATER})
    report(site, *(f"A,{month},2026-06-01,15000" for month in ("2025-12", "2026-03", "2026-04")))
    assert [amounts(bill_of(site, month)) for month in ("2026-03", "2026-04")] == [
        {"treatment": "35.00"},
        {"treatment": "55.00"},
    ]
    assert (bill_of(site, "2025-12").status, bill_of(site, "2025-12").total) == ("held", None)


def test_findings_follow_an_edited_pack_and_a_missing_one_is_named(make_site):
    site = make_site(account(point='limits = ["ours"]'), packs={"limits/ours.toml": LIMITS})
    load(site, "2026-03-03 zinc 3 mg/L grab")
    assert [finding.citation for finding in found(site)] == ["Ordinance 2"]
    (path := site.path / "config/limits/ours.toml").write_text(LIMITS.replace("2 mg/L", "3.0 mg/L"))
    site.refresh()
    assert found(site) == []
    path.unlink()
    site.refresh()
    with pytest.raises(Refused, match="account 'A' names 'ours'"):
        check(site)
