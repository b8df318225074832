"""Industrial pretreatment monitoring and billing for sewer utilities.

The public API is what `__all__` names, and the methods of the site that `open_site` returns.
"""

from pretreat.api import OpenSite, open_site
from pretreat.model.errors import Refused

__all__ = ["OpenSite", "Refused", "open_site"]
