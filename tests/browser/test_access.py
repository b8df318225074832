"""Signing in, and each role being refused what is not its own."""

import logging

import oidc_provider_mock
from playwright.sync_api import expect

from pretreat.model.localtime import Month
from pretreat.site.admin import users
from pretreat.site.billing import bills
from tests.browser.conftest import PASSWORD
from tests.support import RULE_16, account, load

TARIFF = 'tariff = "limestone-residential"'
ACCOUNTS = account("A", TARIFF, RULE_16, start="2020-01-01") + account("B", TARIFF, RULE_16, start="2020-01-01")
REFUSED = {
    "customer": [
        "findings?finding=1",
        "account?account=A",
        "billing?month=2021-01&account=A",
        "portal?account=B",
        "portal?account=nobody",
        "setup",
    ],
    "viewer": ["data?show=Upload", "setup?show=Accounts", "setup?show=Users"],
    "clerk": ["data?show=Enter+a+result", "setup?show=Devices", "setup?show=Audit+trail"],
    "inspector": ["setup?show=Users", "setup?show=Alert+routes"],
}
NOT_OFFERED = {
    "viewer": ("findings?finding=1", "Acknowledge"),
    "clerk": ("findings?finding=1", "Resolve"),
    "inspector": ("billing", "Issue 2 bills"),
}


def test_each_role_is_refused_what_is_not_its_own(dashboard):
    site, _, visitor = dashboard(ACCOUNTS, list(REFUSED))
    load(site, "2021-01-05 copper 9 mg/L grab", "B")
    bills.issue(site, Month("2021-01"))
    people = {role: visitor().sign_in(role) for role in REFUSED}
    for role, person in people.items():
        person.sees("Sign out")
        for path in REFUSED[role]:
            person.go(path).sees(f"({role}), who may not")
            assert "Copper" not in person.main.inner_text()
    for role, (path, label) in NOT_OFFERED.items():
        expect(people[role].go(path).main.get_by_role("button", name=label, exact=True)).to_have_count(0)
    clerk, stranger = people["clerk"].go("billing?month=2021-01&account=B"), visitor()
    link = clerk.address + clerk.main.get_by_role("link", name="Statement").get_attribute("href")
    assert [each.page.request.get(link).status for each in (clerk, people["customer"], stranger)] == [200, 403, 401]
    assert people["customer"].go("portal?show=Bills").download("Statement").startswith(b"%PDF")
    load(site, "2021-01-05 zinc 0.123 mg/L grab")
    own = people["customer"].go("portal?show=Results").download("All of your results")
    assert (b"0.123" in own, b"copper" in own) == (True, False)
    users.remove(site, "clerk")
    clerk.press("All bills of January 2021")
    clerk.sees("Your sign-in has ended")
    assert clerk.page.request.get(link).status == 401


def test_a_sign_in_keeps_its_link_survives_a_reload_and_ends(dashboard):
    _, _, visitor = dashboard(ACCOUNTS, ["viewer"])
    viewer = visitor().sign_in("viewer", "account?account=B", password="not the password")
    viewer.sees("do not match")
    viewer.sign_in("viewer", "account?account=B").sees(
        "B: no results in the last 90 days, so its compliance is unknown"
    )
    viewer.page.reload()
    viewer.sees("B: no results")
    viewer.page.get_by_role("link", name="Sign out").click()
    assert "/sign-in" in viewer.go("findings").page.url


def test_a_customer_changes_their_own_password(dashboard):
    _, _, visitor = dashboard(ACCOUNTS, ["customer"])
    here, elsewhere = (visitor().sign_in("customer") for _ in range(2))
    elsewhere.sees("Sign out")
    here.page.get_by_role("link", name="Change password").click()
    for present, answer in (("not the password", "do not match"), (PASSWORD, "Your password is changed")):
        for label, text in {"Present": present, "New": "some other words", "again": "some other words"}.items():
            here.page.get_by_label(label).fill(text)
        here.page.get_by_role("button", name="Change it").click()
        expect(here.page.get_by_text(answer)).to_be_visible()
    assert ["/sign-in" in each.go("portal").page.url for each in (here, elsewhere)] == [False, True]
    elsewhere.sign_in("customer", password="some other words").sees("Sign out")


def test_with_no_sign_in_only_this_machine_is_served(dashboard, make_site, run):
    _, _, visitor = dashboard()
    local = visitor()
    headers = [
        {},
        {"Host": "rebound.example"},
        {"X-Forwarded-For": "192.0.2.1"},
        {"Origin": "https://elsewhere.example"},
    ]
    assert [local.page.request.get(local.address, headers=each).status for each in headers] == [200, 403, 403, 403]
    assert "without sign-in" in run(make_site(settings='dashboard.listen = "0.0.0.0"'), "dashboard", exits=1).err


def test_oidc(dashboard):
    logging.getLogger("werkzeug").disabled = True
    with oidc_provider_mock.run_server_in_thread() as provider:
        issuer = f"http://localhost:{provider.server_port}"
        oidc = f'dashboard.oidc = {{ issuer = "{issuer}", client_id = "pretreat", client_secret = "secret" }}'
        site, _, visitor = dashboard(ACCOUNTS, settings=oidc)
        users.add(site, "admin@example.org", "administrator", None)
        for name, expected in (
            ("admin@example.org", "admin@example.org, administrator"),
            ("other@example.org", "is not a user here"),
        ):
            person = visitor()
            person.page.route("https://**", lambda route: route.abort())
            person.go("findings").page.get_by_role("button", name="Sign in").click()
            person.page.locator("input[name=sub]").fill(name)
            person.page.get_by_role("button", name="Authorize").click()
            person.sees(expected)
