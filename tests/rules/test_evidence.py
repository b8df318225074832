"""Every result gets a verdict: no kind of evidence, basis and qualifier falls through."""

import itertools
import random

import pytest

from ingest.files import by_hand
from pretreat.model.localtime import Month
from pretreat.rules.evidence import BASES, SHOWS
from pretreat.rules.verdict import Evidence
from pretreat.site.compliance import records, snc
from pretreat.site.compliance.due import due_list
from pretreat.site.monitoring import readings
from pretreat.site.monitoring.verdicts import Verdicts
from tests.support import RULE_16, account, apply, daily, every, found, import_file, limit, load, report

LAB = "Location,Date Collected,Analyte,Result,Units,Sample ID,Sample Type\n"
GALLONS = "2026-03-10 volume 100000 gal\n"
# Readings of a strength, and the point's keys that they need.
STRENGTHS = {
    "grab": (lambda value: f"2026-03-10T09:00 nh3n {value} mg/L grab", ""),
    "grab for a composite": (lambda value: f"2026-03-10 nh3n {value} mg/L grab", "grabs_allowed = true\n"),
    "composite": (lambda value: f"2026-03-10 nh3n {value} mg/L composite", ""),
    "no type": (lambda value: f"2026-03-10 nh3n {value} mg/L", ""),
    "analyzer": (lambda value: every(60, "2026-03-10T00:00", [value] * 25, "nh3n", "mg/L continuous"), ""),
    "analyzer, one reading": (lambda value: f"2026-03-10T09:00 nh3n {value} mg/L continuous", ""),
    "analyzer, a day's mean": (lambda value: f"2026-03-10 nh3n {value} mg/L continuous", ""),
    "reported figure": (None, ""),
}
FLOWS = {
    "rate": lambda gpm: every(60, "2026-03-10T00:00", [gpm] * 25),
    "intervals": lambda gpm: every(60, "2026-03-10T01:00", [60 * gpm] * 24, "volume", "gal"),
    "totalizer": lambda gpm: every(60, "2026-03-10T00:00", [60 * gpm * n for n in range(25)], "totalizer", "gal"),
    "totalizer, read daily": lambda gpm: f"2026-03-10 totalizer 0 gal\n2026-03-11 totalizer {1440 * gpm} gal",
    "daily total": lambda gpm: f"2026-03-10 volume {1440 * gpm} gal",
    "daily mean": lambda gpm: f"2026-03-10 flow {gpm} gpm",
    "reported figure": None,
}


def verdicts(site, point="A", parameter=None):
    judge = Verdicts(site)
    return [judge.of(each) for each in readings.in_force(site, point, parameter)]


def test_the_table_has_every_kind_of_evidence():
    assert set(SHOWS) == set(Evidence.__args__)


@pytest.mark.parametrize("evidence", STRENGTHS)
def test_a_strength_far_beyond_its_limit_is_never_silent_and_one_far_within_is_never_a_violation(make_site, evidence):
    """The limits are 25 mg/L, or 20.85 lb, which is the same in 100,000 gallons."""
    lines, keys = STRENGTHS[evidence]
    chance = random.Random(evidence)
    limits = [("25 mg/L", basis) for basis in BASES] + [("20.85 lb/day", basis) for basis in BASES[1:]]
    cases = {f"P{n}": case for n, case in enumerate(itertools.product(limits, ("", "<", ">"), (True, False)))}
    site = make_site("".join(account(name, point=keys + limit("nh3n", *case[0])) for name, case in cases.items()))
    for name, (_, qualifier, beyond) in cases.items():
        value = f"{qualifier}{chance.randint(1000, 9000) if beyond else chance.randint(1, 20)}"
        if lines:
            load(site, GALLONS + lines(value), name)
        else:
            report(site, f"{name},2026-03,2026-04-05,3100000,,,{value}")
    said = {name: set() for name in cases}
    for finding in found(site, "limit"):
        said[finding.account].add(finding.severity)
    for name, case in cases.items():
        _, qualifier, beyond = case
        if beyond:
            assert said[name], case
            assert not lines or set(verdicts(site, name, "nh3n")) & {"violation", "undetermined"}, case
        if not beyond or qualifier == "<":
            assert "violation" not in said[name], case
        if not beyond and qualifier != ">":
            assert not said[name], case


