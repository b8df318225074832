"""The look that every PDF shares. All text goes through `text`, which keeps it from being read as markup."""

import io
import re
from collections.abc import Sequence
from importlib.resources import files
from typing import Any
from xml.sax.saxutils import escape

from reportlab.lib import colors
from reportlab.lib.enums import TA_RIGHT
from reportlab.lib.pagesizes import letter
from reportlab.lib.styles import ParagraphStyle
from reportlab.lib.units import inch
from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.cidfonts import UnicodeCIDFont
from reportlab.pdfbase.ttfonts import TTFont
from reportlab.pdfgen.canvas import Canvas
from reportlab.platypus import CondPageBreak, Flowable, HRFlowable, Paragraph, SimpleDocTemplate, Spacer, Table

from pretreat.model.settings import Settings

INK, PALE, GRAY, RED = (colors.HexColor(code) for code in ("#1F4E5F", "#EAF1F3", "#55636A", "#B3261E"))
WIDTH = letter[0] - 1.5 * inch - 12  # a frame keeps 6 points on each side

# The fonts built into PDF lack most accented letters.
for _name in ("Regular", "Bold"):
    pdfmetrics.registerFont(TTFont(_name, str(files("font_roboto") / "files" / f"Roboto-{_name}.ttf")))

_ROBOTO_HAS = pdfmetrics.getFont("Regular").face.charToGlyph  # type: ignore[attr-defined]
# Fonts that PDF readers supply, each with an encoding that has the same letters.
_FALLBACKS = {"STSong-Light": "gbk", "HeiseiMin-W3": "shift_jis", "HYSMyeongJo-Medium": "euc_kr"}

BODY = ParagraphStyle("body", fontName="Regular", fontSize=10, leading=14)
CELL = ParagraphStyle("cell", BODY, fontSize=9, leading=12)
SMALL = ParagraphStyle("small", BODY, fontSize=8, leading=10.5, textColor=GRAY)
FINE = ParagraphStyle("fine", BODY, fontSize=8, leading=10.5)
BOLD = ParagraphStyle("bold", BODY, fontName="Bold")
RIGHT = ParagraphStyle("right", BODY, alignment=TA_RIGHT)
BOLD_RIGHT = ParagraphStyle("bold right", BOLD, alignment=TA_RIGHT)
HEAD = ParagraphStyle("head", CELL, fontName="Bold", textColor=INK)
HEADING = ParagraphStyle("heading", BOLD, fontSize=12, leading=16, textColor=INK, spaceBefore=14, spaceAfter=4)
TITLE = ParagraphStyle("title", BOLD, fontSize=16, leading=20, textColor=INK)
LABEL_SHARE = 0.15
Cell = str | Flowable | Sequence[Flowable]


def printable(words: str) -> str:
    return "".join(c for c in words if c.isprintable() or c == "\n")


def text(words: str, style: ParagraphStyle = BODY) -> Paragraph:
    return Paragraph(_with_fallbacks(escape(printable(words))).replace("\n", "<br/>"), style)


def _with_fallbacks(markup: str) -> str:
    """A letter that Roboto lacks would print as nothing. One that no font here has is shown by its number."""

    def in_its_font(found: re.Match[str]) -> str:
        if ord(letter := found[0]) in _ROBOTO_HAS:
            return letter
        for font, encoding in _FALLBACKS.items():
            if letter.encode(encoding, errors="ignore"):
                if font not in pdfmetrics.getRegisteredFontNames():
                    pdfmetrics.registerFont(UnicodeCIDFont(font))
                return f'<font name="{font}">{letter}</font>'
        return f"[U+{ord(letter):04X}]"

    shown = re.sub(r"[^\x00-\x7f]", in_its_font, markup)
    return shown if shown.count("[U+") == markup.count("[U+") else f"{shown} (some letters are not in this font)"


def columns(cells: Sequence[Cell], shares: Sequence[float]) -> Table:
    """Side by side, with no lines."""
    style = [
        ("VALIGN", (0, 0), (-1, -1), "TOP"),
        ("LEFTPADDING", (0, 0), (-1, -1), 0),
        ("RIGHTPADDING", (0, 0), (-1, -1), 0),
    ]
    return Table([list(cells)], [WIDTH * share for share in shares], style=style, splitInRow=30)


