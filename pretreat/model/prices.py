"""The prices in one rate of a tariff or a surcharge schedule, as its file has them: listed, set and raised."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from copy import deepcopy
from decimal import ROUND_HALF_UP, Decimal
from typing import Any, NamedTuple

from pretreat.model.numbers import figure
from pretreat.model.parameters import Catalog, words
from pretreat.model.schedules import SurchargeRate
from pretreat.model.tariffs import Rate

Document = Mapping[str, Any]
UNITS = {"kgal": "1,000 gallons", "ccf": "CCF"}
# A raise keeps at least so many decimals, or a price by the gallon or the pound might not move.
_PLACES = {"amount": 2, "price": 4}


class Price(NamedTuple):
    label: str
    # The table that holds it, and its key there.
    holder: dict[str, Any]
    key: str

    @property
    def value(self) -> Decimal:
        return Decimal(str(self.holder[self.key]).replace("$", "").replace(",", ""))


def of(rate: Document, catalog: Catalog) -> list[Price]:
    """Each with a label of its own."""
    found = [price for charge in rate.get("charge", []) for price in _of_charge(charge)]
    for each in rate.get("pollutant", []):
        pounds = "pound" if each.get("per_pounds", 1) == 1 else f"{each['per_pounds']} pounds"
        found.append(Price(f"{catalog[each['parameter']].name} over {each['threshold']}, per {pounds}", each, "price"))
    seen = Counter[str]()
    for place, price in enumerate(found):
        seen[price.label] += 1
        if seen[price.label] > 1:
            found[place] = price._replace(label=f"{price.label} ({seen[price.label]})")
    return found


def _of_charge(charge: dict[str, Any]) -> Iterator[Price]:
    conditions = (_condition(key, value) for key, value in charge.get("when", {}).items() if key != "billing_unit")
    name = ", ".join([charge["name"], *conditions])
    if charge["type"] == "fixed":
        yield Price(name, charge, "amount")
    if charge["type"] == "capacity":
        yield Price(f"{name}, per MGD", charge, "price")
    for block in charge.get("blocks", []):
        first = Decimal(str(block.get("over", 0)))
        volume = f"{figure(first * 1000, 12)} gallons" if charge["unit"] == "kgal" else f"{figure(first, 12)} CCF"
        over = f", over the first {volume}" if first else ""
        yield Price(f"{name}, per {UNITS[charge['unit']]}{over}", block, "price")
    measure = charge.get("by", "").replace("_", " ")
    for band in charge.get("bands", []):
        top = f"up to {band['up_to']}" if "up_to" in band else "above that"
        yield Price(f"{name}, {measure} {top}", band, "amount")
    if "beyond" in charge:
        yield Price(f"{name}, {measure} beyond the last band", charge["beyond"], "price")


def _condition(key: str, value: object) -> str:
    name = key.replace("_", " ")
    if isinstance(value, bool):
        return name if value else f"not {name}"
    if isinstance(value, dict):
        value = " and ".join(f"{side.replace('_', ' ')} {number}" for side, number in value.items())
    return f"{name} {value}"


def by_label(rate: Document, catalog: Catalog) -> dict[str, Decimal]:
    return {price.label: price.value for price in of(rate, catalog)}


def with_values(rate: Document, catalog: Catalog, values: Mapping[str, Decimal]) -> Document:
    """By their labels. The others stay."""
    for price in of(changed := deepcopy(rate), catalog):
        price.holder[price.key] = values.get(price.label, price.holder[price.key])
    return changed


def are_alike(one: Document, other: Document) -> bool:
    """In what they mean, however they are written."""
    model = SurchargeRate if "pollutant" in one else Rate
    try:
        return model.model_validate(one) == model.model_validate(other)
    except ValueError:
        return False


def raised(rate: Document, catalog: Catalog, percent: Decimal) -> Document:
    """Each is rounded half up: to the cent, a unit price to four decimals, or to as many as it had."""

    def after(price: Price) -> Decimal:
        places = max(_PLACES[price.key], -int(price.value.as_tuple().exponent))
        return (price.value * (100 + percent) / 100).quantize(Decimal(1).scaleb(-places), ROUND_HALF_UP)

    return with_values(rate, catalog, {price.label: after(price) for price in of(rate, catalog)})


def plain_rows(rate: Document) -> list[dict[str, Any]] | None:
    """A row for each fixed charge, block of volume and minimum. None if the rate has more to it than that."""
    rows: list[dict[str, Any]] = []
    for charge in rate.get("charge", []):
        shared: dict[str, Any] = {key: charge[key] for key in ("name", "citation", "code")}
        if charge["type"] == "fixed":
            rows.append(shared | {"per": "minimum" if charge.get("tops_up") else "bill", "price": charge["amount"]})
        for block in charge.get("blocks", []):
            rows.append({**shared, "per": charge["unit"], "over": block.get("over") or None, "price": block["price"]})
    try:
        rebuilt = Rate.model_validate({"charge": charges(rows)})
    except ValueError:
        return None
    return rows if rebuilt == Rate.model_validate({"charge": rate.get("charge", [])}) else None


def charges(rows: Sequence[Document]) -> list[dict[str, Any]]:
    """From `plain_rows`. Rows by volume with one name are the blocks of one charge. A minimum counts all the rest."""
    grouped = defaultdict(list)
    for row in rows:
        grouped[row["name"], row["per"]].append(row)
    found: dict[str, dict[str, Any]] = {}
    for (name, per), own in sorted(grouped.items(), key=lambda each: each[0][1] == "minimum"):
        code = own[0].get("code") or "-".join(words(name.replace("%", "")))
        if not code[:1].isalpha() or code in found or code.startswith("surcharge"):
            code = f"charge-{len(found) + 1}"
        charge = {"type": "volume" if per in UNITS else "fixed", "code": code, "name": name}
        if per in UNITS:
            charge |= {"unit": per, "blocks": _blocks(name, own)}
        elif len(own) > 1 or own[0].get("over"):
            raise ValueError(f"{name} is not by volume, so give it one row, and no first units that are left out")
        else:
            charge |= {"amount": own[0]["price"]} | ({"tops_up": list(found)} if per == "minimum" else {})
        found[code] = charge | {"citation": own[0]["citation"]}
    return list(found.values())


def _blocks(name: str, rows: list[Document]) -> list[dict[str, Any]]:
    by_start = dict(sorted((row.get("over") or 0, row["price"]) for row in rows))
    if len(by_start) < len(rows):
        raise ValueError(f"two rows of {name} begin at the same volume; say what the second is over")
    ends = [*list(by_start)[1:], None]
    blocks = ({"over": over, "up_to": end} for over, end in zip(by_start, ends, strict=True))
    return [
        {key: value for key, value in block.items() if value} | {"price": by_start[block["over"]]} for block in blocks
    ]