@pytest.mark.parametrize("evidence", FLOWS)
def test_a_flow_far_beyond_its_limit_is_a_violation_and_one_within_it_is_not(make_site, evidence):
    bases = [basis for basis in BASES if basis != "4-day"]
    cases = {f"{basis}-{gpm}": (basis, gpm) for basis in bases for gpm in (73, 7307)}
    site = make_site("".join(account(name, point=limit("flow", "100 gpm", case[0])) for name, case in cases.items()))
    for name, (_, gpm) in cases.items():
        if lines := FLOWS[evidence]:
            load(site, lines(gpm), name)
        else:
            report(site, f"{name},2026-03,2026-04-05,{gpm * 1440 * 31}")
    violators = {finding.account for finding in found(site, severities=["violation"])}
    assert violators == {f"{basis}-7307" for basis in bases}


def test_each_sample_has_its_own_verdict(make_site):
    site = make_site(account(point=RULE_16))
    results = (
        "0.1 mg/L grab",
        "3.9 mg/L grab",
        "9 mg/L grab",
        "<5 mg/L grab",
        "0.5 mg/L composite",
        "1.9 mg/L composite",
    )
    load(
        site, "".join(f"2026-03-0{n} copper {each}\n" for n, each in enumerate(results, 1)) + "2026-03-09 bod 200 mg/L"
    )
    # The composites' mean is 1.2 against 1.0, and only the second is itself over that.
    assert verdicts(site) == ["complies", "complies", "violation", "undetermined", "complies", "violation", "no limit"]


def test_a_reported_figure_is_judged_only_where_no_sample_speaks(make_site):
    site = make_site(account(point=limit("bod", "900 mg/L", "monthly")))
    report(site, "A,2026-03,2026-04-05,1000,2500")
    [finding] = found(site)
    assert (finding.severity, "self-reported" in finding.summary) == ("violation", True)
    load(site, "2026-03-10 bod 400 mg/L")
    assert found(site) == []


def test_one_finding_names_every_limit_and_a_categorical_one_shows_in_snc(make_site):
    site = make_site(account(keys="significant = true", point='limits = ["westfield-rule-16", "cfr-433-existing"]'))
    load(site, "2026-03-10 copper 4.5 mg/L composite")
    [finding] = [each for each in found(site) if each.basis == "daily"]
    assert (finding.limit, finding.categorical) == (2, True)
    assert all(
        words in finding.summary for words in ("2.0 mg/L", "3.38 mg/L (40 CFR 433.15)", "instantaneous maximum of 4.0")
    )
    met = snc.assess(site, Month("2026-03")).criteria
    assert met and all("categorical" in snc.criterion_in_words(site, each) for each in met)


def test_a_result_is_shown_in_its_limit_s_unit_and_rounded_half_up(make_site):
    site = make_site(account(point=limit("lead", "500 ug/L", "monthly")))
    load(site, "2026-03-10 lead 1.613 mg/L\n2026-03-11 lead 1.616 mg/L")  # 1,614.5 ug/L
    assert "Lead was 1,615 ug/L on average in March 2026, 223% over" in found(site)[0].summary


def test_days_with_no_flow_data_are_one_finding_that_names_them(make_site):
    site = make_site(account(keys="end = 2026-03-31", start="2026-03-01", point=limit("flow", "9000 gpd", "daily")))
    load(site, daily("2026-03", [None if day in (2, 5, 6, 7) else 100 for day in range(1, 32)]))
    [finding] = found(site)
    assert (finding.severity, "4 days (March 2 and 5 to 7, 2026)" in finding.summary) == ("undetermined", True)


@pytest.mark.parametrize(
    ("parameter", "unit", "values", "rival"),
    [
        ("flow", "gpm", [10] * 25, 900),
        ("volume", "gal", [601] * 25, 54001),
        ("nh3n", "mg/L continuous", [10] * 25, 900),
    ],
)
def test_a_conflicting_timed_reading_is_tried_against_daily_limits(make_site, parameter, unit, values, rival):
    site = make_site(account(point=limit("flow", "20000 gpd", "daily") + limit("nh3n", "25 mg/L", "daily")))
    load(site, every(60, "2026-03-10T00:00", values, parameter, unit))
    load(site, f"2026-03-10T05:00 {parameter} {rival} {unit}")
    assert [each.severity for each in found(site) if "conflicts with" in each.summary] == ["undetermined"]


