"""For whatever reads findings or volumes: they are brought up to date first."""

from collections.abc import Sequence

from pretreat.site.checks.changes import mark_changed_rules
from pretreat.site.site import Site
from pretreat.store import stale, state


def catch_up_with_rules(site: Site, accounts: Sequence[str] | None = None) -> None:
    """Findings and volumes are then in step with the data, and with any pack that was just edited.

    Live readings never stop coming, so what a moment cannot finish of them is left to the service, if it is running.
    """
    with site.database.read() as db:
        changed = state.get(db, "rules") != site.rules_fingerprint
        if not (changed or stale.any_waiting(db)):
            return
    from pretreat.site.checks.run import SLICE_SECONDS, catch_up, routine_wait  # every rule, which is slow to load
    from pretreat.site.operations import workers

    if changed:
        with site.database.write() as db:
            mark_changed_rules(site, db)
    with site.database.read() as db:
        in_hand = workers(db, site.clock()) and not stale.any_waiting(db, besides_live=True)
    if not in_hand:
        catch_up(site, accounts, contained=True)
    elif accounts or not routine_wait(site):
        catch_up(site, accounts, seconds=SLICE_SECONDS, contained=True)
