import tomllib

import pytest

from pretreat.model.errors import Refused
from pretreat.site.admin import accounts, users
from tests.support import RULE_16, account, amounts, apply, bill_of, every, found, limit, load, report

SLUG = [150] * 5 + [20]


def test_every_problem_is_listed_and_nothing_changes(make_site):
    site = make_site()
    bad = account(
        "B", 'tariff = "cwa-rate-7"', 'averge_flow = "20 gpm"\nmax_flow = "20 mg/L"\n' + limit("ph", "9 SU", "daily")
    )
    with pytest.raises(Refused) as refusal:
        apply(site, account() + bad)
    assert [problem.partition(": ")[0] for problem in refusal.value.problems] == [
        "account 'B' > tariff",
        "account 'B' > point 'B' > max_flow",
        "account 'B' > point 'B' > limit 1",
        "account 'B' > point 'B' > averge_flow",
    ]
    assert "Did you mean 'average_flow'" in str(refusal.value)
    assert not site.roster()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (account("B", points=["a"]), "account 'A' already has this point"),
        (account("B", "end = 2025-01-01"), "before `start`"),
        (
            account(
                "B",
                (
                    'permit = [{ number = "1", from = 2026-01-01, until = 2027-01-01 }, { number = "2", '
                    "from = 2027-01-01, "
                    "until = 2028-01-01 }]"
                ),
            ),
            "end the first before 2027-01-01",
        ),
        (account("B", point=limit("bod", "5 lb/day")), "a mass limit needs"),
        (account("B").replace('id = "B"', "id = 417", 1), 'write it in quotes, as "417"'),
    ],
)
def test_refusals_name_the_remedy(make_site, text, message):
    with pytest.raises(Refused, match=message):
        apply(make_site(account()), text)


def test_a_change_leaves_earlier_days_alone(make_site):
    site = make_site(account(point='average_flow = "20 gpm"'))
    load(site, every(5, "2026-03-31T10:00", SLUG) + every(5, "2026-04-01T10:00", SLUG))
    apply(site, account(point='average_flow = "40 gpm"'), "2026-04-01")
    assert [site.calendar.day(finding.start).month for finding in found(site)] == [3]
    assert users.audit_trail(site)[0].detail == "point A average_flow: 20 gpm -> 40 gpm"


def test_a_month_is_billed_under_its_first_day_s_terms(make_site):
    site = make_site(account(keys='tariff = "cwa-rate-2"', point="tier = 1"))
    report(site, "A,2026-03,2026-05-01,100000", "A,2026-04,2026-05-01,100000")
    [applied] = apply(site, account(keys='tariff = "cwa-rate-2"', point="tier = 3"), "2026-03-15")
    assert applied.first_bill == "2026-04"
    assert [amounts(bill_of(site, month))["base"] for month in ("2026-03", "2026-04")] == ["26.50", "276.72"]
    assert any("does not yet reflect" in note for note in bill_of(site, "2026-03").notes)


def test_data_from_before_the_start_is_history_until_the_start_moves(make_site):
    site = make_site(account(point=RULE_16))
    assert "not checked" in load(site, "2025-12-10 copper 9 mg/L grab").outcome.notes[-1]
    assert found(site) == []
    apply(site, account(point=RULE_16, start="2025-12-01"))
    assert [finding.value for finding in found(site)] == [9]


def test_applying_the_same_file_again_changes_nothing(make_site):
    site = make_site(account(point=RULE_16))
    assert [each.outcome for each in apply(site, account(point=RULE_16))] == ["unchanged"]


def test_the_second_of_two_editors_overwrites_nothing(make_site):
    site = make_site(account())
    opened = {"A": site.roster()["A"].revision}
    accounts.apply(site, tomllib.loads(account(keys="significant = true")), "the form", revisions=opened)
    with pytest.raises(Refused, match="changed by somebody else"):
        accounts.apply(site, tomllib.loads(account(keys='address = "Elsewhere"')), "the form", revisions=opened)
    assert (site.roster()["A"].latest.significant, site.roster()["A"].latest.address) == (True, None)


def test_a_point_removed_on_the_day_it_was_added_was_never_in_service(make_site):
    site = make_site(account(point=RULE_16))
    apply(site, account(point=RULE_16, points=["A", "B"]), "2026-03-01")
    load(site, "2026-03-03 copper 5 mg/L grab", point="B")
    assert len(found(site)) == 1
    apply(site, account(point=RULE_16), "2026-03-01")
    assert not found(site)


def test_a_dropped_point_comes_back_only_without_a_gap(make_site):
    site = make_site(account(points=["A", "B"]))
    apply(site, account(), "2026-02-01")
    with pytest.raises(Refused, match="dropped on 2026-02-01"):
        apply(site, account(points=["A", "B"]), "2026-05-01")
    apply(site, account(points=["A", "B"]), "2026-02-01")
    assert site.roster()["A"].in_service("B") == site.roster()["A"].in_service("A")
