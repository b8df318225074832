"""A utility's own packs and ordinance, from the commands."""

import pytest

from tests.support import RULE_16, account, amounts, apply, bill_of, every, found, limit, load, report

HEAD = 'name = "Ours"\n[[rate]]\nfrom = 2026-01-01\n'
CHARGE = '[[rate.charge]]\ncode = "use"\nname = "Use"\ncitation = "Ordinance 1"\n'
QUARTERLY = f'{HEAD}every = "quarter"\n{CHARGE}type = "volume"\nunit = "kgal"\nblocks = [{{ price = 2 }}]\n'
POLLUTANT = '[[rate.pollutant]]\nthreshold = "200 mg/L"\ncitation = "Ordinance 2"\n'
SLUG = every(5, "2026-03-03T10:00", [150] * 9)


def formula(text):
    return f'{HEAD}{CHARGE}type = "formula"\namount = "{text}"\n'


def checked(run, site, text, *words, exits=1):
    (path := site.path / "draft.toml").write_text(text, encoding="utf-8")
    said = run(site, "packs", "check", path, *words, exits=exits)
    return said.out + said.err


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (formula("open('x')"), "line 9"),
        (formula("bod.real"), "may use only"),
        (formula("2 ** 99"), "may use only"),
        (formula("gallon * 2"), "Did you mean 'gallons'"),
        (formula("max(gallons - 1,000, 0)"), "without its comma"),
        (formula("line('later')"), "no charge above it"),
        (formula("-" * 40 + "1"), "nested"),
        (formula("1 + " * 300 + "1"), "1,000 characters"),
        (f'{HEAD}factor = 8.34\n{POLLUTANT}parameter = "bod"\nprice = $0.50\n', "plainly, as 0.50"),
        (f'{HEAD}factor = 8.34\n{POLLUTANT}parameter = "BOD5"\nprice = 0.50\n', "Did you mean 'bod'"),
        (f'{HEAD}{CHARGE}type = "fixed"\namount = "ten"\n', "line 9"),
        (f'{HEAD}{CHARGE}type = "fixed"\namount = 1\nescro = 1\n', "Did you mean 'escrow'"),
    ],
)
def test_a_mistake_in_a_pack_gets_its_place_and_a_remedy(make_site, run, text, said):
    words = checked(run, make_site(), text)
    assert said in words
    assert "function-" not in words


def test_a_factor_that_gives_no_pounds_is_questioned(make_site, run):
    text = f'{HEAD}factor = 1\n{POLLUTANT}parameter = "bod"\nprice = "$0.50"\n'
    words = checked(run, make_site(), text, "--gallons", 1_000_000, "--set", "bod=300", exits=0)
    assert "Is the `factor` of 1 right?" in words
    assert "$50.00" in words
    assert " lb" not in words


def test_a_draft_stops_nothing_until_an_account_names_it(make_site, run):
    site = make_site(account(point=RULE_16), packs={"tariffs/draft.toml": formula("gallon")})
    load(site, "2026-03-03T10:00 ph 4 SU grab")
    assert len(run(site, "findings", "--format", "json").json) == 1
    (path := site.path / "b.toml").write_text(account("B", 'tariff = "draft"'))
    assert "has a mistake" in run(site, "apply", path, exits=1).err


def test_a_quarter_is_issued_once_and_adjusted_as_a_month_is(make_site, run):
    site = make_site(account(keys='tariff = "ours"'), packs={"tariffs/ours.toml": QUARTERLY})
    report(site, *(f"A,2026-0{month},2026-04-05,10000" for month in range(1, 4)))
    assert run(site, "bill", "2026-02", "--format", "json").json == []
    run(site, "bill", "2026-03", "--issue")
    assert (bill_of(site, "2026-03").status, amounts(bill_of(site, "2026-03"))) == ("issued", {"use": "60.00"})
    report(site, "A,2026-01,2026-06-01,15000", *(f"A,2026-0{month},2026-06-01,1000" for month in (4, 5)))
    site.clock.set("2026-07-10")
    report(site, "A,2026-06,2026-07-05,1000")
    assert sorted(amounts(bill_of(site, "2026-06")).values()) == ["10.00", "6.00"]


