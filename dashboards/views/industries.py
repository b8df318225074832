"""Who do we regulate, and who needs us?"""

from dashboards.parts import kept
from dashboards.parts.navigation import address, begin, link
from dashboards.parts.tables import table
from dashboards.parts.text import answer, caption, tone_of
from pretreat.model.localtime import day_in_words
from pretreat.model.people import Right
from pretreat.site.compliance.industries import Industry, industries

site = begin("industries")
standing = kept.noncompliance.at_once(site)
labels = dict.fromkeys(standing.near, "⚠ near") | dict.fromkeys(standing.in_snc, "✖ In SNC")
every = sorted(industries(site), key=lambda each: labels.get(each.terms.id, ""), reverse=True)


def row_of(industry: Industry) -> dict[str, object]:
    return {
        "Industry": industry.terms.name,
        "Number": industry.terms.id,
        "SNC": labels.get(industry.terms.id, ""),
        "Open violations": industry.open_violations,
        "Class": industry.user_class,
        "Category": ", ".join(industry.terms.categories),
        "Permit expires": industry.permit_expires,
        "Last inspected": industry.last_inspected,
        "Last sampled": industry.last_sampled,
    }


in_snc = len(standing.in_snc & {each.terms.id for each in every})
violating = sum(bool(each.open_violations) for each in every)
unsampled = sum(not each.last_sampled for each in every)
answer(
    tone_of(in_snc, violating),
    f"Industries: {len(every):,}. In significant noncompliance: {in_snc:,}. With open violations: {violating:,}. "
    f"Never sampled: {unsampled:,}.",
)
links = [address("account", account=each.terms.id) for each in every]
table("industries", list(map(row_of, every)), "There are none yet.", links)
caption(f"SNC is for the six months to {day_in_words(standing.ended.month.last)}.")
if site.actor.may(Right.EDIT_ACCOUNTS):
    link("setup", "Add an industry")
