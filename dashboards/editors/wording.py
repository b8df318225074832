"""The utility's own words: what signatories certify, its permits and its letters."""

from dashboards.parts.forms import Form, Values
from dashboards.parts.navigation import choose
from dashboards.parts.text import answer, caption
from pretreat.site.admin.editing import change_settings, text_of
from pretreat.site.compliance import templates
from pretreat.site.compliance.portal import CERTIFICATION
from pretreat.site.permits.issuing import set_wording
from pretreat.site.site import Site


def _certification(site: Site) -> None:
    def save(values: Values) -> str:
        change_settings(site, {"certification": values["text"]})
        return "Saved."

    if not site.settings.certification:
        answer(
            "warning", "Signatories now certify our example. Put in the words that 40 CFR 403.6(a)(2)(ii) prescribes."
        )
        caption(f"The example: {CERTIFICATION}")
    with Form("certification", guarded=True) as form:
        form.text(
            "text", "The certification statement", site.settings.certification, needed=True, long=True, height=200
        )
        form.submit({"Save the wording": save})


def edit_wording(site: Site) -> None:
    letters = {action.template: action.name for action in site.packs.response_plan.action if action.template}
    names = {"certification": "What signatories certify", "permit": "The permit", **letters}
    name = choose("wording", "Of", names)
    if name == "certification":
        return _certification(site)
    before = text_of(site, templates.file_of(name))
    fields = templates.PERMIT if name == "permit" else templates.LETTER

    def save(values: Values) -> str:
        set_wording(site, name, before, values["text"])
        return "Saved."

    if templates.is_an_example(site, name):
        answer("warning", "This is our example. Once you save it, it is your own.")
    with Form(f"wording-{name}", guarded=True) as form:
        form.text("text", "The wording", before, needed=True, long=True, height=520)
        known = ", ".join(f"${field}" for field in (*fields.lists, *fields.words))
        caption(f"These are filled in: {known}. Write $$ for a dollar sign.")
        return form.submit({"Save the wording": save})
