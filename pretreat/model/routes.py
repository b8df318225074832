"""Who is told about which findings."""

from typing import Annotated
from urllib.parse import quote, urlencode

from pydantic import AfterValidator, Field

from pretreat.model.errors import unknown
from pretreat.model.findings import KINDS, Severity
from pretreat.model.schema import EmailAddress, Strict, Text, named_in
from pretreat.model.settings import MailSettings

ADDRESS = r"^\w+://\S*$"
BY_MAIL = "mailto://"


def _kind(kind: str) -> str:
    if kind not in KINDS:
        raise ValueError(unknown("kind of finding", kind, KINDS))
    return kind


FindingKind = Annotated[str, AfterValidator(_kind)]


class Route(Strict):
    """An empty `kinds` or `accounts` means all of them."""

    name: Text
    url: Annotated[str, Field(pattern=ADDRESS, repr=False)] = BY_MAIL
    # In place of `url`: these people, through the site's mail server.
    to: tuple[EmailAddress, ...] = ()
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

    def through(self, mail: MailSettings | None) -> "Route":
        """With its whole address, if it is to people."""
        if not (self.to and mail):
            return self
        mode = "insecure" if mail.security == "none" else mail.security
        query = {"smtp": mail.host, "mode": mode, "from": mail.sender, "to": ",".join(self.to)}
        login = f"{quote(mail.user, safe='')}:{quote(mail.password, safe='')}@" if mail.user else ""
        scheme = "mailto" if mail.security == "none" else "mailtos"
        url = f"{scheme}://{login}{mail.host}:{mail.port}?{urlencode(query, quote_via=quote)}"
        return self.model_copy(update={"url": url})

    def wants(self, severity: str, kind: str, account: str) -> bool:
        return (
            severity in self.severities and kind in (self.kinds or [kind]) and account in (self.accounts or [account])
        )
