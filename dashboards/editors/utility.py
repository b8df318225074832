"""The utility's name and ordinance, and its mail server."""

import streamlit as st

from dashboards.parts.forms import Form, Values
from dashboards.parts.text import caption
from ingest.service import mailer
from pretreat.model.schema import email_address
from pretreat.site.admin.editing import change_settings
from pretreat.site.site import Site

_ORDINANCES = {
    "own": "Our own",
    "shipped": "That of Citizens Wastewater of Westfield, CWA Authority or Limestone Water",
}
_SECURITY = {"starttls": "STARTTLS (usual on port 587)", "ssl": "SSL (usual on port 465)", "none": "None"}


def edit_utility(site: Site) -> None:
    settings = site.settings

    def save(values: Values) -> str:
        changes = {"name": values["name"], "address": values["address"], "ordinance": values["ordinance"]}
        changes["local_limits_evaluated"] = values["local_limits_evaluated"]
        change_settings(site, changes | {"billing": {"how_to_pay": values["how_to_pay"] or ""}})
        st.query_params.pop("step", None)
        return "Saved."

    given = settings.model_fields_set
    with Form("utility", guarded=True) as form:
        form.text("name", "The utility's name", settings.name if "name" in given else None, needed=True)
        form.text("address", "Its address, for notices and statements", settings.address, needed=True, long=True)
        is_decided = "ordinance" in given or site.roster()
        form.choice(
            "ordinance", "Whose ordinance it enforces", _ORDINANCES, settings.ordinance if is_decided else "own"
        )
        caption("Under your own, only the federal rules and what you enter apply. A shipped one comes with its rates.")
        form.text("how_to_pay", "How to pay a bill, if not by check to that address", settings.billing.how_to_pay)
        with form.row():
            form.day("local_limits_evaluated", "Local limits last evaluated", settings.local_limits_evaluated, False)
        form.submit({"Save": save})
    caption(f"Dates and times are those of {settings.timezone}.")


def edit_mail(site: Site) -> None:
    old = site.settings.mail

    def save(values: Values) -> str:
        # The stored password goes only to the server and the user that it was given for.
        is_the_same = old and (old.host, old.user) == (values["host"], values["user"])
        password = values["password"] or (old.password if old and is_the_same else "")
        change_settings(site, {"mail": values | {"user": values["user"] or "", "password": password}})
        return "The mail server is saved. Send a test to be sure of it."

    def test(values: Values) -> str:
        mailer.send_test(site, values["to"])
        return f"The mail server took a test for {values['to']}."

    with Form("mail", guarded=True) as form:
        with form.row():
            form.text("host", "Host", old and old.host, needed=True, placeholder="smtp.example.org")
            form.text("port", "Port", old.port if old else 587, _port, needed=True)
            form.choice("security", "Encryption", _SECURITY, old.security if old else "starttls")
        with form.row():
            form.text("sender", "Sent from", old and old.sender, email_address, needed=True)
            form.text("user", "User, if it asks for one", old and old.user)
            form.text("password", "Password", type="password", placeholder="unchanged" if old and old.password else "")
        form.submit({"Save the mail server": save})
    if old:
        with Form("test-mail") as form:
            form.text("to", "Send a test to", parse=email_address, needed=True)
            form.submit({"Send the test": test})


def _port(text: str) -> int:
    if not (text.isdecimal() and 0 < int(text) < 65536):
        raise ValueError("Give a number, such as 587.")
    return int(text)
