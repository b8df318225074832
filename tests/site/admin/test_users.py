"""Signing in, and what each role may do."""

from decimal import Decimal

import pytest

from pretreat.model.errors import Forbidden, Refused
from pretreat.model.localtime import Month
from pretreat.model.people import RIGHTS, Actor
from pretreat.model.readings import Report
from pretreat.site.admin import devices, users
from pretreat.site.alerts import routes
from pretreat.site.billing import bills, entries
from pretreat.site.compliance import findings, portal, records
from pretreat.site.compliance.due import due_list
from pretreat.site.monitoring import corrections, readings
from tests.support import RULE_16, account, apply, load, report

PASSWORD, MAY = "correct horse battery", Month("2026-05")
STAFF = {"administrator", "inspector", "clerk", "viewer"}
TARIFF = 'tariff = "limestone-residential"'
WHO_MAY = {
    "see findings": (lambda site: findings.search(site, findings.Filter()), STAFF),
    "see drafts": (lambda site: bills.month_bills(site, MAY, ["A"]), STAFF),
    "see all readings": (lambda site: readings.in_force(site), STAFF),
    "see the whole due list": (due_list, STAFF),
    "see one's own bills": (lambda site: bills.issued_to(site, "A"), {*STAFF, "customer"}),
    "see another's bills": (lambda site: bills.issued_to(site, "B"), STAFF),
    "see another's results": (lambda site: readings.samples(site, "B"), STAFF),
    "see an inspector's photograph": (lambda site: records.attachment(site, 1), STAFF),
    "get an imported file": (lambda site: corrections.original(site, 1), STAFF),
    "submit one's own report": (
        lambda site: portal.submit_report(site, [Report("A", "A", MAY, 0, 1.0)], "Me"),
        set(RIGHTS) - {"viewer"},
    ),
    "submit another's": (
        lambda site: portal.submit_report(site, [Report("B", "B", MAY, 0, 1.0)], "Me"),
        STAFF - {"viewer"},
    ),
    "say when a report came": (lambda site: report(site, "A,2026-05,2026-06-01,1"), STAFF - {"viewer"}),
    "import": (lambda site: load(site, "2026-03-04 zinc 1 mg/L"), {"administrator", "inspector"}),
    "acknowledge": (lambda site: findings.set_status(site, [1], "acknowledged"), {"administrator", "inspector"}),
    "change terms": (lambda site: apply(site, account("C")), {"administrator", "inspector"}),
    "charge": (lambda site: entries.charge(site, MAY, "A", "other", "Why", Decimal(1)), {"administrator", "clerk"}),
    "issue": (lambda site: bills.issue(site, Month("2026-04")), {"administrator", "clerk"}),
    "see devices": (devices.devices, {"administrator"}),
    "see routes": (routes.routes, {"administrator"}),
    "see the audit trail": (users.audit_trail, {"administrator"}),
}


def test_each_role_may_do_only_its_own(make_site):
    site = make_site(account("A", TARIFF, RULE_16) + account("B", TARIFF))
    load(site, "2026-03-03 copper 9 mg/L grab")
    records.add(site, "inspection", "A", site.clock(), {"outcome": "deficiencies"}, files=[("photo.jpg", b"x")])

    def may(role, action):
        try:
            action(site.acting_as(Actor(role, role, ("A",) if role == "customer" else ())))
        except Forbidden:
            return False
        return True

    allowed = {name: {role for role in reversed(RIGHTS) if may(role, action)} for name, (action, _) in WHO_MAY.items()}
    assert allowed == {name: roles for name, (_, roles) in WHO_MAY.items()}
    assert {each.author for each in users.audit_trail(site) if each.action == "bill issued"} == {"clerk"}


@pytest.fixture
def site(make_site):
    site = make_site()
    assert not users.sign_in_required(site)
    users.add(site, "Admin", "administrator", PASSWORD)
    return site


def test_a_sign_in_expires_and_ends_with_its_user(site, clock):
    users.add(site, "clerk", "clerk", PASSWORD)
    admin, clerk = users.sign_in(site, " ADMIN", PASSWORD), users.sign_in(site, "clerk", PASSWORD)
    users.remove(site, "clerk")
    assert (users.actor_with(site, admin), users.actor_with(site, clerk), users.actor_with(site, "")) == (
        Actor("admin"),
        None,
        None,
    )
    clock.advance(hours=12)
    assert users.actor_with(site, admin) is None
    with pytest.raises(Refused, match="only administrator"):
        users.remove(site, "admin")


@pytest.mark.parametrize("name", ["admin", "nobody"])
def test_wrong_passwords_are_slowed_whether_or_not_the_name_exists(site, clock, name):
    for expected in ["do not match"] * 3 + ["Try again in 5 seconds"]:
        with pytest.raises(Refused, match=expected):
            users.sign_in(site, name, "a wrong guess")
    clock.advance(seconds=5)
    for expected in ("do not match", "Try again in 10 seconds"):
        with pytest.raises(Refused, match=expected):
            users.sign_in(site, name, "another guess")
