"""An outfall's limits from those of the streams that are mixed before it (40 CFR 403.6(c) and (e))."""

from collections.abc import Iterator
from fractions import Fraction
from itertools import pairwise

from pretreat.model.accounts import Point, Stream
from pretreat.model.errors import Refused
from pretreat.model.limits import BY_AREA, MASS, Bound
from pretreat.model.localtime import ONE_DAY
from pretreat.model.numbers import figure
from pretreat.model.packs import Packs
from pretreat.model.parameters import Parameter
from pretreat.model.units import Quantity, conversion

MILLIGRAMS_IN_A_POUND = Fraction(45_359_237, 100)
Regulated = list[tuple[Stream, Bound]]


def _gpd(stream: Stream) -> Fraction:
    return stream.flow.to("gpm") * 1440


def derived_bounds(point: Point, parameter: Parameter, packs: Packs) -> Iterator[Bound]:
    """A stream counts as regulated only for the pollutants, and on the bases, that its standard limits."""
    every = [
        (stream, bound)
        for stream in point.stream
        if stream.limits
        for bound in packs.limits[stream.limits].bounds(parameter, point.options)
    ]
    # Dilution changes no limit on pH.
    yield from (bound for _, bound in every if bound.side == "min" or not parameter.is_concentration)
    maximums = [each for each in every if each[1].side == "max" and parameter.is_concentration]
    for basis in dict.fromkeys(bound.basis for _, bound in maximums):
        alike = [each for each in maximums if each[1].basis == basis]
        changes = sorted({day for _, bound in alike for day in (bound.first, bound.until + ONE_DAY)})
        for first, after in pairwise(changes):
            in_force = sorted(
                (each for each in alike if each[1].first <= first <= each[1].until), key=lambda each: each[1].leniency
            )
            strictest = list({id(stream): (stream, bound) for stream, bound in reversed(in_force)}.values())
            if strictest:
                bound = _combined(point, parameter, packs, strictest)
                bound.first, bound.until = first, after - ONE_DAY
                yield bound


def _combined(point: Point, parameter: Parameter, packs: Packs, regulated: Regulated) -> Bound:
    total = sum(map(_gpd, point.stream))
    dilute = sum(_gpd(stream) for stream in point.stream if stream.kind == "dilute")
    process = sum(_gpd(stream) for stream, _ in regulated)
    undiluted = f"({figure(total, 9)} gpd in all - {figure(dilute, 9)} dilute)"
    if any(bound.unit != parameter.unit or packs.limits[stream.limits or ""].times_flow for stream, bound in regulated):
        masses, steps = zip(*(_mass(stream, bound, packs) for stream, bound in regulated), strict=True)
        unit = MASS
        value = sum(masses) * (total - dilute) / process
        formula = f"{figure(sum(masses))} {unit} x {undiluted} / {figure(process, 9)} regulated"
    else:
        unit = regulated[0][1].written.unit
        weighted = sum(bound.value * _gpd(stream) for stream, bound in regulated) / process
        mean = regulated[0][1].written.in_own_unit(weighted, parameter.unit)
        steps = tuple(
            f"{bound.written} in {figure(_gpd(stream), 9)} gpd ({bound.citation})" for stream, bound in regulated
        )
        value = mean * (total - dilute) / total
        formula = f"{figure(mean)} {unit}, their mean by flow, x {undiluted} / {figure(total, 9)}"
    first = regulated[0][1]
    clause = "403.6(e)" if len(point.stream) > 1 else "403.6(c)"
    citation = f"{', '.join(dict.fromkeys(bound.citation for _, bound in regulated))} and {clause}"
    written = Quantity(f"{figure(value, 5)} {unit}", Fraction(value), unit)
    level = first.limit.quantification_level if unit != MASS else None
    limit = first.limit.model_copy(update={"quantification_level": level})
    bound = Bound(limit, "max", written, citation, parameter, packs.limits[regulated[0][0].limits or ""])
    bound.derivation = (*(f"A regulated stream has {step}." for step in steps), f"The limit is {formula} = {written}.")
    return bound


def _mass(stream: Stream, bound: Bound, packs: Packs) -> tuple[Fraction, str]:
    """In pounds a day, and how."""
    if bound.unit == MASS:
        return bound.value, f"{bound.written} ({bound.citation})"
    if bound.unit == BY_AREA:
        if not stream.production:
            raise Refused(
                f'{bound.citation} goes by production. Give the stream one, such as production = "5000 m2/day".'
            )
        pounds = bound.value * stream.production.to("m2/day") / MILLIGRAMS_IN_A_POUND
        how = f"{bound.written} x {stream.production}"
    else:
        factor = packs.standards.pounds_factor
        pounds = conversion(bound.unit, "mg/L").exact(bound.value) * _gpd(stream) / 1_000_000 * Fraction(factor)
        how = f"{bound.written} x {stream.flow} x {factor}"
    return pounds, f"{how} = {figure(pounds)} {MASS} ({bound.citation})"
