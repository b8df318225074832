"""Debian's Chromium, driving a real dashboard. The browser is in another time zone than the site."""

from contextlib import suppress

import pytest
from playwright.sync_api import TimeoutError as PlaywrightTimeout
from playwright.sync_api import expect, sync_playwright

from pretreat.model.localtime import wall_clock
from pretreat.site.admin import users
from tests.rig import Rig, listening, system_program
from tests.support import eventually

PASSWORD = "a few unrelated words"
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
PASTE = """(box, text) => {
    const clipboardData = new DataTransfer();
    clipboardData.setData("text/plain", text);
    box.dispatchEvent(new ClipboardEvent("paste", { clipboardData, bubbles: true, cancelable: true }));
}"""
expect.set_options(timeout=45_000)


class Visitor:
    def __init__(self, browser, port):
        self.address = f"http://localhost:{port}"
        self.page = browser.new_context(viewport={"width": 1300, "height": 1600}, timezone_id="Asia/Tokyo").new_page()
        self.page.set_default_timeout(45_000)
        self.main = self.page.get_by_test_id("stMain")

    def settle(self):
        self.page.wait_for_timeout(150)
        self.page.wait_for_selector('[data-test-script-state="notRunning"]')
        assert "could not be shown" not in self.page.inner_text("body")

    def go(self, path):
        self.page.goto(f"{self.address}/{path}")
        expect(self.page.locator("h1").first).to_be_visible()
        if "/sign-in" not in self.page.url:
            self.settle()
        return self

    def sign_in(self, name, path="", password=PASSWORD):
        self.go(path)
        self.page.get_by_label("Name").fill(name)
        self.page.get_by_label("Password").fill(password)
        self.page.get_by_role("button", name="Sign in").click()
        return self

    def sees(self, text):
        expect(self.page.get_by_text(text).filter(visible=True).first).to_be_visible()
        if "/sign-in" not in self.page.url:
            self.settle()

    def fill(self, fields):
        for label, text in fields.items():
            self.main.get_by_label(label, exact=True).fill(text)

    def pick(self, label, option):
        box = self.main.get_by_role("combobox", name=label, exact=True)

        def chosen():  # the list closes if the page moves under it, as while a section unfolds
            box.blur()
            box.click()
            box.press("ControlOrMeta+a")
            box.press_sequentially(option[:25])
            with suppress(PlaywrightTimeout):
                self.page.get_by_role("option", name=option).first.click(timeout=3000)
                return True
            return False

        eventually(chosen)
        box.blur()  # a list of several choices stays open otherwise
        self.settle()

    def press(self, label, times=1):
        self.main.locator("button").filter(has=self.page.get_by_text(label, exact=True)).first.click(click_count=times)

    def follow(self, label):
        self.main.get_by_role("link", name=label).first.click()

    def paste(self, cell, *rows):
        """Into a grid, as a spreadsheet's clipboard would give the rows."""
        text = "".join("\t".join(map(str, row)) + "\r\n" for row in rows)
        self.main.get_by_label(cell, exact=True).first.evaluate(PASTE, text)

    def set_day(self, label, day):
        field = self.main.get_by_role("group", name=label, exact=True)
        field.get_by_role("spinbutton").first.click()
        self.page.keyboard.type(f"{day:%m%d%Y}")
        self.page.keyboard.press("Escape")
        field.get_by_role("spinbutton").last.blur()

    def column(self, title):
        """The texts of a table's column, as they are shown."""
        return self.main.locator(f'.pt td[data-label="{title}"]')

    def upload(self, path):
        self.main.locator("input[type=file]").first.set_input_files(path)
        self.settle()

    def download(self, label):
        with self.page.expect_download() as download:
            self.follow(label)
        return download.value.path().read_bytes()


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=system_program("chromium"), args=QUIET)
        yield chromium
        chromium.close()


@pytest.fixture
def dashboard(make_site, browser, tmp_path):
    """Gives the site, its rig, and a way to open a browser. Each of `roles` gets a user named after it."""
    rigs, visitors = [], []

    def start(accounts="", roles=(), live=False, settings=""):
        site = make_site(accounts, settings)
        site.clock = wall_clock
        for role in ("administrator", *roles) if roles else ():
            users.add(site, role, role, PASSWORD, ["A"] * (role == "customer"))
        rigs.append(rig := Rig(site.path))
        rig.serve(dashboard=True) if live else rig.command("dashboard")
        eventually(lambda: listening(rig.dashboard_port))

        def visitor():
            visitors.append(Visitor(browser, rig.dashboard_port))
            return visitors[-1]

        return site, rig, visitor

    yield start
    for number, each in enumerate(visitors):
        each.page.screenshot(path=tmp_path / f"visitor-{number}.png")  # for whoever has to fix a failure
        each.page.context.close()
    for rig in rigs:
        rig.__exit__()
