"""A program is set up and run with no terminal."""

import csv
import io
import time
from datetime import timedelta

from playwright.sync_api import expect

from pretreat.model.localtime import Month
from pretreat.site import operations
from pretreat.site.billing import bills
from pretreat.site.compliance import findings
from pretreat.site.monitoring import corrections
from tests.mail import MailServer
from tests.rig import send
from tests.support import RULE_16, account, amounts, eventually, load

START = "2020-01-01"


def adopt(visitor, day):
    visitor.set_day("In force from", day)
    visitor.press("Review")
    visitor.sees("Not yet adopted")
    visitor.press("Adopt")


def test_from_an_empty_site_to_a_finding_and_an_issued_bill_under_its_own_rules(dashboard, tmp_path):
    site, _, visitor = dashboard()
    month = Month.of(site.today).plus(-1)
    first = visitor().go("")
    first.fill({"The utility's name": "City of Elm", "Its address, for notices and statements": "1 Main St"})
    first.press("Save")

    first.sees("What are your local limits?")
    header = ["Parameter", "Basis", "Minimum", "Maximum", "Units", "Clause"]
    first.paste("Pollutant, row 1", header, ["Cu", "Daily max", "", 1.5, "mg/L", "Sec. 2.4"])
    first.paste("Pollutant, row 2", ["pH", "Instantaneous", 10, 6], ["Zink", "Daily", 900, "", "ug/L"])
    first.set_day("In force from", month.first)
    first.press("Review")
    first.sees("Row 3, Pollutant: 'Zink' is not known. Did you mean 'Zinc'?")
    first.fill({"Pollutant, row 3": "Zinc"})
    adopt(first, month.first)

    first.sees("What do you charge an industry")
    first.paste("Charge, row 1", ["Base charge", "$40.00", "Bill"], ["Treatment", 5, "1,000 gallons"])
    adopt(first, month.first)
    first.sees("What do you charge for extra strength?")
    first.paste("Pollutant, row 1", ["BOD5", 250, "mg/L", 0.5])
    adopt(first, month.first)

    first.sees("Whom do you regulate?")
    first.fill({"Name": "First Plating", "Account number": "007", "What its outfall is called": "001"})
    first.set_day("First day covered", month.first)
    first.press("Add the industry")
    first.sees("Check this box if you mean that")
    first.main.get_by_text("Judge and bill it for months").click()
    first.press("Add the industry")

    first.sees("What have the samples shown?")
    (tmp_path / "lab.csv").write_text(f"Outfall,Date,Analyte,Result,Units\n001,{month}-10,Copper,1.8,mg/L\n")
    first.upload(tmp_path / "lab.csv")
    first.press("Import")
    first.sees("1 new violation")
    first.sees("20% over the daily maximum of 1.5 mg/L (Sec. 2.4)")

    first.go("data?show=Enter+a+result").set_day("Collected on", month.first + timedelta(14))
    first.paste("Pollutant, row 1", ["BOD", 450, "mg/L", "composite"], ["Zinc", "lots", "mg/L", "composite"])
    first.press("Save the sample")
    first.sees("Zinc, value: 'lots' is not a number")
    first.fill({"Result, row 2": "<0.05"})
    first.press("Save the sample")
    first.sees("2 stored")
    first.go("data?show=Enter+daily+flows")
    first.paste("Flow, row 1", *[[0]] * 32)
    first.sees("Nothing was pasted")
    first.paste("Flow, row 1", *[["10,000" if day < 25 else 0] for day in range(month.last.day)])
    first.press("Save the flows")
    first.sees(f"{month.last.day} stored")

    # 250 thousand gallons at $5, and 0.25 MG x 8.34 x (450 - 250) mg/L = 417 lb at $0.50.
    first.go("billing").main.get_by_text("I have reviewed").click()
    first.press("Issue 1 bill")
    first.sees("is closed: 1 bill issued, for $1,498.50.")
    site.refresh()
    [bill] = bills.issued_to(site, "007")
    assert amounts(bill) == {"base-charge": "40.00", "treatment": "1250.00", "surcharge-bod": "208.50"}

    first.go("rules?show=Rates").fill({"Raise every price by, in percent": "4%"})
    first.press("Review the raise")
    first.sees("Base charge: $41.60, in place of $40.00.")
    first.sees("Revenue would go from $1,498.50 to $1,550.10")
    first.press("Adopt")
    first.sees("Adopted, from")
    first.go("rules").fill({"Maximum, row 1": "2.0"})
    first.press("Review")
    first.sees("0 violations would appear, and 1 would vanish.")
    first.press("Change it")
    expect(first.main.get_by_label("Maximum, row 1")).to_have_value("2.0")
    first.go("rules?show=Pollutants").paste("Name, row 1", ["Weedex", "ppb", "Roundup; GLY", "", "Grab", 14])
    first.press("Save the pollutants")
    first.sees("Saved Weedex")
    expect(first.main.get_by_label("Unit, row 1")).to_have_value("ug/L")


