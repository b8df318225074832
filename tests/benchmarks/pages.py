"""How long each page takes, for 300 industries with 2,000 findings and a year of hourly flow and pH."""

import shutil
import time
from statistics import median

from playwright.sync_api import sync_playwright

from dashboards.parts.navigation import PAGES
from pretreat.site.billing import bills
from pretreat.site.compliance import findings
from tests.benchmarks import city, row
from tests.browser.conftest import QUIET, Visitor
from tests.rig import Rig, listening
from tests.support import eventually

# From when the browser asks for the page to when Streamlit says that all of it has been sent and drawn.
RERUN = """() => new Promise((done, fail) => {
    setTimeout(fail, 30000);
    const app = document.querySelector('[data-test-script-state]'), start = performance.now();
    new MutationObserver((_, watcher) => {
        if (app.dataset.testScriptState === 'notRunning') { watcher.disconnect(); done(performance.now() - start) }
    }).observe(app, {attributeFilter: ['data-test-script-state']});
    [...document.querySelectorAll('[data-testid=stSidebarNavLink]')].find(a => a.pathname === '/' + PATH).click();
})"""


def page_seconds(site, paths):
    """The times of five visits, each by its link from another page."""
    with Rig(site.path) as rig, sync_playwright() as playwright:
        rig.command("dashboard")
        eventually(lambda: listening(rig.dashboard_port))
        visitor = Visitor(
            playwright.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET), rig.dashboard_port
        )
        visitor.go("setup")
        found = {}
        for path in paths:
            times = []
            for _ in range(5):
                visitor.page.evaluate(RERUN.replace("PATH", repr("data" if path == "portal" else "portal")))
                time.sleep(0.5)
                times.append(visitor.page.evaluate(RERUN.replace("PATH", repr(path))) / 1000)
                visitor.settle()
                time.sleep(0.5)
            found[path] = times
        return found


def every_page(folder):
    site, months = city(folder, 316, 12, violations=2000)
    for month in months[:-2]:
        bills.issue(site, month)
    industries = sum(terms.kind == "industrial" for terms in site.roster().values())
    size = f"{industries} industries and {findings.count(site, findings.Filter()):,} findings"
    for path, times in page_seconds(site, ["" if name == "today" else name for name in PAGES]).items():
        row(
            f"The {PAGES[path or 'today'][1]} page, at {size}",
            f"{median(times):.2f} s; the first visit {times[0]:.2f} s",
            "under 1 s",
            median(times) < 1,
        )
