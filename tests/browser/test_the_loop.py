"""Permit, report, return, resubmission, acceptance, notice and reply, with a real mail server."""

import hashlib
import io
from datetime import date

from PIL import Image
from playwright.sync_api import expect
from pypdf import PdfReader

from pretreat.model.localtime import Month
from pretreat.model.people import Actor
from pretreat.site.admin import users
from pretreat.site.compliance import findings, records
from pretreat.site.monitoring import readings
from tests.browser.conftest import PASSWORD
from tests.mail import MailServer
from tests.support import account, eventually

OWN_PASSWORD = "words that only I know"


def plater(month):
    keys = f"""significant = true
        periodic_report = {{ every = "month", due_days = 45 }}
        permit = [{{ number = "IU-7", from = {month.first}, until = {month.plus(30).last} }}]
        contact = [{{ name = "The manager", email = "plant@example.org" }}]"""
    needs = 'monitoring = [{ parameter = "copper", every = "month" }, { parameter = "zinc", every = "month" }]'
    return account(keys=keys, point=f'limits = ["cfr-433-existing"]\n{needs}', start=month.first)


def sign(customer):
    customer.main.get_by_text("have read the whole report").click()
    customer.fill({"Your password": OWN_PASSWORD})
    customer.press("Sign and send", times=2)
    customer.sees("A receipt is going to signer@example.org")


def test_round_the_loop(dashboard, tmp_path):
    month = Month.of(date.today()).plus(-2)
    with MailServer() as server:
        site, _, visitor = dashboard(plater(month), ["inspector", "customer"], live=True, settings=server.settings)
        users.change_own_password(site.acting_as(Actor("customer", "customer", ("A",))), PASSWORD, OWN_PASSWORD)
        inspector = visitor().sign_in("inspector", "account?show=Permit")
        inspector.press("Issue it, and keep the copy")
        inspector.sees("The issued copy is kept")
        inspector.press("E-mail it to plant@example.org")
        [permit] = eventually(lambda: server.received)[0].files.values()
        assert "3.38 mg/L" in "".join(page.extract_text() for page in PdfReader(io.BytesIO(permit)).pages)
        inspector.go("compliance?show=Records&record=signature-agreement")
        inspector.fill({"Full name": "The manager", "Title": "President"})
        inspector.fill({"E-mail address for receipts": "signer@example.org"})
        inspector.press("Add the record")
        inspector.sees("This is record")

        customer = visitor().sign_in("customer", f"portal?period={month}", OWN_PASSWORD)
        expect(customer.main.get_by_label("Pollutant, row 2")).to_have_value("Zinc")
        (tmp_path / "scan.pdf").write_bytes(b"%PDF-1.4")
        customer.upload(tmp_path / "scan.pdf")
        customer.fill({"Collected on, row 1": f"{month}-10", "Result, row 1": "9"})
        customer.fill({"Average gallons a day at A": "12,000", "Gallons on the highest day at A": "15,000"})
        customer.press("Save the draft")
        customer.sees("It is attached, but no results were read from it")
        customer.go(f"portal?period={month}").press("Check the report")
        customer.sees(f"Zinc, {month.in_words}, at A: none of 1")
        customer.sees("166% over the daily maximum of 3.38 mg/L")
        sign(customer)
        receipt = eventually(lambda: server.received[1:])[0]
        assert hashlib.sha256(*receipt.files.values()).hexdigest() in receipt.text
        assert [each.value for each in readings.in_force(site)] == [9]

        inspector.go("").follow("Reports to review")
        inspector.column("Industry").get_by_role("link").click()
        inspector.main.get_by_text("Return it", exact=True).click()
        inspector.fill({"Why it is returned": "Zinc is missing"})
        inspector.press("Return the report")
        assert "Zinc is missing" in eventually(lambda: server.received[2:])[0].text

        customer.go(f"portal?period={month}").sees("was returned: Zinc is missing")
        (tmp_path / "lab.csv").write_text(f"Sample Date,Analyte,Result,Units\n{month}-10,Zinc,400,ug/L\n")
        customer.upload(tmp_path / "lab.csv")
        customer.fill({"Result, row 1": "4"})
        customer.press("Check the report")
        customer.sees("18.3% over the daily maximum")
        sign(customer)
        assert sorted(each.value for each in readings.in_force(site)) == [0.4, 9]
        inspector.go("reports").column("Industry").get_by_role("link").click()
        inspector.sees("Accepting it takes away 1 violating result")
        inspector.press("Accept")
        inspector.sees("is accepted")
        assert sorted(each.value for each in readings.in_force(site)) == [0.4, 4]

        [finding] = [each for each in findings.search(site, findings.Filter(kinds=["limit"])) if each.basis == "daily"]
        inspector.go(f"findings?finding={finding.id}").main.get_by_text("Draft a notice").click()
        inspector.pick("Action", "Notice of violation")
        inspector.fill({"The letter": "Dear manager:\n\n$findings\n\nCall us by $respond_by."})
        inspector.press("Record this action")
        inspector.sees("Nothing has been sent")
        inspector.press("E-mail it to plant@example.org")
        [notice] = eventually(lambda: server.received[4:])[0].files.values()
        assert "Call us by" in PdfReader(io.BytesIO(notice)).pages[0].extract_text()

        customer.go("portal?show=Notices").main.get_by_text("Reply", exact=True).click()
        customer.fill({"Your reply": "A rinse tank overflowed."})
        customer.press("Send the reply")
        customer.sees("The reply is on record")
        inspector.go(f"findings?finding={finding.id}").sees("A rinse tank overflowed.")
    assert len(records.search(site, kind="periodic-report")) == 2


def test_an_inspection_on_a_phone(dashboard, tmp_path):
    site, _, visitor = dashboard(plater(Month.of(date.today())))
    inspector = visitor()
    inspector.page.set_viewport_size({"width": 390, "height": 800})
    inspector.go("inspections").sees("No inspection of it is on record")
    answers = inspector.main.get_by_test_id("stForm").get_by_test_id("stButtonGroup")
    answers.nth(0).get_by_text("Yes", exact=True).click()
    answers.nth(3).get_by_text("No", exact=True).click()
    inspector.fill({"Note on item 4": "Calibrate the pH probe", "Notes": "The lid was off the tank"})
    Image.new("RGB", (800, 600), "teal").save(tmp_path / "tank.jpg")
    inspector.upload(tmp_path / "tank.jpg")
    inspector.press("Save the inspection", times=2)
    inspector.sees("with 1 deficiency")
    inspector.sees("The lid was off the tank")
    assert inspector.main.evaluate("main => main.scrollWidth <= main.clientWidth")
    assert any(page.images for page in PdfReader(io.BytesIO(inspector.download("inspection-"))).pages)
    inspector.go("compliance?show=Due").sees("Correct: Calibrate the pH probe")
    assert len(records.search(site, kind="inspection")) == 1
