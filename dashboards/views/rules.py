"""What do we hold industries to, and what do we charge?"""

from functools import partial

from dashboards.editors.packs import edit_packs
from dashboards.editors.pollutants import edit_pollutants
from dashboards.parts.navigation import begin, section

site = begin("rules")
section(
    site,
    {
        "Limits": partial(edit_packs, site, "limits"),
        "Rates": partial(edit_packs, site, "tariffs"),
        "Surcharge": partial(edit_packs, site, "surcharges"),
        "Pollutants": partial(edit_pollutants, site),
    },
)
