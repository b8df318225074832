"""Repeats, conflicts, corrections, undoing and excluding."""

from datetime import date
from decimal import Decimal

import pytest

from ingest.files import by_hand
from pretreat.model.errors import Refused
from pretreat.site.billing import entries
from pretreat.site.compliance import findings
from pretreat.site.compliance.evidence import explain
from pretreat.site.monitoring import corrections, readings
from pretreat.site.monitoring.intake import Source
from pretreat.store import blocks
from tests.support import (
    RULE_16,
    account,
    amounts,
    bill_of,
    every,
    found,
    gallons,
    import_file,
    limit,
    load,
    plain_file,
    report,
)


@pytest.fixture(params=["loose", "in a block", "sample"])
def reading(request, monkeypatch):
    if request.param == "in a block":
        monkeypatch.setattr(blocks, "FEWEST", 1)
    return "2026-03-03 ph {} SU grab" if request.param == "sample" else "2026-03-03T10:00 ph {} SU"


@pytest.fixture
def site(make_site):
    return make_site(account(keys='tariff = "cwa-rate-2"', point=RULE_16))


def values(site):
    return [result.value for result in readings.in_force(site)]


def severities(site):
    return [finding.severity for finding in found(site)]


def test_the_first_value_stands_but_a_conflict_cannot_hide_a_violation(site, reading):
    load(site, reading.format(7))
    assert load(site, reading.format("7.0")).tally.duplicates == 1
    assert [load(site, reading.format(3)).tally.conflicts for _ in range(2)] == [1, 1]
    assert (values(site), severities(site), len(corrections.conflicts(site))) == ([7], ["undetermined"], 1)


@pytest.mark.parametrize(("use_new", "expected"), [(True, ([3], ["violation"])), (False, ([7], []))])
def test_settling_a_conflict(site, reading, use_new, expected):
    load(site, reading.format(7))
    load(site, reading.format(3))
    corrections.settle(site, [corrections.conflicts(site)[0].id], use_new, "Checked with the lab")
    assert (values(site), severities(site)) == expected
    assert [load(site, reading.format(value)).tally.conflicts for value in (7, 3)] == [0, 0]


def test_a_correction_withdraws_a_finding_and_undoing_it_brings_back_its_notes(site, reading):
    load(site, reading.format(3))
    [finding] = found(site)
    findings.set_status(site, [finding.id], "acknowledged", "Called them")
    correction = load(site, reading.format(7), correct="A typing mistake")
    assert (values(site), [findings.status_of(each) for each in found(site, withdrawn=True)]) == ([7], ["withdrawn"])
    corrections.undo_import(site, correction.number, "It was no mistake")
    assert (values(site), [(each.id, each.status) for each in found(site)]) == ([3], [(finding.id, "acknowledged")])
    assert "Called them" in explain(site, finding.id).notes[0].text


@pytest.mark.parametrize(("other", "left"), [("7.0", 7), ("8", 8)], ids=["repeat", "conflict"])
def test_what_another_file_said_outlives_an_undone_import(site, reading, other, left):
    first, second = load(site, reading.format(7)), load(site, reading.format(other))
    corrections.undo_import(site, first.number, "The wrong file")
    assert (values(site), corrections.conflicts(site)) == ([left], [])
    corrections.undo_import(site, second.number, "So was this")
    assert values(site) == []
    assert load(site, reading.format(7)).tally.stored == 1


@pytest.mark.parametrize("bound", [("flow", "10000 gpd"), ("bod", "100 lb/day")], ids=["flow", "mass"])
@pytest.mark.parametrize(("use_new", "settled"), [(True, ["violation"]), (False, [])])
def test_a_conflicting_volume_cannot_hide_a_violation(make_site, bound, use_new, settled):
    site = make_site(account(keys="end = 2026-03-03", start="2026-03-03", point=limit(*bound, "daily")))
    load(site, "2026-03-03 volume 5000 gal\n2026-03-03 bod 500 mg/L")
    load(site, "2026-03-03 volume 50000 gal")  # 0.05 MG x 8.34 x 500 mg/L = 208.5 lb
    assert severities(site) == ["undetermined"]
    corrections.settle(site, [corrections.conflicts(site)[0].id], use_new, "Checked the log")
    assert severities(site) == settled


