"""Installs the wheel, and then the git URL, in a new environment outside the checkout, and uses each.

Run it with `make wheel-check`.
"""

import json
import os
import subprocess
import sys
import tempfile
import venv
from pathlib import Path
from urllib.request import urlopen

from tests.rig import listening
from tests.support import eventually, free_port

ROOT = Path(__file__).resolve().parent.parent
LAB = "point,timestamp,parameter,value,unit\nEP-1,{year}-01-05,bod,600,mg/L\n" + "".join(
    f"EP-1,{{year}}-01-{day:02},volume,1000,gal\n" for day in range(1, 32)
)


def use(scripts, folder):
    def run(*words):
        return subprocess.run(
            [scripts / "pretreat", *words], cwd=folder, check=True, stdout=subprocess.PIPE, text=True
        ).stdout

    folder.mkdir()
    run("init", ".", "--timezone", "America/Chicago")
    run("apply", "accounts.toml")
    year = json.loads(run("accounts", "list", "--format", "json"))[0]["start"][:4]
    (folder / "lab.csv").write_text(LAB.format(year=year))
    run("import", "lab.csv")
    # 57.86 + 144.16 + 6.27 + 34.37
    assert json.loads(run("bill", f"{year}-01", "--account", "00417", "--format", "json"))[0]["total"] == "242.66"
    run("export", f"{year}-01", "--kind", "industrial")


def demo(scripts, folder):
    port = free_port()
    process = subprocess.Popen(
        [scripts / "pretreat", "demo", "--no-browser"],
        cwd=folder,
        env=os.environ | {"PRETREAT_DASHBOARD__PORT": str(port)},
    )
    try:
        eventually(lambda: listening(port) or process.poll() is not None, 180)
        assert urlopen(f"http://localhost:{port}/findings").status == 200
    finally:
        process.terminate()
    assert process.wait(60) == 0


def main():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        subprocess.run([sys.executable, "-m", "build", "--quiet", "--wheel", "--outdir", folder, ROOT], check=True)
        venv.create(folder / "env", with_pip=True)
        scripts = folder / "env" / ("Scripts" if os.name == "nt" else "bin")
        install = [scripts / "python", "-m", "pip", "install", "--quiet", "--constraint", ROOT / "constraints.txt"]
        subprocess.run([*install, *folder.glob("*.whl")], check=True)
        use(scripts, folder / "from-wheel")
        demo(scripts, folder)
        [views] = (folder / "env").rglob("dashboards/views")
        assert {path.name for path in views.glob("*.py")} == {
            path.name for path in (ROOT / "dashboards/views").glob("*.py")
        }
        subprocess.run([*install, "--force-reinstall", "--no-deps", f"git+{ROOT.as_uri()}"], check=True)
        use(scripts, folder / "from-git")
    print("The wheel and the git URL both install and work.")


if __name__ == "__main__":
    main()
