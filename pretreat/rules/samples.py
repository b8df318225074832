"""From stored results to samples: one that arrived twice counts once, a split's halves are one, and parts add up."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import fields
from fractions import Fraction
from typing import Any

from pretreat.model.numbers import figure
from pretreat.model.parameters import Parameter
from pretreat.model.readings import Amount, Result, mean_of, read_only
from pretreat.model.units import conversion
from pretreat.model.wording import listed
from pretreat.rules.context import Context


@read_only
class Combined(Result):
    """One sample that several stored results make."""

    stored: tuple[Result, ...] = ()
    exact: Amount = Amount(None)
    working: str = ""
    # The two results of a split sample.
    halves: tuple[Result, ...] = ()
    # The names of the parts of a sum that were not reported.
    lacking: tuple[str, ...] = ()

    @property
    def amount(self) -> Amount:
        return self.exact

    @property
    def parts(self) -> tuple[Result, ...]:
        return self.stored


def _combined(results: Sequence[Result], amount: Amount, **changes: Any) -> Combined:
    """It is like the first of the results in all else."""
    own = {field.name: getattr(results[0], field.name) for field in fields(Result)}
    own |= {"value": None if amount.value is None else float(amount.value), "qualifier": amount.qualifier}
    stored = tuple(part for result in results for part in result.parts)
    return Combined(**own | changes, stored=stored, exact=amount)


def is_partial(result: Result) -> bool:
    return isinstance(result, Combined) and bool(result.lacking)


def ids_of(results: Iterable[Result]) -> tuple[int, ...]:
    return tuple(part.id for result in results for part in result.parts)


def _in_order(results: Iterable[Result]) -> list[Result]:
    return sorted(results, key=lambda r: (r.at, -(r.value or 0), r.qualifier or "", r.sample_id))


def keyed(results: Iterable[Result]) -> list[tuple[str, Result]]:
    """Gives each result a key that survives a correction and does not depend on the order of arrival."""
    seen: Counter[str] = Counter()
    found = []
    for result in _in_order(results):
        key = f"{result.at}{'d' if result.date_only else ''}/{result.sample_type}/{result.sample_id}"
        seen[key] += 1
        found.append((f"{key}/{seen[key]}", result))
    return found


def _by_day(context: Context, results: Iterable[Result]) -> Iterable[list[Result]]:
    days = defaultdict(list)
    for result in _in_order(results):
        days[context.calendar.day(result.at)].append(result)
    return days.values()


def as_samples(context: Context, results: Iterable[Result]) -> list[Result]:
    """One parameter's results at one point, with each sample once."""
    found = []
    for of_a_day in _by_day(context, results):
        found += _with_splits_joined(context, _without_twins(of_a_day)) if len(of_a_day) > 1 else of_a_day
    return found


def _of_one_collection(one: Result, other: Result) -> bool:
    """Of two results of one day: whether nothing says that they were collected apart."""
    same_time = one.at == other.at or one.date_only or other.date_only
    return same_time and (one.sample_type == other.sample_type or one.type_assumed or other.type_assumed)


def is_twin(one: Result, other: Result) -> bool:
    """Of two results of one day: a result with no sample id is the same as one that has an id and says the same."""
    alike = one.says == other.says and not one.by_another_than(other)
    return bool(one.sample_id) != bool(other.sample_id) and alike and _of_one_collection(one, other)


def _without_twins(results: list[Result]) -> list[Result]:

    nameless = [result for result in results if not result.sample_id]
    found: list[Result] = []
    for result in (result for result in results if result.sample_id):
        twin = next((each for each in nameless if is_twin(each, result)), None)
        if twin:
            nameless.remove(twin)
            stated = twin if result.type_assumed else result
            kind = {"sample_type": stated.sample_type, "type_assumed": stated.type_assumed}
            result = _combined([result, twin], result.amount, split=result.split or twin.split, **kind)
        found.append(result)
    return found + nameless