@pytest.mark.parametrize(
    ("settings", "point", "packs", "cited"),
    [
        ("", "", {}, ["Westfield Rules 1.38 and 16.2.1"]),
        ('ordinance = "own"', "", {}, []),
        ('ordinance = "own"', RULE_16, {}, ["Westfield Rules 1.38 and 16.2.1"]),
        ('ordinance = "own"', "", {"standards.toml": '[slug]\nmultiple = 3\ncitation = "Ours 4"'}, ["Ours 4"]),
    ],
)
def test_whose_slug_rule_applies(make_site, settings, point, packs, cited):
    site = make_site(account(point=f'average_flow = "20 gpm"\n{point}'), settings, packs)
    load(site, SLUG)
    assert [finding.citation for finding in found(site) if finding.kind == "slug"] == cited


def test_under_its_own_ordinance_a_site_is_offered_no_other_until_it_names_one(make_site, run):
    site = make_site(account(keys="significant = true"), 'ordinance = "own"')

    def offered():
        return run(site, "records", "kinds").out + run(site, "due", "--format", "csv").out

    assert "Westfield" not in offered()
    assert "40 CFR" in offered()
    apply(site, account("B", "pretreatment_facility = true", RULE_16))
    assert "Westfield" in offered()


def test_explain_derives_a_combined_limit(make_site, run):
    streams = 'stream = [{ flow = "15000 gpd", limits = "cfr-433-existing" }, { flow = "5000 gpd", kind = "dilute" }]'
    site = make_site(account(point=streams))
    load(site, "2026-03-03 nickel 3 mg/L composite")
    [daily] = [finding for finding in found(site) if finding.basis == "daily"]
    words = " ".join(run(site, "explain", "finding", daily.id).out.split())
    assert "3.98 mg/L, their mean by flow, x (20,000 gpd in all - 5,000 dilute) / 20,000 = 2.985 mg/L" in words


def test_a_certification_stands_in_for_a_tto_sample(make_site, run):
    site = make_site(account(point='monitoring = [{ parameter = "tto", every = "quarter" }]'))
    assert len(found(site)) == 1
    run(site, "records", "add", "tto-certification", "A", "--on", "2026-03-20", "--set", "signer=The plant manager")
    assert found(site) == []


@pytest.mark.parametrize(
    ("keys", "credit"), [('tariff = "ours"\nend = 2026-02-28', "-20.00"), ('tariff = "monthly"', "-20.00")]
)
def test_a_backdated_change_that_splits_an_issued_quarter_adjusts_it_as_a_whole(make_site, run, keys, credit):
    """Closed, it loses March's $20. At half the price from February, it loses $10 twice."""
    monthly = QUARTERLY.replace('every = "quarter"', "").replace("price = 2", "price = 1")
    site = make_site(
        account(keys='tariff = "ours"'), packs={"tariffs/ours.toml": QUARTERLY, "tariffs/monthly.toml": monthly}
    )
    report(site, *(f"A,2026-0{month},2026-05-05,10000" for month in range(1, 5)))
    run(site, "bill", "2026-03", "--issue")
    apply(site, account(keys=keys), "2026-02-01")
    assert amounts(bill_of(site, "2026-04"))["adjustment"] == credit
    assert run(site, "bill", "2026-02", "--format", "json").json == []


def test_a_change_in_mid_quarter_is_first_billed_at_the_end_of_the_next(make_site):
    site = make_site(account(keys='tariff = "ours"'), packs={"tariffs/ours.toml": QUARTERLY})
    [applied] = apply(site, account(keys='tariff = "ours"', point="return_percent = 90"), "2026-02-01")
    assert applied.first_bill == "2026-06"


def test_an_open_set_of_four_is_warned_of_until_it_closes(make_site):
    site = make_site(account(point=limit("zinc", "2.6 mg/L", "4-day")))
    load(site, "2026-02-03 zinc 50 mg/L composite")
    assert [finding.severity for finding in found(site)] == ["warning"]
    load(site, "".join(f"2026-04-0{day} zinc 2 mg/L composite\n" for day in (1, 2, 3)))
    assert [(finding.severity, finding.value) for finding in found(site)] == [("violation", 14)]


def test_a_part_of_an_incomplete_sum_does_not_show_compliance(make_site, run):
    site = make_site(account(point=limit("btex", "5 mg/L", "daily")))
    load(site, "2026-03-03 toluene 1 mg/L composite")
    assert [row["verdict"] for row in run(site, "readings", "--format", "json").json] == ["undetermined"]
    load(site, "".join(f"2026-03-03 {part} 1 mg/L composite\n" for part in ("benzene", "ethylbenzene", "xylenes")))
    assert {row["verdict"] for row in run(site, "readings", "--format", "json").json} == {"complies"}