def test_samples_of_one_date_in_one_file_are_separate(site):
    two = "2026-03-03 copper 1 mg/L grab\n2026-03-03 copper {} mg/L grab"
    assert load(site, two.format(2)).tally.stored == 2
    assert load(site, two.format(3)).tally.conflicts == 1
    load(site, two.format(3), correct="Reissued")
    assert sorted(values(site)) == [1, 3]


def test_the_original_is_kept_and_an_import_is_undone_once(site):
    imported = load(site, lines := every(30, "2026-03-03T10:00", [100, 100]))
    corrections.undo_import(site, imported.number, "Another plant's")
    assert (gallons(site, "2026-03-03"), corrections.original(site, imported.number)[1]) == (
        [None],
        plain_file(lines).encode(),
    )
    with pytest.raises(Refused, match="already undone"):
        corrections.undo_import(site, imported.number, "Again")


def test_undoing_reports_changes_the_draft(site):
    report(site, "A,2026-03,2026-04-01,100000")
    report(site, "A,2026-03,2026-04-09,200000")
    corrections.undo_import(site, corrections.imports(site)[0].id, "Sent in error")
    assert amounts(bill_of(site, "2026-03"))["treatment"] == "465.03"


def test_an_excluded_span_is_unmeasured_until_it_is_restored(site):
    load(site, every(10, "2026-03-03T10:00", [100] * 7) + every(10, "2026-03-03T10:00", [7, 7, 4, 10, 7], "ph", "SU"))
    span = site.calendar.parse("2026-03-03T10:15"), site.calendar.parse("2026-03-03T10:35")
    numbers = [corrections.exclude_span(site, "A", parameter, *span, "In its buffers") for parameter in ("ph", "flow")]
    # Measured until 10:15, and from 10:40 to 11:00.
    assert (severities(site), gallons(site, "2026-03-03"), len(values(site))) == ([], [3500], 8)
    for number in numbers:
        corrections.restore(site, number, "It was real")
    assert (severities(site), gallons(site, "2026-03-03")) == (["violation"] * 2, [6000])


def test_an_excluded_result_leaves_the_mean(site):
    load(site, "2026-03-03 copper 1.9 mg/L composite\n2026-03-10 copper 0.5 mg/L composite")
    assert severities(site) == ["violation"]
    corrections.exclude_result(site, next(readings.in_force(site)).id, "The sampler clogged")
    assert (values(site), severities(site)) == ([0.5], [])


def test_an_episode_that_late_readings_lengthen_is_still_the_same_finding(site):
    load(site, every(5, "2026-03-03T10:10", [4, 7], "ph", "SU"))
    [before] = found(site)
    findings.assign(site, [before.id], site.actor.name)
    load(site, every(5, "2026-03-03T10:00", [7, 3], "ph", "SU"))
    [after] = found(site, withdrawn=True)
    assert (after.id, after.value, after.assignee) == (before.id, 3, site.actor.name)
    assert ["The facts changed" in note.text for _, note in findings.changed_for(site, findings.Filter())] == [True]


def undo(site, *imports):
    for imported in imports:
        corrections.undo_import(site, imported, "Wrong file")


def load_each(site, reading, numbers, correct=None):
    """Each from a file of its own. Gives the imports' numbers."""
    for place, number in enumerate(numbers):
        import_file(site, plain_file(reading.format(number)) + "\n" * place, correct=correct)
    return sorted(each.id for each in corrections.imports(site))


def test_undoing_every_correction_in_any_order_restores_the_first_value(site, reading):
    _, second, third = load_each(site, reading, [12, 6, 7], correct="Retested")
    undo(site, second)
    assert values(site) == [7]
    undo(site, third)
    assert values(site) == [12]


def test_a_conflict_stays_while_any_file_still_says_it(site, reading):
    first, second, _ = load_each(site, reading, [7, 12, 12])
    undo(site, second)
    assert (severities(site), len(corrections.conflicts(site))) == (["undetermined"], 1)
    undo(site, first)
    assert (values(site), severities(site)) == ([12], ["violation"])


