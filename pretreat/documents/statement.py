"""A customer's statement."""

from reportlab.graphics.shapes import Drawing, Line, Rect, String
from reportlab.platypus import Flowable, KeepTogether, Spacer

from pretreat.documents import pdf
from pretreat.documents.explanation import inputs_in_words, notes_beyond
from pretreat.documents.pdf import BOLD, BOLD_RIGHT, CELL, HEADING, RIGHT, SMALL, text
from pretreat.model.bills import Bill
from pretreat.model.localtime import Month, day_in_words
from pretreat.model.numbers import dollars, figure
from pretreat.site.site import Site


def statement(site: Site, bill: Bill) -> bytes:
    month = Month(bill.month)
    total = "not yet known" if bill.total is None else dollars(bill.total)
    facts = [text(f"Account {bill.account}", RIGHT), text(f"Service for {month.in_words}", RIGHT)]
    if bill.issued_on and bill.due_on:
        facts.append(text(f"Bill {bill.number}, issued {day_in_words(bill.issued_on)}", RIGHT))
        owed = f"{total} due by {day_in_words(bill.due_on)}" if (bill.total or 0) > 0 else f"{total}: nothing to pay"
        facts.append(text(owed, BOLD_RIGHT))
    else:
        facts.append(text(f"{total}; the due date is set on issue", BOLD_RIGHT))
    customer = [text(bill.name, BOLD), text(bill.address or ""), Spacer(0, 4), text(bill.tariff or "", SMALL)]
    several = len({line.point for line in bill.lines if line.point}) > 1
    rows: list[list[pdf.Cell]] = [
        [
            [
                text(f"{x.name}{f' at {x.point}' if x.point and several else ''}"),
                text(x.working, CELL),
                text(x.citation, SMALL),
            ],
            text(dollars(x.amount), RIGHT),
        ]
        for x in bill.lines
    ]
    header: list[pdf.Cell] = [
        "Charge, and how it was worked out",
        text("Amount", pdf.HEAD.clone("right", alignment=RIGHT.alignment)),
    ]
    story: list[Flowable] = [
        *pdf.letterhead(site.settings, "Sewer service statement"),
        pdf.columns([customer, facts], (0.52, 0.48)),
        Spacer(0, 12),
        pdf.table(header, [*rows, [text("Total", BOLD), text(total, BOLD_RIGHT)]], (0.8, 0.2), total=True),
    ]
    inputs = inputs_in_words(site, bill)
    for heading, sentences in (("What was measured", inputs), ("Notes", notes_beyond(inputs, bill))):
        story += [*pdf.heading(heading), *(text(sentence, CELL) for sentence in sentences)] if sentences else []
    if bill.history:
        story.append(KeepTogether([text("Twelve months of volume, in thousands of gallons", HEADING), _chart(bill)]))
    stamp = {"issued": "", "draft": "DRAFT - NOT A BILL", "held": "HELD - NOT A BILL"}[bill.status]
    number = f", bill {bill.number}" if bill.number else ""
    return pdf.render(story, f"{month.in_words} statement for account {bill.account}{number}: {bill.name}", stamp)


def _chart(bill: Bill) -> Drawing:
    """A month with no volume says so, and is not drawn as zero."""
    chart = Drawing(pdf.WIDTH, 112)
    last = Month(bill.month)
    slot = pdf.WIDTH / 12
    tallest = max(bill.history.values()) or 1
    for place, month in enumerate(last.plus(-11).through(last)):
        gallons = bill.history.get(month)
        middle = (place + 0.5) * slot
        height = 76 * (gallons or 0) / tallest
        shade = pdf.INK if month == last else pdf.INK.clone(alpha=0.35)
        chart.add(bar := Rect(middle - slot * 0.34, 20, slot * 0.68, height))
        bar.setProperties({"fillColor": shade, "strokeColor": None})
        for y, label in (
            (24 + height, "no data" if gallons is None else figure(gallons / 1000, 3)),
            (8, month.in_short),
        ):
            chart.add(String(middle, y, label, fontName="Regular", fontSize=7, fillColor=pdf.GRAY, textAnchor="middle"))
    chart.add(Line(0, 20, pdf.WIDTH, 20, strokeColor=pdf.GRAY, strokeWidth=0.5))
    return chart
