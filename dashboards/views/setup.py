"""Accounts, riders, devices, alerts, users and the audit trail."""

import re
from functools import partial

import streamlit as st

from dashboards.editors.account import edit_accounts
from dashboards.editors.meters import edit_meters
from dashboards.editors.utility import edit_mail, edit_utility
from dashboards.editors.wording import edit_wording
from dashboards.parts.forms import Form, Values, button, with_message
from dashboards.parts.navigation import account_names, begin, link, section
from dashboards.parts.tables import table
from dashboards.parts.text import caption, heading
from pretreat.model.bills import Rider
from pretreat.model.errors import Refused
from pretreat.model.findings import KINDS, SEVERITIES
from pretreat.model.localtime import HOUR
from pretreat.model.people import RIGHTS, Right
from pretreat.model.routes import Route
from pretreat.model.schema import email_address
from pretreat.site import operations
from pretreat.site.admin import users
from pretreat.site.alerts import routes
from pretreat.site.billing import entries

site = begin("setup")
points = {point: f"{point}, {terms.name}" for point, terms in site.roster().owners.items()}


def riders() -> None:
    names = entries.rider_names(site)
    caption("The tariffs say which riders apply, but not their amounts. Until one is set, each bill says so.")
    per = {"month": "a month", "kgal": "for each 1,000 gallons"}
    rows = [
        {
            "Rider": names.get(r.code, r.code),
            "From": r.effective,
            "Amount": r.amount,
            "Per": per[r.per],
            "Tariff": r.tariff or "any",
        }
        for r in entries.riders(site)
    ]
    table("riders", rows, "No rider has been set.")
    if site.actor.may(Right.BILL):
        with Form("rider") as form:
            form.choice("code", "Rider", names)
            form.text(
                "amount",
                "Amount in dollars (negative for a credit)",
                parse=partial(entries.amount_of, places=6),
                needed=True,
            )
            form.choice("per", "Charged", per)
            form.day("effective", "From", site.today.replace(day=1))
            form.choice(
                "tariff",
                "Only under this tariff",
                {key: each.name for key, each in site.packs.tariffs.items()},
                needed=False,
            )
            form.submit(
                {
                    "Set the rider": with_message(
                        "The rider is set.", lambda values: entries.set_rider(site, Rider(**values))
                    )
                }
            )


def send_tests() -> str:
    from ingest.service.sender import send_test

    outcomes = send_test(site)
    said = " ".join(f"{name}: {error or 'sent'}." for name, error in outcomes.items())
    if any(outcomes.values()):
        raise Refused(said)
    return said


def timing(route: Route) -> str:
    if route.digest:
        return "daily"
    return f"if not acknowledged in {route.after_minutes} minutes" if route.after_minutes else "at once"


def email_addresses(text: str) -> list[str]:
    return list(map(email_address, re.findall(r"[^,;\s]+", text)))


def alert_routes() -> None:
    found = routes.routes(site)
    rows = [
        {
            "Route": route.name,
            "To": ", ".join(route.to) or route.service,
            "Of": f"findings assigned to {route.assignee}"
            if route.assignee
            else ", ".join([*route.severities, *route.kinds, *route.accounts]),
            "When": timing(route),
        }
        for route in found
    ]
    table("routes", rows, "There is no route, so nobody is told of violations.")
    if found:
        button("test-alerts", "Send a test to every route", send_tests)
    with st.expander("Add or replace a route", expanded=not found), Form("route", border=False) as form:
        with form.row():
            form.text("name", "Route's name", needed=True, placeholder="On call")
            form.text("to", "E-mail addresses", parse=email_addresses)
            form.text("url", "Or another service, as an Apprise URL", type="password")
        with form.row():
            form.several("severities", "Severities", {each: each for each in SEVERITIES}, ["violation"], needed=True)
            form.several("kinds", "Only these kinds", KINDS)
            form.several("accounts", "Only these industries", account_names(site))
        with form.row():
            form.text("after_minutes", "Only if not acknowledged within this many minutes")
            form.text("assignee", "Only news of findings assigned to", parse=str.lower)
        form.checkbox("digest", "As one daily digest")
        form.submit(
            {
                "Save the route": with_message(
                    "The route is saved.",
                    lambda v: routes.set_route(site, {k: x for k, x in v.items() if x is not None}),
                )
            }
        )
    with st.expander("Remove a route"), Form("remove-route", border=False) as form:
        form.choice("name", "Route", {route.name: route.name for route in found})
        form.submit({"Remove": with_message("Removed.", lambda values: routes.remove_route(site, values["name"]))})
    heading("Latest messages")
    sent = [
        {"When": site.calendar.in_words(d.due), "Route": d.route, "Of": d.event, "Status": d.state, "Why": d.detail}
        for d in routes.deliveries(site, 30)
    ]
    table("alerts", sent)