def test_one_correction_of_two_samples_is_a_conflict(site):
    load(site, "2026-03-03 copper 9 mg/L grab\n2026-03-03 copper 1 mg/L grab")
    assert load(site, "2026-03-03 copper 1.1 mg/L grab", correct="Retested").tally.conflicts == 1
    assert sorted(values(site)) == [1, 9]


def test_a_payment_in_two_files_outlasts_the_undoing_of_one(make_site):
    site = make_site(account(), "billing.record_payments = true")
    for name in ("first", "second"):
        entries.record_payments(site, [entries.payment("A", date(2026, 4, 10), Decimal(5))], Source(name))
    left = []
    for number in sorted(each.id for each in corrections.imports(site)):
        left.append(len(entries.entries(site)))
        undo(site, number)
    assert [*left, len(entries.entries(site))] == [1, 1, 0]


def test_a_dismissal_does_not_cover_something_worse(site):
    load(site, every(1, "2026-03-03T10:00", [7, 4.9, 7], "ph", "SU"))
    findings.set_status(site, [found(site)[0].id], "dismissed", "Calibration")
    load(site, every(1, "2026-03-03T10:10", [4.95, 7], "ph", "SU"))
    assert [finding.status for finding in found(site)] == ["dismissed"]
    load(site, every(1, "2026-03-03T10:20", [1.5, 7], "ph", "SU"))
    assert [finding.status for finding in found(site)] == ["open"]


def test_a_correction_says_which_findings_it_withdraws(site):
    load(site, "2026-03-03 copper 5 mg/L grab")
    findings.set_status(site, [number := found(site)[0].id], "acknowledged")
    notes = load(site, "2026-03-03 copper 0.5 mg/L grab", correct="Retested").outcome.notes
    assert notes[-1].startswith(f"Finding {number} is withdrawn, though it was acknowledged")


def test_an_exclusion_outlives_an_undo(make_site):
    site = make_site(account(point=RULE_16))
    first = load(site, "2026-03-10 copper 9 mg/L composite")
    load(site, "2026-03-10 copper 9 mg/L composite\n2026-03-11 lead 0.1 mg/L composite")
    corrections.exclude_result(site, next(readings.in_force(site, "A", "copper")).id, "Contaminated")
    corrections.undo_import(site, first.number, "Sent twice")
    assert (values(site), severities(site)) == ([0.1], [])


def test_a_correction_changes_the_result_that_was_picked_and_keeps_the_rest(make_site):
    site = make_site(account(point=RULE_16))
    load(site, "2026-03-10 copper 45 mg/L grab - utility 2026-03-12\n2026-03-10 copper 1 mg/L grab")
    wrong, other = readings.samples(site, "A")
    by_hand.correct(
        site, wrong.id, {"value": "450", "unit": "ug/L", "day": date(2026, 3, 9), "sampled_by": None}, "A typo"
    )
    right, untouched = readings.samples(site, "A")
    assert (right.value, site.calendar.day(right.at), right.sample_type) == (0.45, date(2026, 3, 9), "grab")
    assert (right.sampled_by, right.analyzed_at, untouched, severities(site)) == (
        "utility",
        wrong.analyzed_at,
        other,
        [],
    )
    corrections.undo_import(site, right.origin, "It was right after all")
    assert readings.samples(site, "A") == [wrong, other]


def test_an_alias_means_the_point_that_was_in_service_that_day(make_site):
    alias = 'aliases = ["Outfall 1"]'
    site = make_site(account("OLD", "end = 2026-03-15", alias) + account("NEW", point=alias, start="2026-03-16"))
    import_file(site, "Location,Date,Copper (mg/L)\nOutfall 1,3/15/2026,1\nOutfall 1,3/16/2026,2\n")
    import_file(site, "Date,Outfall 1 Lead (mg/L)\n3/14/2026,3\n3/17/2026,4\n")
    assert [(each.point, each.value) for each in readings.in_force(site)] == [
        ("OLD", 3),
        ("OLD", 1),
        ("NEW", 2),
        ("NEW", 4),
    ]