def labeled(label: str, content: Sequence[Flowable]) -> Table:
    """A short section, with its heading in the margin."""
    section = columns([text(label, HEAD), content], (LABEL_SHARE, 1 - LABEL_SHARE))
    section.spaceBefore = 4
    return section


def table(
    header: Sequence[Cell],
    rows: Sequence[Sequence[Cell]],
    shares: Sequence[float],
    total: bool = False,
    padding: int = 4,
) -> Table:
    """The header repeats on each page."""
    cells = [
        [text(c, style) if isinstance(c, str) else c for c in row]
        for style, part in ((HEAD, [header]), (CELL, rows))
        for row in part
    ]
    commands: list[tuple[object, ...]] = [
        ("VALIGN", (0, 0), (-1, -1), "TOP"),
        ("BACKGROUND", (0, 0), (-1, 0), PALE),
        ("LINEBELOW", (0, 0), (-1, -1), 0.4, colors.lightgrey),
        ("TOPPADDING", (0, 0), (-1, -1), padding),
        ("BOTTOMPADDING", (0, 0), (-1, -1), padding),
    ]
    commands += [("LINEABOVE", (0, -1), (-1, -1), 1, INK), ("BACKGROUND", (0, -1), (-1, -1), PALE)] if total else []
    return Table(cells, [WIDTH * share for share in shares], style=commands, repeatRows=1, splitInRow=30)  # type: ignore[arg-type]


def facts(**labeled_texts: str) -> list[Flowable]:
    """A line for each that has any text. An underscore in its name is a space."""
    return [labeled(name.replace("_", " "), [text(words)]) for name, words in labeled_texts.items() if words]


def to_fill_in(header: Sequence[Cell], rows: Sequence[Sequence[Cell]], shares: Sequence[float]) -> Table:
    """With boxes that have room for handwriting."""
    boxes = table(header, rows, shares)
    boxes.setStyle([("GRID", (0, 0), (-1, -1), 0.4, colors.gray), ("BOTTOMPADDING", (0, 1), (-1, -1), 12)])
    return boxes


def heading(words: str) -> list[Flowable]:
    """Never alone at the foot of a page. What follows may still be split."""
    return [CondPageBreak(1.2 * inch), text(words, HEADING)]


def letterhead(settings: Settings, title: str) -> list[Flowable]:
    own = [text(settings.name, TITLE), text(settings.address, SMALL)]
    kind = text(title, ParagraphStyle("kind", TITLE, fontSize=13, alignment=TA_RIGHT, textColor=GRAY))
    return [columns([own, kind], (0.58, 0.42)), HRFlowable(width="100%", color=INK, thickness=1.2), Spacer(0, 12)]


def render(story: list[Flowable], title: str, stamp: str = "") -> bytes:
    """The same story gives the same bytes. `stamp`, such as DRAFT, goes on every page."""

    def page(canvas: Canvas, document: SimpleDocTemplate) -> None:
        canvas.setFont("Regular", 8)
        canvas.setFillColor(GRAY)
        footer = text(title if len(title) < 110 else f"{title[:107]}...", SMALL)
        footer.wrapOn(canvas, WIDTH - 0.6 * inch, inch)
        footer.drawOn(canvas, 0.75 * inch + 6, 0.5 * inch - 2.5)
        canvas.drawRightString(letter[0] - 0.75 * inch - 6, 0.5 * inch, f"Page {document.page}")
        canvas.setFont("Bold", 11)
        canvas.setFillColor(RED)
        canvas.drawCentredString(letter[0] / 2, letter[1] - 0.5 * inch, stamp)

    margins: dict[str, Any] = dict.fromkeys(("leftMargin", "rightMargin", "topMargin", "bottomMargin"), 0.75 * inch)
    document = SimpleDocTemplate(buffer := io.BytesIO(), pagesize=letter, title=title, invariant=True, **margins)
    document.build(story, onFirstPage=page, onLaterPages=page)
    return buffer.getvalue()
