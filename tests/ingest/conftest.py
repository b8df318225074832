import pytest

from pretreat.model.localtime import wall_clock
from tests.rig import Rig


@pytest.fixture
def live_site(make_site):
    """Gives a site on the real clock, and a rig around it."""
    rigs = []

    def make(*arguments, **options):
        site = make_site(*arguments, **options)
        site.clock = wall_clock
        rigs.append(Rig(site.path))
        return site, rigs[-1]

    yield make
    for rig in rigs:
        rig.__exit__()
