"""The little that runs in the browser. Users' text reaches it only as data, and is never read as markup."""

import json
from functools import cache
from pathlib import Path
from typing import Any

import streamlit as st

FOLDER = Path(__file__).parent


@cache
def stylesheet() -> str:
    return f"<style>{(FOLDER / 'style.css').read_text(encoding='utf-8')}</style>"


@cache
def _component(name: str) -> Any:
    script = "\n".join((FOLDER / f"{each}.js").read_text(encoding="utf-8") for each in ("common", name))
    return st.components.v2.component(name, js=script, isolate_styles=False)


def mount(name: str, key: str, data: object = None, answers: str | None = None) -> Any:
    """Draws a script's widget, and gives what it last sent back under the name `answers`."""
    listeners = {f"on_{answers}_change": lambda: None} if answers else {}
    sent = _component(name)(key=key.replace("_", "-"), data=json.dumps(data), **listeners)
    return sent.get(answers) if answers else None