def _with_splits_joined(context: Context, results: list[Result]) -> list[Result]:
    """Often only one half is marked. Its other half is the likeliest result of the same collection."""
    left = list(results)
    found: list[Result] = []
    for half in (result for result in results if result.split):
        # Two labs may log one sample a few minutes apart.
        others = [
            each for each in left if each is not half and (_of_one_collection(each, half) or _share_an_id(each, half))
        ]
        if half in left and others:
            other = max(others, key=lambda each: (_share_an_id(each, half), each.split, each.at == half.at))
            left = [each for each in left if each is not half and each is not other]
            found.append(_split_sample(context, sorted([half, other], key=lambda each: each.type_assumed)))
    return found + left


def _share_an_id(one: Result, other: Result) -> bool:
    shorter, longer = sorted((one.sample_id, other.sample_id), key=len)
    return bool(shorter) and longer.startswith(shorter)


def _split_sample(context: Context, halves: list[Result]) -> Combined:
    unit = context.packs.parameters[halves[0].parameter].unit
    amount = mean_of([half.amount for half in halves], context.settings.rules.non_detect_share)
    working = f"The sample was split, and its halves were {listed([half.in_words(unit) for half in halves])}."
    return _combined(halves, amount, halves=tuple(halves), working=working)


def sums(context: Context, total: Parameter, results: Iterable[Result]) -> Iterator[Combined]:
    """The total for each day on which any of its parts was reported. Grabs and composites add together."""
    by_part = defaultdict(list)
    for result in results:
        by_part[result.parameter].append(result)
    samples = [sample for part in total.sum_of for sample in as_samples(context, by_part.get(part, ()))]
    for inner in (each for part in total.sum_of if (each := context.packs.parameters[part]).sum_of):
        reported = {context.calendar.day(result.at) for result in by_part[inner.id]}
        own = (r for part in inner.sum_of for r in by_part[part] if context.calendar.day(r.at) not in reported)
        samples += sums(context, inner, own)
    for of_a_day in _by_day(context, samples):
        # A part that is there twice shows that the day had several sets, which go by their times and ids.
        several = len({sample.parameter for sample in of_a_day}) < len(of_a_day)
        sets = defaultdict(list)
        for sample in of_a_day:
            sets[(sample.at, sample.sample_id) if several else None].append(sample)
        yield from (_sum(context, total, parts) for parts in sets.values())


def _sum(context: Context, total: Parameter, samples: list[Result]) -> Combined:
    """What was detected. With no detection, the total is under the highest of the parts' limits of detection."""
    catalog = context.packs.parameters
    amounts: dict[str, list[Amount]] = defaultdict(list)
    for sample in samples:
        amounts[sample.parameter].append(
            sample.amount.times(conversion(catalog[sample.parameter].unit, total.unit).scale)
        )
    parts = {name: mean_of(own, context.settings.rules.non_detect_share) for name, own in sorted(amounts.items())}
    least = total.counts_over.to(total.unit) if total.counts_over else -1
    detected = {
        name: value for name, (value, sign) in parts.items() if sign != "<" and value is not None and value > least
    }
    if detected:
        at_least = any(part.qualifier == ">" for part in parts.values())
        amount = Amount(sum(detected.values(), Fraction()), ">" if at_least else None)
        terms = " + ".join(f"{catalog[name].name} {figure(value)}" for name, value in detected.items())
        working = f"{total.name} is the sum of what was detected: {terms} {total.unit}."
    else:
        amount = Amount(max(part.value or Fraction() for part in parts.values()) or None, "<")
        working = f"None of the parts of {total.name} was detected."
    if total.counts_over:
        working += f" Only what is over {total.counts_over} counts."
    lacking = tuple(catalog[name].name for name in total.sum_of if name not in parts)
    lacking += tuple(name for sample in samples if isinstance(sample, Combined) for name in sample.lacking)
    if lacking:
        working += f" Not reported: {listed(lacking, most=12)}."
    in_order = sorted(samples, key=lambda sample: (sample.sample_type != "composite", sample.at, sample.parameter))
    return _combined(in_order, amount, parameter=total.id, working=working, lacking=lacking, lab_flag="")
