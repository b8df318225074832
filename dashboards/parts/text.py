"""Text on a page. Streamlit reads Markdown almost everywhere, and two dollar signs make a formula."""

import re
from collections.abc import Iterable
from typing import Literal

import streamlit as st

Tone = Literal["error", "warning", "success", "info"]
_ICONS = {"error": "error", "warning": "warning", "success": "check_circle", "info": "info"}


def escaped(text: str) -> str:
    """Links, icons and arrows are found even in escaped text, so a space with no width breaks those up."""
    text = re.sub(r"(?<=:)(?=[A-Za-z/+_-])|(?<=@)|(?<=www)(?=\.)|(?<=[-<>])(?=[->=])", "\u200b", text)
    # No more than is needed, since a screen reader is given a label with its backslashes.
    text = re.sub(r"(?m)^([ \t]*\d*)((?<!\d)[-+=]|(?<=\d)[.)])|([\\`*_\[\]<>#|~$:&])", r"\1\\\2\3", text)
    return text.replace("\n", "  \n")


def tone_of(bad: object, doubtful: object, otherwise: Tone = "info") -> Tone:
    if bad:
        return "error"
    return "warning" if doubtful else otherwise


def answer(tone: Tone, sentence: str) -> None:
    """The answer to the page's question. It has an icon as well as a color."""
    getattr(st, tone)(f"**{escaped(sentence.strip())}**", icon=f":material/{_ICONS[tone]}:")


def heading(text: str) -> None:
    st.subheader(escaped(text), anchor=False)


def sentences(lines: Iterable[str]) -> None:
    if text := "\n".join(f"- {escaped(line)}" for line in lines):
        st.markdown(text)


def caption(text: str) -> None:
    st.caption(escaped(text))
