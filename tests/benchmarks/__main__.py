import os
import platform
import sys
import tempfile
from pathlib import Path

from tests.benchmarks import bills, files, history, large_city, mqtt, pages

BENCHMARKS = {
    "start": history.start_up,
    "import": files.big_import,
    "files": files.real_files,
    "lab": files.lab_results,
    "backlog": mqtt.backlog,
    "alerts": mqtt.alerts,
    "city": large_city.large_city,
    "bills": bills.month_of_bills,
    "history": history.ten_times,
    "pages": pages.every_page,
}

for name in [name for name in os.environ if name.startswith("PRETREAT_")]:
    del os.environ[name]
print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}\n")
print("| Work | Measured | Target | Met |\n|---|---|---|---|")
for name in sys.argv[1:] or BENCHMARKS:
    with tempfile.TemporaryDirectory() as folder:
        BENCHMARKS[name](Path(folder))
