"""Mistakes that a person can fix."""

from collections.abc import Iterable
from difflib import get_close_matches


class Refused(Exception):
    """Nothing was changed. The message names the place and the remedy."""

    def __init__(self, message: str, problems: Iterable[str] = ()) -> None:
        self.problems = list(problems)
        super().__init__("\n".join([message, *(f"  - {problem}" for problem in self.problems)]))


class Forbidden(Refused):
    """The person's role does not allow it."""


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known word, or lists them if they are few."""
    choices = sorted(known)
    by_lower_case = {choice.lower(): choice for choice in choices}
    if near := get_close_matches(word.lower(), by_lower_case, n=1, cutoff=0.7):
        return f" Did you mean '{by_lower_case[near[0]]}'?"
    return f" Choose from: {', '.join(choices)}." if 0 < len(choices) <= 24 else ""


def unknown(noun: str, word: str, known: Iterable[str]) -> str:
    return f"There is no {noun} '{word}'.{suggestion(word, known)}"


def required(text: str | None, what: str = "a reason") -> str:
    if not text or not text.strip():
        raise Refused(f"Give {what}; it is kept in the audit trail.")
    return text.strip()
