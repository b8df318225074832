"""Who is acting, and what each role may do."""

from dataclasses import dataclass
from enum import Enum
from typing import Literal

Role = Literal["administrator", "inspector", "clerk", "viewer", "customer"]


class Right(Enum):
    READ = "see the utility's records"
    READ_OWN = "see this account"
    SUBMIT = "submit a report"
    RECORD = "change readings and reports"
    ENFORCE = "act on findings and records"
    BILL = "change bills"
    EDIT_ACCOUNTS = "change accounts and permits"
    ADMINISTER = "change the site's setup"


_STAFF = {Right.READ, Right.READ_OWN}
RIGHTS: dict[Role, set[Right]] = {
    "administrator": set(Right),
    "inspector": _STAFF | {Right.SUBMIT, Right.RECORD, Right.ENFORCE, Right.EDIT_ACCOUNTS},
    "clerk": _STAFF | {Right.SUBMIT, Right.BILL},
    "viewer": _STAFF,
    "customer": {Right.READ_OWN, Right.SUBMIT},
}


@dataclass(frozen=True)
class Actor:
    name: str
    role: Role = "administrator"
    accounts: tuple[str, ...] = ()

    def may(self, right: Right, account: str | None = None) -> bool:
        return right in RIGHTS[self.role] and (self.role != "customer" or account in self.accounts)
