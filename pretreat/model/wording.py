"""Lists, as a sentence gives them."""

from collections.abc import Sequence


def listed(parts: Sequence[str], most: int | None = None) -> str:
    """ "A, B and C". Past `most`, the rest are only counted: "A, B and 7 more"."""
    if most is not None and len(parts) > most:
        parts = [*parts[:most], f"{len(parts) - most:,} more"]
    if len(parts) < 2:
        return "".join(parts)
    return f"{', '.join(parts[:-1])} and {parts[-1]}"
