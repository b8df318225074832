"""The sections of an outfall's terms. Each field is named by its key in the accounts file, after `point.`."""

from decimal import Decimal

from dashboards.editors.account_fields import FREQUENCIES, Section, as_date, pairs
from dashboards.editors.limits import limit_grid
from dashboards.editors.packs import offered
from dashboards.parts.forms import Form, Values
from dashboards.parts.grids import Column, day_column, grid, pollutant_column, words
from pretreat.site.billing.entries import amount_of
from pretreat.site.site import Site


def _texts(form: Form, old: Values, **labels: str) -> None:
    """A label may end with `|` and an example or the default."""
    with form.row():
        for key, text in labels.items():
            label, _, hint = text.partition("|")
            form.text(f"point.{key}", label, old.get(key), placeholder=hint)


def outfall(site: Site, form: Form, old: Values) -> None:
    with form.row():
        form.text(
            "point.aliases",
            "What labs call it, separated by ;",
            "; ".join(old.get("aliases", [])),
            lambda text: [name.strip() for name in text.split(";") if name.strip()],
        )
        form.text("point.average_flow", "Permitted average flow", old.get("average_flow"), placeholder="20 gpm")
        form.text("point.process_flow", "Average process flow", old.get("process_flow"), placeholder="15000 gpd")
    with form.row():
        others = {
            point: f"{point}, {terms.name}" for point, terms in site.roster().owners.items() if point != old["id"]
        }
        form.choice("point.drains_to", "Drains to", others, old.get("drains_to"), needed=False)
        form.text("point.travel_minutes", "Minutes to get there", old.get("travel_minutes"))
    with form.row():
        form.day("point.start", "Its own first day", as_date(old.get("start")), needed=False)
        form.day("point.end", "Its own last day", as_date(old.get("end")), needed=False)


def limits(site: Site, form: Form, old: Values) -> None:
    chosen = old.get("limits", [])
    form.several("point.limits", "Local limits and categorical standards", offered(site, "limits", chosen), chosen)
    limit_grid(site, form, "point.limit", "The permit's own limits", old.get("limit", []), of_a_permit=True)
    every = (limit for pack in site.packs.limits.values() for limit in pack.limit)
    options = sorted({name for limit in every for name in (limit.option, limit.unless_option) if name})
    names = {name: name.replace("-", " ").replace("_", " ") for name in options}
    form.several("point.options", "Alternatives that the permit allows", names, old.get("options", []))
    form.checkbox("point.grabs_allowed", "Grabs may stand in for composites", old.get("grabs_allowed", False))


def sampling(site: Site, form: Form, old: Values) -> None:
    columns = [
        pollutant_column(site),
        Column("times", "Times", hint="1", width=1),
        Column("every", "In every", FREQUENCIES, needed=True, hint="quarter"),
        Column("sample_type", "Type", words("grab", "composite")),
        Column("by", "By", {"user": "industry", "utility": "utility"}, hint="industry"),
        day_column("from", "From"),
        day_column("until", "Until"),
    ]
    grid(
        form,
        "point.monitoring",
        "The samples that are required. Unless a row says otherwise, it is once, by the industry.",
        columns,
        old.get("monitoring", []),
    )


def meter(site: Site, form: Form, old: Values) -> None:
    _texts(form, old, max_gap_minutes="Longest gap between readings, in minutes|60", max_flow="Highest possible flow")
    _texts(form, old, totalizer_wraps_at="The totalizer rolls over at", timezone="The logger's time zone")
    form.checkbox("point.metered", "Metered", old.get("metered", True))
    label = "The meter reports only when its value changes"
    form.checkbox("point.reports_on_change", label, old.get("reports_on_change", False))


def _percent(text: str) -> Decimal:
    percent = amount_of(text.removesuffix("%"), places=4)
    if 0 < percent <= 1 and not text.endswith("%"):
        raise ValueError(f"Write 80 for 80%. If you mean {text} percent, write {text}%.")
    return percent


def charges(site: Site, form: Form, old: Values) -> None:
    with form.row():
        share = f"{old['return_percent']}%" if "return_percent" in old else None
        form.text("point.return_percent", "Share that reaches the sewer", share, _percent, placeholder="100%")
        form.text("point.deduct_from", "A deduct meter: the outfall it is taken from", old.get("deduct_from"))
        form.text("point.contract_charge", "Contract charge, in dollars", old.get("contract_charge"))
    _texts(form, old, meter_size="Meter size|5/8 in", tier="Tier, if fixed", design_flow="Design flow")
    _texts(form, old, occupants="Occupants", bedrooms="Bedrooms", flat_rate="Flat rate|small or large")
    example = "bod = 600 mg/L; tss = 400 mg/L"
    pairs(form, "point.assigned", "Strengths assigned to its class", old.get("assigned", {}), example)


def wastestreams(site: Site, form: Form, old: Values) -> None:
    streams = old.get("stream", [])
    standards = offered(site, "limits", [each.get("limits") for each in streams])
    columns = [
        Column("name", "Name"),
        Column("flow", "Flow", needed=True, hint="30000 gpd"),
        Column("limits", "Its standard", standards, width=5),
        Column("kind", "Or, with none", words("dilute", "unregulated")),
        Column("production", "Production", hint="5000 m2/day"),
    ]
    grid(form, "point.stream", "The streams that are mixed before it (40 CFR 403.6(e))", columns, streams)


SECTIONS: dict[str, Section] = {
    "Outfall": outfall,
    "Limits": limits,
    "Sampling": sampling,
    "Meter": meter,
    "Charges": charges,
    "Wastestreams": wastestreams,
}