def silences() -> None:
    def add(values: Values) -> None:
        routes.silence(
            site,
            site.clock() + values["hours"] * HOUR,
            values["reason"],
            values["account"],
            values["point"],
            values["kind"],
        )

    found = routes.silences(site)
    labels = {
        s.id: f"{s.point or s.account or 'Everything'}, {KINDS[s.kind].lower() if s.kind else 'any finding'}"
        for s in found
    }
    caption("A silence mutes messages. The findings are still made.")
    table(
        "silences",
        [
            {"What": labels[s.id], "Until": site.calendar.in_words(s.last_at), "Why": s.reason, "By": s.author}
            for s in found
        ],
        "Nothing is silenced.",
    )
    if site.actor.may(Right.ENFORCE):
        with Form("silence") as form:
            form.choice(
                "hours", "For", {1: "an hour", 4: "4 hours", 12: "12 hours", 24: "a day", 72: "3 days", 168: "a week"}
            )
            form.choice("account", "Only this account", account_names(site), needed=False)
            form.choice("point", "Only this point", points, needed=False)
            form.choice("kind", "Only this kind", KINDS, needed=False)
            form.text("reason", "Why", needed=True)
            form.submit({"Silence": with_message("Silenced.", add)})
        with st.expander("End a silence early"), Form("end-silence", border=False) as form:
            form.choice("silence", "Silence", labels)
            form.submit({"End it": with_message("Ended.", lambda values: routes.end_silence(site, values["silence"]))})


def people() -> None:
    found = users.users(site)
    local = not site.settings.dashboard.oidc
    names = {user.name: user.name for user in found}
    rows = [{"Name": user.name, "Role": user.role, "Accounts": ", ".join(user.accounts)} for user in found]
    table(
        "users",
        rows,
        "There are no users, so anyone at this machine has every right. From the first user on, everyone must sign in.",
    )
    with Form("user") as form:
        form.text("name", "User's name" if local else "E-mail address", needed=True)
        form.choice("role", "Role", {role: role for role in RIGHTS}, None if found else "administrator")
        form.several("accounts", "A customer's accounts", account_names(site))
        if local:
            form.text("password", "Password", parse=users.acceptable, needed=True, type="password")
        form.submit(
            {
                "Add the user": with_message(
                    "Added.", lambda v: users.add(site, v["name"], v["role"], v.get("password"), v["accounts"])
                )
            }
        )
    link(
        "compliance", "Put a customer's agreement to sign reports on file", show="Records", record="signature-agreement"
    )
    with (
        st.expander("Set a password" if local else "Reset a password for signing"),
        Form("password", border=False) as form,
    ):
        form.choice("name", "Whose", names)
        form.text("password", "New password", parse=users.acceptable, needed=True, type="password")
        form.submit(
            {
                "Set it": with_message(
                    "The password is set.", lambda v: users.set_password(site, v["name"], v["password"])
                )
            }
        )
    with st.expander("Remove a user"), Form("remove-user", border=False) as form:
        form.choice("name", "Who", names)
        form.submit({"Remove the user": with_message("Removed.", lambda values: users.remove(site, values["name"]))})


def go_live() -> str:
    operations.go_live(site)
    return "It is live."


def health() -> None:
    status = operations.status(site)
    table("health", [{"What needs attention": each} for each in status.problems], "Nothing needs attention.")
    if status.is_a_copy and site.actor.may(Right.ADMINISTER):
        caption("Stop the old site first, or the two will share its readings.")
        button("go-live", "This is now the live site", go_live)


def audit_trail() -> None:
    rows = [
        {
            "When": site.calendar.local(a.at),
            "Who": a.author,
            "What": a.action,
            "Of": a.subject,
            "Detail": a.detail,
        }
        for a in users.audit_trail(site, 2000)
    ]
    table("audit-trail", rows)


section(
    site,
    {
        "Accounts": (partial(edit_accounts, site), Right.EDIT_ACCOUNTS),
        "Utility": (partial(edit_utility, site), Right.ADMINISTER),
        "Wording": (partial(edit_wording, site), Right.ADMINISTER),
        "Riders": riders,
        "Devices": (partial(edit_meters, site, points), Right.ADMINISTER),
        "Mail": (partial(edit_mail, site), Right.ADMINISTER),
        "Alert routes": (alert_routes, Right.ADMINISTER),
        "Silences": silences,
        "Users": (people, Right.ADMINISTER),
        "Health": health,
        "Audit trail": (audit_trail, Right.ADMINISTER),
    },
    Accounts="Industries",
)
