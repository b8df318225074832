"""What import-linter cannot see: SQL that goes through the session needs no import."""

import re
from pathlib import Path

ROOT = Path(__file__).parent.parent


def test_only_the_store_runs_queries():
    sources = [path for package in ("pretreat", "ingest", "dashboards") for path in (ROOT / package).rglob("*.py")]
    querying = {
        path.relative_to(ROOT).parts[:2]
        for path in sources
        if re.search(r"\bdb\.(sql|sql_many|one|exec|execute)\(", path.read_text(encoding="utf-8"))
    }
    assert querying == {("pretreat", "store")}
