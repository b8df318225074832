"""Forms that say what is wrong beside the field, keep what was typed, and never act twice."""

import re
from collections.abc import Callable, Mapping
from datetime import date
from types import TracebackType
from typing import Any, Self

import streamlit as st

from dashboards.parts.navigation import memory
from dashboards.parts.text import escaped
from pretreat.model.errors import Refused
from pretreat.model.localtime import EARLIEST, LATEST

Values = dict[str, Any]


class Form:
    """Each success gives the form a new identity, so a second click lands on a form that is no longer there.

    The browser asks before anybody leaves a `guarded` one with edits in it.
    """

    def __init__(self, name: str, border: bool = True, guarded: bool = False) -> None:
        self._memory = memory()
        self._name = f"form {name}"
        self.key = f"{name}-{self._memory.get(self._name, 0)}"
        place = st.container(key=f"guarded-{self.key}") if guarded else st
        self._form = place.form(self.key, border=border, enter_to_submit=False)
        self._fields: dict[str, tuple[Any, Callable[[Any], Any], bool, Any]] = {}

    def __enter__(self) -> Self:
        self._form.__enter__()
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        self._form.__exit__(kind, error, trace)

    def field(
        self, name: str, widget: Callable[[str], Any], parse: Callable[[Any], Any] = lambda v: v, needed: bool = False
    ) -> None:
        """`widget` is given its key. `parse` may raise ValueError or a refusal, which is shown under the field."""
        with st.container(gap=None):
            self._fields[name] = widget(f"{self.key}-{name}"), parse, needed, st.empty()

    def text(
        self,
        name: str,
        label: str,
        value: object = None,
        parse: Callable[[str], Any] = str,
        needed: bool = False,
        **options: Any,
    ) -> None:
        widget = st.text_area if options.pop("long", False) else st.text_input
        shown = "" if value is None else str(value)
        self.field(
            name,
            lambda key: widget(escaped(label), shown, key=key, **options),
            lambda v: parse(v if "type" in options else v.strip()),
            needed,
        )

    def day(self, name: str, label: str, value: date | None = None, needed: bool = True) -> None:
        self.field(
            name,
            lambda key: st.date_input(escaped(label), value, EARLIEST, LATEST, key=key, format="MM/DD/YYYY"),
            needed=needed,
        )

    def choice(
        self, name: str, label: str, options: Mapping[Any, str], value: object = None, needed: bool = True
    ) -> None:
        keys = list(options)
        if needed and len(keys) == 1:
            value = keys[0]
        index = keys.index(value) if value in keys else None
        self.field(
            name,
            lambda key: st.selectbox(escaped(label), keys, index, options.__getitem__, key=key, placeholder=""),
            needed=needed,
        )

    def several(self, name: str, label: str, options: Mapping[Any, str], value: Any = (), needed: bool = False) -> None:
        chosen = [each for each in value if each in options]
        self.field(
            name,
            lambda key: st.multiselect(
                escaped(label), list(options), chosen, options.__getitem__, key=key, placeholder=""
            ),
            needed=needed,
        )

    def row(self) -> Any:
        """The fields that are added within it stand side by side, where there is room."""
        return st.container(horizontal=True, key=f"fields-{self.key}-{len(self._fields)}")

    def checkbox(self, name: str, label: str, value: bool = False, needed: bool = False) -> None:
        self.field(name, lambda key: st.checkbox(escaped(label), value, key=key), needed=needed)

    def files(self, name: str, label: str) -> None:
        def widget(key: str) -> Any:
            return st.file_uploader(escaped(label), accept_multiple_files=True, key=key, max_upload_size=25)

        self.field(name, widget, lambda found: [(file.name, file.getvalue()) for file in found])

    def submit(self, actions: Mapping[str, Callable[[Values], str | None]], is_main: bool = True) -> None:
        """One button for each action, which is given the fields' values and says what it did.

        One that says None has only shown something, and the form stays as it is.
        """
        with st.container(horizontal=True):
            pressed = [
                action
                for place, (label, action) in enumerate(actions.items())
                if st.form_submit_button(
                    escaped(label),
                    type="primary" if is_main and not place else "secondary",
                    key=f"{self.key}-do-{label}",
                )
            ]
        if not pressed or (values := self._values()) is None:
            return
        try:
            said = pressed[0](values)
        except Refused as refusal:
            self._show(refusal)
            return
        if said is None:
            return
        self._memory["said"] = said
        self._memory[self._name] = self._memory.get(self._name, 0) + 1
        st.rerun()

    def _values(self) -> Values | None:
        values = {}
        wrong = False
        for name, (raw, parse, needed, slot) in self._fields.items():
            empty = raw is None or (isinstance(raw, str) and not raw.strip())
            try:
                if needed and (empty or raw is False or (isinstance(raw, list) and not raw)):
                    raise ValueError("This is needed.")
                values[name] = None if empty else parse(raw)
            except (ValueError, Refused) as error:
                slot.markdown(_beside(str(error)))
                wrong = True
        if wrong:
            st.error("Nothing was saved. See the note under each field that needs fixing.")
        return None if wrong else values

    def _show(self, refusal: Refused) -> None:
        """A problem goes under the innermost field that its place names."""
        elsewhere = []
        beside: dict[str, list[str]] = {}
        for problem in refusal.problems:
            place, _, reason = problem.partition(": ")
            steps = [step.split(" ")[0] for step in place.split(" > ")]
            inside = [f"point.{step}" for step in steps[steps.index("point") + 1 :]] if "point" in steps else steps
            if name := next((step for step in inside if step in self._fields), None):
                beside.setdefault(name, []).append(
                    reason if name.endswith(steps[-1]) else f"{place.rpartition(' > ')[2]}: {reason}"
                )
            else:
                elsewhere.append(problem)
        for name, reasons in beside.items():
            self._fields[name][3].markdown(_beside("\n".join(reasons)))
        headline = (
            "Nothing was saved. See the note under each field that needs fixing."
            if beside
            else str(refusal).partition("\n")[0]
        )
        st.error(escaped("\n".join([headline, *elsewhere])))


def _beside(problem: str) -> str:
    """Without the quotes and keys that the same message has for somebody who edits a file."""
    problem = re.sub(r'(\w+) = "([^"]*)"', r"\1 \2", problem).replace(" in quotes,", ",").replace("`", "")
    return "  \n".join(
        f":red[:material/error: {escaped(line[:1].upper() + line[1:])}]" for line in problem.splitlines()
    )


def button(name: str, label: str, action: Callable[[], str], is_main: bool = True) -> None:
    """A form with nothing to fill in."""
    with Form(name, border=False) as form:
        form.submit({label: lambda _: action()}, is_main)


def with_message(sentence: str, action: Callable[[Values], object]) -> Callable[[Values], str]:
    """For an action whose message is always the same."""

    def run(values: Values) -> str:
        action(values)
        return sentence

    return run
