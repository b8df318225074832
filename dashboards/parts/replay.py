"""What past months would have been under other limits or rates."""

from dashboards.parts.tables import table
from dashboards.parts.text import answer
from pretreat.site.billing.what_if import Replay


def show_replay(replay: Replay) -> None:
    answer("info", replay.headline)
    revenue = [
        {
            "Industry": each.name,
            "Before": each.before,
            "After": each.after,
            "Change": each.after - each.before,
            "Months left out": each.months_left_out,
        }
        for each in replay.revenue
        if each.before != each.after or each.months_left_out
    ]
    violations = [{"Industry": v.name, "Change": v.change, "Violation": v.summary} for v in replay.violations]
    table("what-if", revenue or violations, "")
