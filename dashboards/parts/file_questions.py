"""The drop-downs in which a person explains a file: its options, its columns and its unknown words."""

import re
from typing import Any

import streamlit as st

from dashboards.parts.forms import Form, Values
from dashboards.parts.text import caption, escaped, heading
from ingest.files.layout.roles import all_roles, role_in_words
from ingest.files.outcome import Question
from ingest.text.markers import MEANINGS
from ingest.text.vocabulary import vocabulary
from pretreat.model.people import Right
from pretreat.model.units import CONCENTRATION_UNITS
from pretreat.site.admin.analytes import add_analyte
from pretreat.site.monitoring import profiles
from pretreat.site.site import Site

_ACROSS = 4
_MOST_QUESTIONS = 40
_COLUMNS = "What the columns are"
_WORDS = "What its words mean"
# The field that stands for each of the command's options.
_FIELDS = {
    "point": "Point",
    "parameter": "Parameter",
    "unit": "Unit",
    "sample-type": "Sample type",
    "date-order": "Dates like 03/04/2026",
    "timezone": "Time zone",
    "decimal": "Decimal mark",
    "sheet": "Only this sheet",
    "header-line": "Header on line",
    "profile": "Saved profile",
    "correct": "Why they replace the stored values",
    "column": _COLUMNS,
    "result-column": _COLUMNS,
    "map": _COLUMNS,
    "alias": _WORDS,
    "word": _WORDS,
}
_OPTION = re.compile(
    rf"(?P<verb>\b[Gg]ive (?:a )?)?--(?P<flag>{'|'.join(_FIELDS)})\b"
    r"(?: '[^=]*=[A-Z:]+'| [A-Z]{4,}\b"
    r"| '(?P<header>[^=]*)=(?P<choice>[^']*)'| (?P<value>\d+|day-first|point|comma|mg/L|gpm))?"
)


def on_the_page(message: str) -> str:
    """The reader's message, naming this page's fields in place of the command's options."""

    def field(found: re.Match[str]) -> str:
        verb = {"G": "Use ", "g": "use "}.get((found["verb"] or " ")[0], "")
        chosen = f"{found['header']}: {found['choice']}" if found["header"] else found["value"]
        return f"{verb}“{_FIELDS[found['flag']]}”{f' ({chosen})' if chosen else ''}"

    return _OPTION.sub(field, message).replace("`aliases`", "other names")


def _pick(place: Any, key: str, label: str, choices: dict[str, str], placeholder: str = "from the file") -> Any:
    return place.selectbox(escaped(label), list(choices), None, choices.__getitem__, key=key, placeholder=placeholder)


def _points(site: Site) -> dict[str, str]:
    return {point: f"{point}, {terms.name}" for point, terms in site.roster().owners.items()}


def _parameters(site: Site) -> dict[str, str]:
    return {name: each.name for name, each in site.packs.parameters.items()}


def date_order(place: Any, key: str) -> Any:
    return _pick(place, f"{key} dates", _FIELDS["date-order"], {"month-first": "month first", "day-first": "day first"})


def options(site: Site, key: str, refused: bool) -> tuple[dict[str, Any], str | None]:
    """The options, and the profile."""

    def pick(place: Any, flag: str, choices: dict[str, str]) -> Any:
        return _pick(place, f"{key} {flag}", _FIELDS[flag], choices)

    with st.expander("What the file does not say", expanded=refused):
        left, middle, right = st.columns(3)
        given = {
            "point": pick(left, "point", _points(site)),
            "parameter": pick(middle, "parameter", _parameters(site)),
            "unit": right.text_input(_FIELDS["unit"], key=f"{key} unit", placeholder="such as gpm or mg/L"),
            "sample_type": pick(left, "sample-type", {kind: kind for kind in ("grab", "composite", "continuous")}),
            "date_order": date_order(middle, key),
            "timezone": right.text_input(_FIELDS["timezone"], key=f"{key} zone", placeholder="such as UTC-05:00"),
            "decimal": pick(left, "decimal", {"point": "point", "comma": "comma"}),
            "sheet": middle.text_input(_FIELDS["sheet"], key=f"{key} sheet"),
            "header_line": right.number_input(_FIELDS["header-line"], 1, value=None, key=f"{key} header"),
        }
        saved = {profile.name: profile.name for profile in profiles.profiles(site)}
        return given, pick(st, "profile", saved) if saved else None


def _places(number: int) -> list[Any]:
    """Row by row, so that a phone shows them in order."""
    return [place for _ in range(0, number, _ACROSS) for place in st.columns(_ACROSS)][:number]


def columns(site: Site, key: str, first_cells: dict[str, list[str]]) -> tuple[dict[str, str], dict[str, Any]]:
    """The roles that were chosen, and a place under each column in which to say how it was read."""
    roles: dict[str, str] = {}
    read_as: dict[str, Any] = {}
    if not first_cells:
        return roles, read_as
    parameters = _parameters(site)
    choices = {role: role_in_words(role) for role in all_roles(vocabulary(site.packs))} | parameters
    with st.expander(_COLUMNS, expanded=len(first_cells) <= 3 * _ACROSS):
        for place, (header, cells) in zip(_places(len(first_cells)), first_cells.items(), strict=True):
            with place.container(border=True):
                if role := _pick(st, f"{key} column {header}", header, choices, "as it was read"):
                    roles[header] = role
                if role in parameters and (
                    unit := st.text_input("Its unit, if the file gives none", key=f"{key} {header} in")
                ):
                    roles[header] = f"{role}:{unit}"
                st.text("\n".join(cell[:28] for cell in cells))
                read_as[header] = st.empty()
    return roles, read_as


def words(site: Site, key: str, questions: list[Question]) -> dict[str, dict[str, str]]:
    """The `aliases` and `words` that were chosen."""
    given: dict[str, dict[str, str]] = {"aliases": {}, "words": {}}
    if not questions:
        return given
    points = _points(site)
    skip = {"skip": MEANINGS["skip"]}
    choices = {
        "location": {f"@{point}": name for point, name in points.items()} | {"qc": MEANINGS["qc"]} | skip,
        "code": MEANINGS,
        "analyte": _parameters(site) | skip,
    }
    heading(_WORDS)
    caption("Your answers are remembered for files with this header.")
    shown = sorted(questions, key=lambda question: list(choices).index(question.kind))[:_MOST_QUESTIONS]
    for place, question in zip(_places(len(shown)), shown, strict=True):
        word = f"{question.header}:{question.word}" if question.header else question.word
        label = f"{question.kind.capitalize()} “{question.word}”"
        answer = _pick(place, f"{key} {question.kind} {word}", label, choices[question.kind], "not known")
        if answer and answer.startswith("@"):
            given["aliases"][word] = answer[1:]
        elif answer:
            given["words"][word] = answer
    if len(questions) > len(shown):
        caption(f"{len(questions) - len(shown):,} more are asked about when the file is uploaded again.")
    unknown = [each.word for each in questions if each.kind == "analyte" and not site.packs.parameters.match(each.word)]
    if unknown and site.actor.may(Right.EDIT_ACCOUNTS):
        _new_analyte(site, unknown)
    return given


def _new_analyte(site: Site, names: list[str]) -> None:
    def add(values: Values) -> str:
        return f"{add_analyte(site, values['name'], values['unit']).name} is in the catalog now."

    with st.expander("Add an analyte to the catalog"), Form("new-analyte") as form:
        form.choice("name", "Analyte to add", {name: name for name in names})
        form.choice("unit", "Unit to report it in", {unit: unit for unit in CONCENTRATION_UNITS})
        form.submit({"Add it": add})
