"""Who is told about which findings."""

from typing import Annotated

from pydantic import AfterValidator, Field

from pretreat.model.errors import unknown
from pretreat.model.findings import KINDS, Severity
from pretreat.model.schema import Strict, Text, named_in

ADDRESS = r"^\w+://\S*$"


def _kind(kind: str) -> str:
    if kind not in KINDS:
        raise ValueError(unknown("kind of finding", kind, KINDS))
    return kind


FindingKind = Annotated[str, AfterValidator(_kind)]


class Route(Strict):
    """An empty `kinds` or `accounts` means all of them."""

    name: Text
    url: Annotated[str, Field(pattern=ADDRESS, repr=False)]
    severities: tuple[Severity, ...] = Field(("violation",), min_length=1)
    kinds: tuple[FindingKind, ...] = ()
    accounts: tuple[Annotated[str, named_in("accounts", "account")], ...] = ()
    # Gathered into one message a day.
    digest: bool = False
    # An escalation: sent only if nobody has acknowledged the finding by then.
    after_minutes: Annotated[int, Field(ge=0, le=100_000)] = 0
    # Only findings assigned to this person, when they are assigned and when their facts change.
    assignee: Text | None = None

    @property
    def service(self) -> str:
        """All of the address that is safe to show, since the rest holds its secrets."""
        return self.url.partition(":")[0]

    def wants(self, severity: str, kind: str, account: str) -> bool:
        return (
            severity in self.severities and kind in (self.kinds or [kind]) and account in (self.accounts or [account])
        )
