"""One account's share of the imports and of the audit trail."""

from pretreat.model.people import Right
from pretreat.site.site import Site
from pretreat.store import origins, state
from pretreat.store.tables.readings import Origin
from pretreat.store.tables.site import Audit


def imports_of(site: Site, account: str, of_samples: bool = False) -> list[Origin]:
    """Oldest first. With `of_samples`, only those that brought samples or reports, and no logger's export."""
    site.require(Right.READ)
    with site.database.read() as db:
        points = site.roster(db)[account].points
        numbers = origins.of_account(db, account, points)
        return [
            each
            for each in reversed(origins.imports(db, 10**9))
            if (each.id in numbers and not (of_samples and each.kind == "payments"))
            or (not of_samples and any(span[0] in points for span in each.spans))
        ]


def trail_of(site: Site, account: str) -> list[Audit]:
    """Oldest first."""
    imported = {f"import {each.id}" for each in imports_of(site, account)}
    with site.database.read() as db:
        return state.audit_trail_of(db, account, site.roster(db)[account].points, imported)
