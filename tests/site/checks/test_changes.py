"""An edit of a limit pack checks what it touches, and nothing else."""

import pytest

from pretreat.site.checks.changes import mark_changed_rules
from tests.support import RULE_16, account, every, found, load

HEAD = 'name = "Local limits"\nfrom = 2020-01-01\n'
OWN = 'limits = ["local"]'


def limit(parameter, most, basis="instantaneous"):
    return f'[[limit]]\nparameter = "{parameter}"\nbasis = "{basis}"\nmax = "{most}"\ncitation = "Section 5"\n'


COPPER = limit("copper", "2 mg/L")
ZINC = limit("zinc", "5 mg/L")


@pytest.mark.parametrize(
    ("edited", "touched", "violated"),
    [
        (f"# A remark\n{HEAD}{COPPER}{ZINC}", [], ["copper"]),
        (HEAD + COPPER + limit("zinc", "3 mg/L"), ["zinc"], ["copper", "zinc"]),
        (HEAD + ZINC, ["copper"], []),
        (HEAD + COPPER + ZINC + limit("ph", "9 SU"), ["ph"], ["copper", "ph"]),
        (HEAD + COPPER + ZINC + limit("flow", "100 gpd", "daily"), ["flow"], ["copper", "flow"]),
        (HEAD + COPPER + ZINC + limit("tto", "2.13 mg/L"), ["tto"], ["copper", "tto"]),
        (HEAD.replace("2020-01", "2026-04") + COPPER + ZINC, [""], []),
    ],
)
def test_an_edit_checks_only_its_own_parameters(make_site, edited, touched, violated):
    site = make_site(
        account(point=OWN) + account("B", point=RULE_16), packs={"limits/local.toml": HEAD + COPPER + ZINC}
    )
    load(site, "2026-03-03 copper 3 mg/L grab\n2026-03-03 zinc 4 mg/L grab\n2026-03-03 toluene 3 mg/L grab")
    load(site, "2026-03-03 volume 500 gal\n" + every(5, "2026-03-03T10:00", [7, 9.5, 7], "ph", "SU"))
    assert [each.parameter for each in found(site, "limit")] == ["copper"]
    (site.path / "config/limits/local.toml").write_text(edited)
    site.refresh()
    with site.database.write() as db:
        mark_changed_rules(site, db)
        assert db.sql("SELECT account, parameter FROM stale").fetchall() == [("A", each) for each in touched]
    assert sorted(each.parameter for each in found(site, "limit") if each.severity == "violation") == violated


def test_any_other_edit_checks_everything(make_site):
    site = make_site(account(point=RULE_16) + account("B"))
    found(site)
    with (site.path / "pretreat.toml").open("a") as settings:
        settings.write('[rules]\nthirty_day_average = "rolling"\n')
    site.refresh()
    with site.database.write() as db:
        mark_changed_rules(site, db)
        assert db.sql("SELECT account, parameter FROM stale ORDER BY 1").fetchall() == [("A", ""), ("B", "")]


def test_what_was_judged_under_a_slip_is_judged_again_when_that_is_taken_back(make_site):
    site = make_site(account(point=OWN), packs={"limits/local.toml": HEAD + COPPER})
    found(site)
    (site.path / "config/limits/local.toml").write_text(HEAD + limit("copper", "20 mg/L"))
    site.refresh()
    load(site, "2026-03-03 copper 3 mg/L grab")
    (site.path / "config/limits/local.toml").write_text(HEAD + COPPER)
    site.refresh()
    assert [(each.value, each.limit) for each in found(site, "limit")] == [(3, 2)]
