"""The report of an inspection, with its photographs."""

import io

from PIL import Image, ImageOps
from reportlab import platypus
from reportlab.platypus import Flowable, KeepTogether, Spacer

from pretreat.documents import pdf
from pretreat.model.localtime import day_in_words
from pretreat.model.numbers import count
from pretreat.site.fieldwork.inspections import Visit
from pretreat.site.site import Site

MOST_PIXELS = (1400, 1400)
SIDE = pdf.WIDTH / 2 - 12


def _photograph(name: str, data: bytes) -> list[Flowable]:
    """Upright and small. The record keeps the original."""
    try:
        picture = ImageOps.exif_transpose(Image.open(io.BytesIO(data), formats=("JPEG", "PNG", "WEBP")))
        picture.thumbnail(MOST_PIXELS)
        picture.convert("RGB").save(small := io.BytesIO(), "JPEG", quality=82)
    except (OSError, ValueError, SyntaxError, Image.DecompressionBombError):
        return [pdf.text(f"{name} is kept with the record, and cannot be shown here.", pdf.SMALL)]
    scale = SIDE / max(picture.size)
    shown = platypus.Image(small, picture.width * scale, picture.height * scale, hAlign="LEFT")
    return [shown, pdf.text(name, pdf.SMALL)]


def inspection_report(site: Site, visit: Visit) -> bytes:
    account = site.roster()[visit.account].on(visit.day)
    unchecked = sum(check.answer == "not checked" for check in visit.checks)
    outcome = count(len(visit.deficiencies), "deficiency", "deficiencies") if visit.deficiencies else "No deficiency"
    story = [
        *pdf.letterhead(site.settings, "Inspection report"),
        *pdf.facts(
            Industry=f"{account.name} ({account.id})\n{account.address or ''}".strip(),
            Date=f"{day_in_words(visit.day)}, {'announced' if visit.is_announced else 'unannounced'}",
            Inspector=site.actor.name,
            Met_with=visit.met_with,
            Outcome=f"{outcome} found." + (f" Not checked: {count(unchecked, 'item')}." if unchecked else ""),
        ),
    ]
    if visit.deficiencies and visit.correct_by:
        story += pdf.heading(f"To be corrected by {day_in_words(visit.correct_by)}")
        story += (pdf.text(f"{number}. {each.deficiency}") for number, each in enumerate(visit.deficiencies, 1))
    rows: list[list[pdf.Cell]] = [
        [each.item, pdf.text(each.answer, pdf.HEAD if each.answer == "no" else pdf.CELL), each.note]
        for each in visit.checks
    ]
    story += [*pdf.heading("Checklist"), pdf.table(["Item", "Answer", "Note"], rows, (0.48, 0.16, 0.36))]
    if visit.notes:
        story += [*pdf.heading("Notes"), pdf.text(visit.notes)]
    pictures: list[pdf.Cell] = [_photograph(*each) for each in visit.photographs]
    for place in range(0, len(pictures), 2):
        pair = pdf.columns([*pictures[place : place + 2], ""][:2], (0.5, 0.5))
        story.append(KeepTogether([*([] if place else [pdf.text("Photographs", pdf.HEADING)]), pair]))
    story += [Spacer(0, 28), pdf.text("Inspector's signature: ______________________________    Date: ______________")]
    return pdf.render(story, f"Inspection of {account.name}, {day_in_words(visit.day)}")