def test_nobody_leaves_edits_behind_unasked(dashboard):
    site, _, visitor = dashboard(account(start=START) + account("B", start=START))
    editor = visitor().go("account?account=A&show=Permit")
    editor.follow("Change its terms")
    editor.fill({"Name": "Renamed"})
    asked = []
    editor.page.on("dialog", lambda dialog: (asked.append(dialog.message), dialog.dismiss()))
    for leave in (
        lambda: editor.press("Contacts"),
        editor.page.get_by_role("link", name="Findings").click,
        lambda: editor.page.evaluate("history.back()"),
    ):
        asked.clear()
        leave()
        editor.page.wait_for_timeout(1000)
        assert asked
    asked.clear()
    editor.main.get_by_role("combobox", name="Industry or community").click()
    editor.page.get_by_role("option", name="B (B)").click()
    editor.page.wait_for_timeout(1000)
    editor.page.keyboard.press("Escape")
    assert asked.pop()
    editor.press("Save")
    editor.sees("Account A: changed")
    asked.clear()
    editor.press("Contacts")
    editor.sees("Letters are addressed")
    assert (asked, site.roster()["A"].name) == ([], "Renamed")


def test_mail_a_route_and_a_meter(dashboard):
    site, rig, visitor = dashboard(account(point=RULE_16, start=START), live=True)
    with MailServer(user="city", password="p@ss w&rd/%41") as server:
        admin = visitor().go("setup?show=Mail")
        admin.fill({"Host": "127.0.0.1", "Port": str(server.port), "Sent from": "sewer@example.org"})
        admin.fill({"User, if it asks for one": "city", "Password": server.password})
        admin.pick("Encryption", "None")
        admin.press("Save the mail server")
        admin.fill({"Send a test to": "me@example.org"})
        admin.press("Send the test")
        admin.sees("took a test for me@example.org")
        admin.go("setup?show=Alert+routes").main.get_by_text("Add or replace a route").click()
        admin.fill({"Route's name": "On call", "E-mail addresses": "a+b@example.org"})
        admin.press("Save the route")
        admin.sees("The route is saved")
        admin.press("Send a test to every route")
        admin.sees("On call: sent.")

        admin.go("setup?show=Devices").fill({"Device's name": "gate-1"})
        admin.pick("Its outfalls", "A, A")
        admin.press("Add the device")
        admin.sees("Topic: pretreat/A/flow")
        admin.sees("Waiting for its first reading")
        password = admin.main.get_by_text("The password of").inner_text().split()[5]
        eventually(lambda: rig.gateway("nobody", "wrong").refused and not rig.gateway("gate-1", password).refused)
        send(rig.gateway("gate-1", password), "pretreat/A/ph", {"timestamp": time.time(), "value": 3.4})
        admin.sees("pH at A: 3.4 SU")
        eventually(lambda: len(server.received) == 3)
    assert [each.to for each in server.received] == [["me@example.org"], ["a+b@example.org"], ["a+b@example.org"]]
    assert "pH was 3.4 SU" in server.received[2].text
    assert corrections.has_data(site)


def test_a_long_table_sorts_filters_downloads_and_acts(dashboard):
    names = account("A", point=RULE_16, start=START).replace('name = "A"', 'name = "=<b>Acme</b>"')
    site, _, visitor = dashboard(names + account("B", point=RULE_16, start=START))
    days = [site.today - timedelta(back) for back in range(1, 61)]
    load(site, "".join(f"{day} ph {4 + place / 100} SU grab\n" for place, day in enumerate(days)))
    load(site, f"{days[5]} ph 2 SU grab\n", "B")
    inspector = visitor().go("findings?parameter=ph")
    inspector.sees("50 of 61")
    expect(inspector.column("By").first).to_have_text("3 SU under")
    inspector.main.get_by_role("button", name="By", exact=True).click(click_count=2)
    expect(inspector.column("By").first).to_have_text("0.41 SU under")
    inspector.main.get_by_label("Search findings").fill("acme 4.5")
    expect(inspector.column("By")).to_have_count(10)
    with inspector.page.expect_download() as download:
        inspector.main.get_by_role("button", name="CSV").click()
    rows = list(csv.DictReader(io.StringIO(download.value.path().read_text("utf-8-sig"))))
    assert (len(rows), rows[0]["Industry"], rows[0]["Date"]) == (10, "'=<b>Acme</b>", str(days[-1]))
    inspector.main.get_by_label("Select all").check()
    inspector.main.get_by_role("button", name="Acknowledge (10)").click()
    inspector.sees("Acknowledged 10 findings.")
    assert findings.count(site, findings.Filter(statuses=["acknowledged"])) == 10
    inspector.go("account?account=A&show=History").main.get_by_label("Only this Status").select_option("acknowledged")
    expect(inspector.column("Status")).to_have_text(["acknowledged"] * 10)
    inspector.go(f"findings?parameter=ph&from={days[5]}&to={days[5]}").sees("2 findings")
    inspector.go("").follow("New violations")
    inspector.sees("51 findings, with 51 violations")


def test_a_restored_copy_is_made_live(dashboard):
    site, _, visitor = dashboard(account(start=START))
    operations.remember(site, operations.COPY, True)
    admin = visitor().go("setup?show=Health")
    admin.press("This is now the live site")
    admin.sees("It is live.")
    assert not operations.is_a_copy(site)
