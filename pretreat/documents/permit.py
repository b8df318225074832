"""A permit, as PDF and as Word."""

import io
from collections.abc import Iterator

from reportlab.platypus import Flowable, Spacer

from pretreat.documents import pdf
from pretreat.site.permits.content import Block, Heading, PermitText, Table
from pretreat.site.site import Site

_EXAMPLE = "This wording is an example. Have your attorney fit it to your ordinance before you issue a permit with it."


def _flowables(block: Block) -> Iterator[Flowable]:
    if isinstance(block, Heading):
        yield from pdf.heading(block.text)
        return
    yield pdf.table(block.header, block.rows, block.shares, padding=3) if isinstance(block, Table) else pdf.text(block)
    yield Spacer(0, 8)


def permit_pdf(site: Site, text: PermitText) -> bytes:
    story = pdf.letterhead(site.settings, text.title)
    if text.is_example:
        story += [pdf.text(_EXAMPLE, pdf.SMALL), Spacer(0, 8)]
    story += (flowable for block in text.blocks for flowable in _flowables(block))
    return pdf.render(story, f"{text.title}, of account {text.account}: {text.name}", text.stamp)


def permit_docx(site: Site, text: PermitText) -> bytes:
    from docx import Document  # slow to load
    from docx.oxml import OxmlElement
    from docx.shared import Inches, Pt

    document = Document()
    document.core_properties.title = pdf.printable(text.title)[:250]
    document.core_properties.author = pdf.printable(site.settings.name)[:250]
    document.core_properties.comments = ""
    document.styles["Normal"].font.name = "Calibri"
    document.styles["Normal"].font.size = Pt(10.5)
    [page] = document.sections
    page.left_margin = page.right_margin = Inches(1)
    page.header.paragraphs[0].add_run(text.stamp).bold = True
    page.footer.paragraphs[0].text = pdf.printable(f"{text.title}, of account {text.account}: {text.name}")
    document.add_heading(pdf.printable(text.title), 0)
    opening = [f"{site.settings.name}\n{site.settings.address}".strip(), *([_EXAMPLE] if text.is_example else [])]
    for block in (*opening, *text.blocks):
        if isinstance(block, Heading):
            document.add_heading(pdf.printable(block.text), 1)
        elif isinstance(block, Table):
            table = document.add_table(0, len(block.header), "Table Grid")
            table.autofit = False
            for column, share in zip(table.columns, block.shares, strict=True):
                column.width = Inches(6.5 * share)
            for row in (block.header, *block.rows):
                for cell, words in zip(table.add_row().cells, row, strict=True):
                    cell.paragraphs[0].add_run(pdf.printable(words)).bold = row is block.header
            table.rows[0]._tr.get_or_add_trPr().append(OxmlElement("w:tblHeader"))  # repeats it on each page
            document.add_paragraph().paragraph_format.space_after = Pt(0)
        else:
            document.add_paragraph(pdf.printable(block))
    document.save(buffer := io.BytesIO())
    return buffer.getvalue()
