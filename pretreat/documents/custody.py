"""A chain-of-custody form, to take into the field (40 CFR 403.8(f)(2)(vii) and 403.12(o))."""

from reportlab.platypus import Flowable, PageBreak, Spacer

from pretreat.documents import pdf
from pretreat.model.localtime import day_in_words
from pretreat.site.fieldwork.sampling import Custody, Filling
from pretreat.site.site import Site

_ASK = "Ask the laboratory"


def _bottle_row(number: int, filling: Filling) -> list[pdf.Cell]:
    bottle = filling.bottle
    what = [pdf.text(bottle.name if bottle else "Other", pdf.HEAD), pdf.text(", ".join(filling.analyses), pdf.CELL)]
    handling = [f"{bottle.container}. {bottle.preservative}.", bottle.holding] if bottle else [_ASK, _ASK]
    return [str(number), what, filling.sample_type, *handling, ""]


def _page(site: Site, form: Custody) -> list[Flowable]:
    account = form.terms.on(form.day)
    in_the_field = [each for each in form.fillings if each.bottle and each.bottle.id == "field"]
    bottles = [each for each in form.fillings if each not in in_the_field]
    story = [
        *pdf.letterhead(site.settings, "Chain of custody"),
        *pdf.facts(
            Industry=f"{account.name} ({account.id}), {(account.address or '').replace(chr(10), ', ')}".rstrip(", "),
            Outfall=form.point,
            Planned_for=day_in_words(form.day),
        ),
        Spacer(0, 8),
        pdf.to_fill_in(["Sample number", "Sampled by (name)", "Laboratory"], [[" "] * 3], (0.26, 0.37, 0.37)),
    ]
    if any(each.sample_type == "composite" for each in bottles):
        header = ["Composite began (date, time)", "Ended (date, time)", "By flow or by time", "Gallons that day"]
        story += [Spacer(0, 6), pdf.to_fill_in(header, [[" "] * 4], (0.3, 0.28, 0.22, 0.2))]
    if bottles:
        header = ["No.", "Analyses", "Type", "Container and preservative", "Holding time", "Date and time filled"]
        rows = [_bottle_row(*each) for each in enumerate(bottles, 1)]
        story += [*pdf.heading("Bottles"), pdf.to_fill_in(header, rows, (0.06, 0.18, 0.12, 0.35, 0.13, 0.16))]
        story.append(pdf.text("Preserve a grab within 15 minutes, and keep a composite at 6 C or less.", pdf.SMALL))
    if in_the_field:
        rows = [[name, "", "", ""] for each in in_the_field for name in each.analyses]
        header = ["Within 15 minutes", "Result", "Time", "Meter, and when calibrated"]
        story += [*pdf.heading("Measured in the field"), pdf.to_fill_in(header, rows, (0.28, 0.2, 0.17, 0.35))]
    header = ["Given up by (signature)", "Received by (signature)", "Date and time", "Seal intact? Cooler, C"]
    return [*story, *pdf.heading("Custody"), pdf.to_fill_in(header, [["\n"] * 4] * 3, (0.3, 0.3, 0.18, 0.22))]


def custody_form(site: Site, forms: list[Custody]) -> bytes:
    story = [flowable for form in forms for flowable in (*_page(site, form), PageBreak())]
    return pdf.render(story[:-1], f"Chain of custody: {forms[0].terms.name}, {day_in_words(forms[0].day)}")
