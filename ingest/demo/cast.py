"""The demo's accounts, and what each one's wastewater is like. All of them are invented."""

from dataclasses import dataclass, field
from datetime import date, timedelta
from typing import Any

UTILITY = "Nowhere Valley Sanitary District (fictional)"
ZONE = "America/Indiana/Indianapolis"


@dataclass(frozen=True)
class Discharger:
    id: str
    name: str
    # Each point's mean flow in gpm.
    points: dict[str, float]
    # Usual strengths in mg/L.
    strengths: dict[str, float]
    meter: str | None = "flow"
    ph_probe: bool = False
    category: str | None = None
    significant: bool = True
    limits: list[dict[str, str]] = field(default_factory=list)

    @property
    def is_community(self) -> bool:
        return self.id.startswith("W")

    @property
    def point(self) -> str:
        return next(iter(self.points))


def _domestic(bod: float, tss: float, nh3n: float = 14) -> dict[str, float]:
    return {"bod": bod, "tss": tss, "nh3n": nh3n}


_METALS = {"copper": 0.45, "nickel": 0.6, "zinc": 0.5, "chromium_total": 0.3}
_FINISHING = "Metal finishing, 40 CFR 433"
_GREASE = [{"parameter": "oil_grease", "basis": "instantaneous", "max": "100 mg/L"}]

PLATER = Discharger(
    "00417", "Bright Penny Plating", {"PLATE-1": 22}, _domestic(60, 45) | _METALS, ph_probe=True, category=_FINISHING
)
DAIRY = Discharger("00522", "Moonjump Dairy", {"DAIRY-1": 70}, _domestic(1450, 520, 38), ph_probe=True)
BAKERY = Discharger("00608", "Day Late Bakery", {"BAKE-1": 5}, _domestic(640, 330), meter=None, significant=False)
BOTTLER = Discharger("00731", "Fizzwick Bottling", {"FIZZ-1": 34}, _domestic(420, 90), meter="totalizer")
TRUCK_WASH = Discharger(
    "00845",
    "Eighteen Wheels Truck Wash",
    {"WASH-1": 9},
    _domestic(180, 260) | {"oil_grease": 55, "tph": 35},
    limits=_GREASE,
)
BREWERY = Discharger("00912", "Tipsy Heron Brewing", {"BREW-1": 18}, _domestic(1900, 410, 17), ph_probe=True)
PAPER = Discharger("01260", "Blank Page Paper", {"PAPER-1": 120}, _domestic(230, 380))
CIRCUITS = Discharger(
    "01033", "Short Circuit Boards", {"BOARD-1": 14}, _domestic(40, 30) | _METALS, ph_probe=True, category=_FINISHING
)
WET_TOWN = Discharger("W-01", "Town of Puddleby", {"PUDDLE-1": 760}, _domestic(205, 235, 19))
CAST = (
    PLATER,
    DAIRY,
    BAKERY,
    BOTTLER,
    TRUCK_WASH,
    BREWERY,
    CIRCUITS,
    Discharger("01148", "Lost Sock Laundry", {"LINEN-1": 30}, _domestic(290, 170)),
    PAPER,
    Discharger("01377", "Get Well Soon Hospital", {"HOSP-1": 26}, _domestic(220, 190, 24), significant=False),
    Discharger("01489", "Crunchtime Snacks", {"SNACK-1": 16, "SNACK-2": 6}, _domestic(780, 460)),
    Discharger("01594", "Placebo Laboratories", {"LAB-1": 3}, _domestic(150, 80), meter=None, significant=False),
    WET_TOWN,
    Discharger("W-02", "Village of Dry Gulch", {"GULCH-1": 210}, _domestic(215, 240, 18)),
    Discharger("W-03", "Two Forks Conservancy District", {"FORK-N": 330, "FORK-S": 190}, _domestic(240, 320, 23)),
)


# They report their own monitoring each quarter.
REPORTERS = (PLATER, CIRCUITS, DAIRY, BREWERY)
INFLUENT = "INFLUENT"


def plant(start: date) -> dict[str, Any]:
    """What arrives at the treatment plant is sampled too, so that an upset can be traced."""
    copper = {"parameter": "copper", "basis": "daily", "max": "0.04 mg/L", "citation": "The plant's headworks study"}
    point = {"id": INFLUENT, "limit": [copper]}
    return {"id": "PLANT", "name": "Treatment plant", "kind": "nonindustrial", "start": start, "point": [point]}


def account(each: Discharger, start: date, today: date) -> dict[str, Any]:
    number = CAST.index(each) + 1
    terms: dict[str, Any] = {
        "id": each.id,
        "name": each.name,
        "start": start,
        "address": f"{number * 100} Imaginary Road\nNowhere Valley",
    }
    if each.is_community:
        mgd = sum(each.points.values()) * 1440 / 1e6
        return terms | {
            "kind": "wholesale",
            "tariff": "cwa-rate-6",
            "reporting": "cwa-rate-6",
            "permitted_average_flow": f"{mgd * 1.3:.2f} MGD",
            "permitted_peak_flow": f"{mgd * 1.75:.2f} MGD",
            "port_tests_every": "month",
            "point": [{"id": point} for point in each.points],
        }
    expires = today + timedelta(60 if each is PAPER else 200 + 90 * number)
    sampled = [name for name in ("bod", "copper", "oil_grease") if name in each.strengths and each.meter]
    by_the_utility = ("nickel", "zinc") if each.category else ("tss",) if each in REPORTERS else ()
    ours = [{"parameter": name, "every": "quarter", "by": "utility"} for name in by_the_utility]
    milestones = [{"id": "filter", "title": "Install a filter press on the rinse line", "due": today + timedelta(40)}]
    return terms | {
        "kind": "industrial",
        "tariff": "cwa-rate-2",
        "surcharge": "cwa-strength",
        "reporting": None if each.meter else "westfield-rule-7",
        "significant": each.significant,
        "periodic_report": {"every": "quarter"} if each in REPORTERS else None,
        "contact": [{"name": "Environmental Manager", "email": f"permit-{each.id}@example.org"}],
        "permit": [
            {
                "number": f"IU-{number:03}",
                "from": expires - timedelta(1825),
                "until": expires,
                "category": each.category,
            }
        ],
        "milestone": milestones if each is PLATER else [],
        "point": [
            {
                "id": point,
                "aliases": [f"{each.name} Outfall {place}"],
                "limits": ["westfield-rule-16", "cfr-433-existing"] if each.category else ["westfield-rule-16"],
                "average_flow": f"{gpm * 1.2:.0f} gpm",
                "drains_to": INFLUENT,
                "travel_minutes": 15 + 10 * number,
                "limit": each.limits,
                "monitoring": [{"parameter": name, "every": "month"} for name in sampled[-1:]] + ours,
            }
            for place, (point, gpm) in enumerate(each.points.items(), 1)
        ],
    }
