"""A customer's statement."""

from reportlab.graphics.shapes import Drawing, Line, Rect, String
from reportlab.platypus import Flowable, Spacer

from pretreat.documents import pdf
from pretreat.documents.explanation import inputs_in_words, notes_beyond
from pretreat.documents.pdf import BOLD, BOLD_RIGHT, CELL, FINE, RIGHT, SMALL, text
from pretreat.model.bills import Bill
from pretreat.model.localtime import Month, day_in_words
from pretreat.model.numbers import dollars, figure
from pretreat.site.site import Site


def statement(site: Site, bill: Bill) -> bytes:
    """An ordinary bill takes one page."""
    month = Month(bill.month)
    story: list[Flowable] = [
        *pdf.letterhead(site.settings, "Sewer service statement"),
        _parties(bill),
        Spacer(0, 8),
        _charges(bill),
    ]
    inputs = inputs_in_words(site, bill)
    sections = {
        "How to pay": _how_to_pay(site, bill),
        "What was measured": [*bill.meter_readings, " ".join(inputs)],
        "Notes": [" ".join(notes_beyond(inputs, bill))],
        "Clauses": [" ".join(f"[{number}] {clause}." for clause, number in _clauses(bill).items())],
    }
    for heading, sentences in sections.items():
        if any(sentences):
            story.append(pdf.labeled(heading, [text(sentence, FINE) for sentence in sentences]))
    if bill.history:
        story.append(pdf.labeled("Volume, in thousands of gallons", [_chart(bill)]))
    stamp = {"issued": "", "draft": "DRAFT - NOT A BILL", "held": "HELD - NOT A BILL"}[bill.status]
    number = f", bill {bill.number}" if bill.number else ""
    return pdf.render(story, f"{month.in_words} statement for account {bill.account}{number}: {bill.name}", stamp)


def _total(bill: Bill) -> str:
    return "not yet known" if bill.total is None else dollars(bill.total)


def _parties(bill: Bill) -> Flowable:
    facts = [text(f"Account {bill.account}", RIGHT), text(f"Service for {bill.period_in_words}", RIGHT)]
    if bill.issued_on and bill.due_on:
        facts.append(text(f"Bill {bill.number}, issued {day_in_words(bill.issued_on)}", RIGHT))
        owed = f" due by {day_in_words(bill.due_on)}" if (bill.total or 0) > 0 else ": nothing to pay"
        facts.append(text(f"{_total(bill)}{owed}", BOLD_RIGHT))
    else:
        facts.append(text(f"{_total(bill)}; the due date is set on issue", BOLD_RIGHT))
    customer = [text(bill.name, BOLD), text(bill.address or ""), Spacer(0, 2), text(bill.tariff or "", SMALL)]
    return pdf.columns([customer, facts], (0.52, 0.48))


def _clauses(bill: Bill) -> dict[str, int]:
    """Each is cited once, under a number."""
    return {clause: number for number, clause in enumerate(dict.fromkeys(line.citation for line in bill.lines), 1)}


def _charges(bill: Bill) -> Flowable:
    """With several outfalls, each one's lines come together, with their subtotal."""
    points = list(dict.fromkeys(line.point for line in bill.lines if line.point))
    groups = {point: [line for line in bill.lines if line.point == point] for point in points if len(points) > 1}
    amount = CELL.clone("amount", alignment=RIGHT.alignment)
    subtotal = pdf.HEAD.clone("subtotal", alignment=RIGHT.alignment)
    clauses = _clauses(bill)
    rows: list[list[pdf.Cell]] = []
    for point, lines in (*groups.items(), (None, [line for line in bill.lines if line.point not in groups])):
        for line in lines:
            name = f"{line.name} at {point}" if point else line.name
            working = text(f"{line.working} [{clauses[line.citation]}]", FINE)
            rows.append([name, working, text(dollars(line.amount), amount)])
        if point:
            total = dollars(sum(line.amount for line in lines))
            rows.append([text(f"Subtotal for {point}", pdf.HEAD), "", text(total, subtotal)])
    rows.append([text("Total", BOLD), "", text(_total(bill), BOLD_RIGHT)])
    header: list[pdf.Cell] = ["Charge", "How it was worked out", text("Amount", subtotal)]
    return pdf.table(header, rows, (0.29, 0.53, 0.18), total=True, padding=2)


def _how_to_pay(site: Site, bill: Bill) -> list[str]:
    settings = site.settings
    where = f", and send it to {', '.join(settings.address.splitlines())}" if settings.address else ""
    how = settings.billing.how_to_pay or f"Make your check payable to {settings.name}{where}."
    number = f" and bill {bill.number}" if bill.number else ""
    return [f"{how} With your payment, give account {bill.account}{number}. {bill.late_payment_terms}".strip()]


def _chart(bill: Bill) -> Drawing:
    """A month with no volume says so, and is not drawn as zero."""
    chart = Drawing(width := pdf.WIDTH * (1 - pdf.LABEL_SHARE), 68)
    last = Month(bill.month)
    slot = width / 12
    tallest = max(bill.history.values()) or 1
    for place, month in enumerate(last.plus(-11).through(last)):
        gallons = bill.history.get(month)
        middle = (place + 0.5) * slot
        height = 36 * (gallons or 0) / tallest
        shade = pdf.INK if month == last else pdf.INK.clone(alpha=0.35)
        chart.add(bar := Rect(middle - slot * 0.34, 20, slot * 0.68, height))
        bar.setProperties({"fillColor": shade, "strokeColor": None})
        for y, label in (
            (24 + height, "no data" if gallons is None else figure(gallons / 1000, 3)),
            (8, month.in_short),
        ):
            chart.add(String(middle, y, label, fontName="Regular", fontSize=7, fillColor=pdf.GRAY, textAnchor="middle"))
    chart.add(Line(0, 20, width, 20, strokeColor=pdf.GRAY, strokeWidth=0.5))
    return chart
