"""Sites exactly as a release wrote them. They are never regenerated; a new layout adds another."""

import zipfile
from pathlib import Path

from pretreat.site.opening import open_site
from tests.support import Clock


def copy_of_released_site(folder, name="site-1.0.zip"):
    zipfile.ZipFile(Path(__file__).with_name(name)).extractall(folder)
    return open_site(folder, Clock("2026-06-10"), environment={})