@pytest.mark.parametrize("first", ["L-1", ""])
def test_a_sample_with_and_without_its_id_is_one_finding(make_site, first):
    site = make_site(account(point=RULE_16))
    import_file(site, f"{LAB}A,3/13/2026,Copper,4.1,mg/L,{first},grab\n")
    [before] = found(site)
    import_file(site, f"{LAB}A,3/13/2026,Copper,4.1,mg/L,{'' if first else 'L-1'},grab\n")
    assert [(each.id, len(each.results)) for each in found(site)] == [(before.id, 2)]
    assert verdicts(site) == ["violation", "violation"]


@pytest.mark.parametrize(
    ("analyte", "halves", "expected"),
    [
        ("Copper,{},mg/L", (5, 4.2), [("violation", 4.6)]),
        ("Copper,{},mg/L", (4.2, 3), [("undetermined", 3.6)]),
        ("Copper,{},mg/L", (3, 3.4), []),
        ("pH,{},SU", (5.6, 4.8), [("violation", 4.8)]),
    ],
)
def test_the_halves_of_a_split_sample_are_one_measurement(make_site, analyte, halves, expected):
    site = make_site(account(point=RULE_16))
    for value, kind in zip(halves, ("Grab", "Grab (split)"), strict=True):
        assert not import_file(site, f"{LAB}A,3/13/2026 09:00,{analyte.format(value)},L-1,{kind}\n").in_part
    assert [(each.severity, each.value) for each in found(site)] == expected


@pytest.mark.parametrize(
    ("how", "flow", "missed"),
    [
        ("", "", 1),
        ("measured", "", 0),
        ("reported", "", 0),
        ("recorded", "", 0),
        ("reported", "2026-03-09 volume 5 gal", 1),
    ],
)
def test_no_sample_is_owed_with_no_discharge(make_site, how, flow, missed):
    schedule = 'monitoring = [{ parameter = "copper", every = "month" }]'
    site = make_site(account(keys="end = 2026-03-31", start="2026-03-01", point=schedule))
    assert len(found(site, "missed-sample")) == 1
    if how == "reported":
        report(site, "A,2026-03,2026-04-05,0")
    elif how == "recorded":
        records.add(site, "no-discharge", "A", site.calendar.parse("2026-03-01"), {"until": "2026-03-31"})
    elif how == "measured":
        load(site, daily("2026-03", [0] * 31))
    if flow:
        load(site, flow)
    assert len(found(site, "missed-sample")) == len(due_list(site)) == missed


def test_a_day_in_standing_water_is_no_measurement_for_snc_until_flow_is_shown(make_site):
    site = make_site(account(keys="significant = true", point=RULE_16))
    load(site, every(15, "2026-03-10T08:00", [7, 4, 4, 7], "ph", "SU"))
    [violation] = found(site)
    load(site, every(15, "2026-03-10T08:00", [0] * 4))
    assert [(each.id, each.severity) for each in found(site)] == [(violation.id, "warning")]
    assert snc.assess(site, Month("2026-03")).criteria == []
    load(site, "2026-03-10T08:20 flow 5 gpm")
    assert [each.criterion for each in snc.assess(site, Month("2026-03")).criteria] == ["A"]


@pytest.mark.parametrize(("months", "to_clear"), [((1, 2), None), ((5,), None), ((), 0)])
def test_the_outlook_asks_only_for_what_fits_in_the_window(make_site, months, to_clear):
    """On June 10 only June's mean is still to come. Criterion B needs 3 complying means for each that is far over."""
    site = make_site(account(keys="significant = true", point=limit("copper", "1 mg/L", "monthly")))
    load(site, "2026-04-05 copper 0.1 mg/L\n" + "".join(f"2026-0{month}-05 copper 9 mg/L\n" for month in months))
    [standing] = snc.assess(site, Month("2026-06"), outlook=True, thorough=True).standings
    assert standing.to_clear == to_clear


def test_the_month_in_progress_can_still_clear_it(make_site):
    site = make_site(account(keys="significant = true", point=limit("copper", "1 mg/L", "monthly")))
    load(site, "2026-04-05 copper 0.1 mg/L\n2026-06-05 copper 9 mg/L")
    assert [each.to_clear for each in snc.assess(site, Month("2026-06"), outlook=True).standings] == [1]


