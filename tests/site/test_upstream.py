"""Questions across industries."""

from datetime import date

import pytest

from pretreat.model.errors import Refused
from pretreat.site.compliance import records
from pretreat.site.compliance.industries import industries
from pretreat.site.monitoring.upstream import who_sent
from tests.support import RULE_16, account, apply, every, load

FINISHER = 'permit = [{ number = "1", from = 2026-01-01, until = 2027-06-30, category = "Metal finishing" }]'


def drains(to, minutes):
    return f'drains_to = "{to}"\ntravel_minutes = {minutes}'


@pytest.fixture
def site(make_site):
    """FAR is 150 minutes from the plant, by way of TRUNK."""
    return make_site(
        account("PLANT", kind="nonindustrial")
        + account("TRUNK", kind="nonindustrial", point=drains("PLANT", 30))
        + account("FAR", FINISHER, f"{RULE_16}\n{drains('TRUNK', 120)}")
        + account("NEAR", point=drains("PLANT", 10))
        + account("QUIET", point=drains("PLANT", 10))
        + account("APART")
    )


def zinc(site, **points):
    for point, (gallons, strength) in points.items():
        flow = f"2026-03-20 volume {gallons} gal\n" if gallons else ""
        load(site, f"{flow}2026-03-20 zinc {strength} mg/L composite", point)
    return who_sent(site, "PLANT", "zinc", site.calendar.parse("2026-03-20"), date_only=True)


def test_shares_are_of_pounds_and_a_trunk_is_not_counted_twice(site):
    """Of 2 x 0.5: the trunk's 0.3 x 2, of which FAR's is 0.1 x 5, and NEAR's 0.01 x 10."""
    arrival = zinc(site, PLANT=(2_000_000, 0.5), TRUNK=(300_000, 2), FAR=(100_000, 5), NEAR=(10_000, 10))
    shares = [(each.point, each.share) for each in arrival.senders]
    assert shares == [*zip(["TRUNK", "FAR", "NEAR"], map(pytest.approx, [0.6, 0.5, 0.1]), strict=True), ("QUIET", None)]
    assert arrival.unexplained == pytest.approx(0.3)


def test_a_result_with_no_flow_has_no_share_and_a_non_detect_explains_nothing(site):
    arrival = zinc(site, PLANT=(1_000_000, 0.5), FAR=(None, 50), NEAR=(100_000, "<1"))
    found = {each.point: (each.value, each.share, each.has_data) for each in arrival.senders}
    assert (found["FAR"], found["QUIET"]) == ((50, None, True), (None, None, False))
    assert (arrival.senders[0].point, arrival.unexplained) == ("FAR", 1)


def test_ph_is_looked_for_when_the_water_left_and_in_the_events_direction(site, run):
    load(site, every(30, "2026-03-10T02:30", [7, 11, 7], "ph", "SU"), "PLANT")
    load(site, every(30, "2026-03-10T00:00", [7, 12, 7, 7, 7, 7, 2], "ph", "SU"), "FAR")
    load(site, every(30, "2026-03-10T00:00", [7, 13, 7, 7, 7, 1, 8], "ph", "SU"), "NEAR")
    found = run(site, "trace", "PLANT", "--parameter", "pH", "--at", "2026-03-10T03:00", "--format", "json").json
    assert [(row["point"], row["value"]) for row in found[:2]] == [("FAR", 12), ("NEAR", 8)]
    assert {row["point"]: row["value"] for row in found[2:]} == {"TRUNK": None, "QUIET": None}


@pytest.mark.parametrize(("below", "said"), [("FAR", "would go around"), ("PLAN", "Did you mean 'PLANT'")])
def test_water_must_drain_somewhere(site, below, said):
    with pytest.raises(Refused, match=said):
        apply(site, account("PLANT", kind="nonindustrial", point=drains(below, 5)))


def test_readings_by_account_and_category(site, run):
    zinc(site, FAR=(None, 5), NEAR=(None, 10))

    def points(*flags):
        return [row["point"] for row in run(site, "readings", *flags, "--format", "json").json]

    assert (points("--category", "metal finishing"), points("--account", "NEAR")) == (["FAR"], ["NEAR"])
    assert points("--account", "NEAR", "--point", "FAR") == []
    assert "Metal finishing" in run(site, "readings", "--category", "Metal finshing", exits=1).err


def test_the_list_of_industries_leads_with_trouble(site):
    load(site, "2026-05-04T10:00 ph 3 SU grab", "FAR")
    records.add(site, "inspection", "FAR", site.calendar.parse("2026-04-14"), {"outcome": "satisfactory"})
    first, *others = industries(site)
    assert (first.terms.id, first.open_violations, first.permit_expires) == ("FAR", 1, date(2027, 6, 30))
    assert (first.last_inspected, first.last_sampled) == (date(2026, 4, 14), date(2026, 5, 4))
    assert [(each.terms.id, each.last_sampled) for each in others] == [("APART", None), ("NEAR", None), ("QUIET", None)]
