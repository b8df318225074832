"""The wording of letters and permits. A template is plain substitution, so that it cannot run code."""

from collections.abc import Sequence
from string import Template
from typing import NamedTuple

from pretreat.model.errors import Refused, unknown
from pretreat.model.localtime import day_in_words
from pretreat.model.schema import decoded_text
from pretreat.site.site import Site


class Fields(NamedTuple):
    """Those that a kind of template may have. Each of `lists` stands for a table or a passage, and is needed."""

    words: Sequence[str]
    lists: Sequence[str]


_OF_ACCOUNT = ("utility", "date", "contact", "account_id", "account_name", "account_address", "permit")
LETTER = Fields((*_OF_ACCOUNT, "sender", "respond_by", "reference", "penalty"), ("findings",))
PERMIT = Fields(
    (*_OF_ACCOUNT, "effective", "expires"), ("outfalls", "limits", "monitoring", "reports", "slug_control", "schedule")
)


def file_of(name: str) -> str:
    return f"templates/{name}.txt"


def checked(text: str, fields: Fields, place: str) -> Template:
    template = Template(text)
    known = [*fields.words, *fields.lists]
    used = template.get_identifiers()
    problems = [unknown("field", field, known) for field in used if field not in known]
    if not template.is_valid():
        problems.append("A $ must begin a field. Write $$ for a dollar sign.")
    problems += [f"It must have ${field}, where that is listed." for field in fields.lists if field not in used]
    if problems:
        raise Refused(f"{place} was not accepted:", problems)
    return template


def load(site: Site, name: str, fields: Fields) -> Template:
    if not (paths := site.packs.files(file_of(name))):
        raise Refused(f"The response plan names the template '{name}'. Add it as config/{file_of(name)}.")
    return checked(decoded_text(paths[-1].read_bytes()), fields, str(paths[-1]))


def is_an_example(site: Site, name: str) -> bool:
    """Whether the site has no wording of its own for it."""
    return not (site.path / "config" / file_of(name)).is_file()


def of_account(site: Site, account: str) -> dict[str, str]:
    terms = site.roster()[account].as_of(site.today)
    return {
        "utility": site.settings.name,
        "date": day_in_words(site.today),
        "contact": terms.contact[0].name if terms.contact else "The authorized representative",
        "account_id": terms.id,
        "account_name": terms.name,
        "account_address": terms.address or "",
        "permit": next((permit.number for permit in terms.permit if permit.covers(site.today)), "none in force"),
    }