@pytest.mark.parametrize(
    "flow", ["", every(15, "2026-03-10T08:00", [50] * 6), every(15, "2026-03-10T08:00", [4294967295] * 30)]
)
def test_a_flow_channel_that_measured_nothing_does_not_silence_the_totalizer(make_site, flow):
    site = make_site(account(point='average_flow = "50 gpm"\n'))
    load(site, f"{flow}\n{every(5, '2026-03-10T10:00', [3000 * n + n % 2 for n in range(49)], 'totalizer', 'gal')}")
    assert [each.severity for each in found(site, "slug")] == ["violation"]


@pytest.mark.parametrize(
    ("terms", "first", "again"),
    [
        (
            limit("copper", "1 mg/L", "monthly"),
            *("\n".join(f"2026-03-0{d} copper {v} mg/L" for d in range(2, 6)) for v in (0.5, 2)),
        ),
        (limit("flow", "100000 gpd", "monthly"), daily("2026-03", [90_000] * 31), daily("2026-03", [150_000] * 31)),
    ],
)
def test_a_file_sent_again_is_tried_as_a_whole(make_site, terms, first, again):
    site = make_site(account(point=terms, start="2026-03-01", keys="end = 2026-03-31"))
    load(site, first)
    load(site, again)
    assert [(each.basis, each.severity) for each in found(site, "limit")] == [("monthly", "undetermined")]


def test_most_of_a_day_far_over_a_monthly_limit_is_not_silent(make_site):
    site = make_site(account(point=limit("copper", "1 mg/L", "monthly")))
    load(site, every(60, "2026-03-02T00:00", [0.2] * 25, "copper", "mg/L continuous"))
    load(site, every(60, "2026-03-10T00:00", [250] * 20, "copper", "mg/L continuous"))
    assert [each.severity for each in found(site, "limit")] == ["undetermined"]


def test_a_days_total_shows_that_the_probe_was_not_in_standing_water(make_site):
    site = make_site(account(point=RULE_16))
    load(site, every(15, "2026-03-03T00:00", [2] * 96, "ph", "SU") + "\n" + every(15, "2026-03-03T00:00", [0] * 97))
    load(site, "2026-03-03 volume 50000 gal")
    assert [each.severity for each in found(site, "limit")] == ["violation"]


def test_split_halves_on_either_side_of_a_mass_limit(make_site):
    """1,300 and 600 mg/L in 0.1 MG are 1,084 and 500 lb."""
    site = make_site(account(point=limit("bod", "834 lb/day", "daily")))
    load(site, GALLONS)
    import_file(
        site, f"{LAB}A,3/10/2026 8:00,BOD,1300,mg/L,U1,Composite\nA,3/10/2026 8:05,BOD,600,mg/L,U1-S,Split composite\n"
    )
    assert [each.severity for each in found(site, "limit")] == ["undetermined"]


def test_correcting_a_result_corrects_its_twin(make_site):
    site = make_site(account(point=limit("copper", "2 mg/L", "daily")))
    import_file(site, f"{LAB}A,3/10/2026,Copper,9,mg/L,S1,Composite\nA,3/10/2026,Copper,9,mg/L,,Composite\n")
    by_hand.correct(site, next(each.id for each in readings.in_force(site) if each.sample_id), {"value": "0.9"}, "Typo")
    assert ([each.value for each in readings.in_force(site)], found(site, "limit")) == ([0.9], [])


def test_days_recorded_as_no_discharge_need_no_flow_data(make_site):
    site = make_site(account(point=limit("flow", "1000 gpd", "daily")))
    records.add(site, "no-discharge", "A", site.calendar.parse("2026-01-01"), {"until": "2026-04-30"})
    assert [site.calendar.month(each.start) for each in found(site, "limit")] == ["2026-05"]


@pytest.mark.parametrize("in_a_pack", [True, False])
def test_a_set_of_four_days_runs_on_through_a_change_of_other_terms(make_site, in_a_pack):
    own = limit("copper", "2 mg/L", "4-day")
    pack = f'name = "Ours"\nfrom = 2020-01-01\n{own.replace("account.point.", "")}citation = "Section 5"'
    point = 'limits = ["ours"]' if in_a_pack else own
    site = make_site(account(point=point), packs={"limits/ours.toml": pack})
    apply(site, account(keys='address = "2 Example Road"', point=point), "2026-03-10")
    days = {2: 3, 4: 3, 12: 3, 14: 3, 16: 0.1, 18: 0.1}
    load(site, "\n".join(f"2026-03-{day:02} copper {value} mg/L composite" for day, value in days.items()))
    assert [(each.basis, each.value) for each in found(site, "limit", severities=["violation"])] == [("4-day", 3)]
