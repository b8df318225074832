"""The rules that come with no pack: the slug rule, citations and clocks, as far as they apply to one account."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from pretreat.model.packs import Packs
from pretreat.model.program import ClockRule, Standards, utility_of
from pretreat.model.schema import validated

OWN_CITATION = "Sewer use ordinance"


@dataclass(frozen=True)
class Ordinance:
    standards: Standards
    clocks: dict[str, ClockRule]


@lru_cache(maxsize=32)
def ordinance(packs: Packs, utilities: frozenset[str]) -> Ordinance:
    """Without what any other shipped utility's rules gave. The federal rules and the site's own always stay."""

    def applies(utility: str | None) -> bool:
        return utility is None or utility in utilities

    own = packs.own_standards
    standards: dict[str, Any] = packs.standards.model_dump()
    for topic, citation in standards["citations"].items():
        if topic not in own.get("citations", {}) and not applies(utility_of(citation)):
            standards["citations"][topic] = OWN_CITATION
    if "citation" not in own.get("slug", {}) and not applies(utility_of(standards["slug"]["citation"])):
        standards["slug"] = standards["slug"] | {"citation": OWN_CITATION} if "slug" in own else None
    clocks = {
        name: clock if applies(clock.utility) else clock.model_copy(update={"citation": clock.federal_citation})
        for name, clock in packs.clocks.items()
        if applies(clock.utility) or clock.federal_citation
    }
    return Ordinance(validated(Standards, standards, "standards.toml"), clocks)
