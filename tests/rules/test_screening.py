"""Months that plainly comply are not judged in full. That must never change what is found."""

import random
from datetime import datetime, timedelta

import pytest

from pretreat.site.checks import samples
from pretreat.store.findings import FACTS
from tests.support import RULE_16, account, found, limit, load

OWN_LIMITS = [
    "",
    limit("zinc", "0.9 mg/L", "daily") + "from = 2026-03-01\n",
    limit("zinc", "0.6 mg/L", "monthly") + "months = [2, 3]\n",
    limit("zinc", "0.01 mg/L") + 'quantification_level = "0.5 mg/L"\n',
    '[[account.point.limit]]\nparameter = "zinc"\nbasis = "daily"\nmin = "0.1 mg/L"\n',
    '[[account.point.limit]]\nparameter = "zinc"\nbasis = "instantaneous"\nany_detection = true\n',
]
USUAL = {"copper": "0.3 mg/L", "zinc": "0.2 mg/L", "ph": "7 SU", "bod": "300 mg/L", "cyanide_total": "0.01 mg/L"}
ODD = ["0", "0.05", "1", "1.01", "2", "2.5", "4.9", "13", "<0.01", "<3", ">0.1", "ND"]


def results(chance):
    lines = []
    for _ in range(60):
        at = datetime(2026, 1, 1) + timedelta(hours=chance.randrange(24 * 150))
        parameter = chance.choice(list(USUAL))
        value, unit = USUAL[parameter].split()
        value = chance.choice(ODD) if chance.random() < 0.12 else value
        preserved = "no" if chance.random() < 0.05 else "-"
        analyzed = (at + timedelta(days=chance.choice([1, 3, 20]))).isoformat() if chance.random() < 0.15 else "-"
        when = at.isoformat() if chance.random() < 0.5 else at.date()
        kind = "grab" if parameter == "ph" else chance.choice(["grab", "composite"])
        lines.append(f"{when} {parameter} {value} {unit} {kind} {preserved} - {analyzed}")
    return "\n".join(lines)


@pytest.mark.parametrize("seed", range(24))
def test_the_screen_hides_no_finding(make_site, monkeypatch, seed):
    chance = random.Random(seed)
    packs = chance.choice([RULE_16, 'limits = ["westfield-rule-16", "cfr-433-new"]'])
    terms = account(point=f"{packs}\n{OWN_LIMITS[seed % len(OWN_LIMITS)]}")
    settings = f'[rules]\nthirty_day_average = "{chance.choice(["rolling", "calendar"])}"'
    files = results(chance), results(chance)

    def findings():
        site = make_site(terms, settings)
        for lines in files:
            load(site, lines)
        return [[getattr(each, name) for name in FACTS] for each in found(site)]

    screened = findings()
    monkeypatch.setattr(samples, "can_be_screened", lambda *_: False)
    assert screened == findings() != []
