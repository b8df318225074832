"""The catalog of pollutants, and the site's own additions to it."""

from dashboards.parts.forms import Form, Values
from dashboards.parts.grids import Column, grid, words
from dashboards.parts.tables import table
from dashboards.parts.text import heading
from pretreat.model.localtime import MINUTE, duration_in_words
from pretreat.model.people import Right
from pretreat.model.units import CONCENTRATION_UNITS, REPORTING_UNITS
from pretreat.model.wording import listed
from pretreat.site.admin import analytes
from pretreat.site.billing.entries import amount_of
from pretreat.site.site import Site

_MINUTES_IN_A_DAY = 1440
_SPELLINGS = {"ppm": "mg/L", "ppb": "ug/L", "µg/l": "ug/L", "ppt": "ng/L"} | {
    unit.lower(): unit for unit in REPORTING_UNITS
}


def _unit(text: str) -> str:
    if text.lower() not in _SPELLINGS:
        raise ValueError(f"results cannot be kept in '{text}'; choose from {', '.join(REPORTING_UNITS)}")
    return _SPELLINGS[text.lower()]


_COLUMNS = [
    Column("name", "Name", needed=True, width=4),
    Column("unit", "Unit", words(*CONCENTRATION_UNITS), _unit, needed=True, hint="ug/L"),
    Column(
        "aliases",
        "What labs call it, separated by ;",
        parse=lambda text: [name.strip() for name in text.split(";") if name.strip()],
        show="; ".join,
        width=4,
    ),
    Column("cas", "CAS number"),
    Column("sampled_as", "Sampled as", words("composite", "grab", "field")),
    Column(
        "holding_minutes",
        "Holding days",
        parse=lambda text: round(amount_of(text, places=6) * _MINUTES_IN_A_DAY),
        show=lambda minutes: f"{minutes / _MINUTES_IN_A_DAY:.4f}".rstrip("0").rstrip("."),
    ),
]


def edit_pollutants(site: Site) -> None:
    own = analytes.own_analytes(site)

    def save(values: Values) -> str:
        changed = analytes.set_analytes(site, values["own"])
        gone = {each["id"] for each in own} - {each.get("id") for each in values["own"]}
        stays = " A pollutant is never removed, since results may be stored under it." if gone else ""
        return (f"Saved {listed([each.name for each in changed], most=5)}." if changed else "Nothing changed.") + stays

    if site.actor.may(Right.EDIT_ACCOUNTS):
        with Form("pollutants", guarded=True) as form:
            grid(form, "own", "Your own, for what the catalog below lacks.", _COLUMNS, own)
            form.submit({"Save the pollutants": save})
    heading("The catalog")
    rows = [
        {
            "Pollutant": each.name,
            "Unit": each.unit,
            "CAS number": each.cas or "",
            "Sampled as": each.sampled_as,
            "Holding time": duration_in_words(each.holding_minutes * MINUTE) if each.holding_minutes else "",
        }
        for each in sorted(site.packs.parameters.values(), key=lambda each: each.name.lower())
    ]
    table("pollutants", rows)
