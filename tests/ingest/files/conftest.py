import shutil

import pytest

from pretreat.site.opening import open_site
from tests.ingest.files.file_support import ACCOUNTS
from tests.support import Clock, apply


@pytest.fixture(scope="session")
def reader(empty_site, tmp_path_factory):
    """One site for all the tests that only read files, and store nothing."""
    site = open_site(
        shutil.copytree(empty_site, tmp_path_factory.mktemp("reader") / "site"), Clock("2026-12-01"), environment={}
    )
    apply(site, ACCOUNTS)
    yield site
    site.close()


@pytest.fixture
def site(make_site):
    return make_site(ACCOUNTS, "[billing]\nrecord_payments = true")
