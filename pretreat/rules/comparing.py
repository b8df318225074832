"""One sample, or the mean of some days, held against a limit."""

from collections.abc import Sequence
from datetime import date

from pretreat.model.limits import Bound
from pretreat.model.numbers import count, figure
from pretreat.model.readings import Result, SampleType, mean_of
from pretreat.rules.context import Context
from pretreat.rules.daily_values import DailyValue, result_ids
from pretreat.rules.samples import Combined, ids_of
from pretreat.rules.verdict import OUTCOMES, Comparison, Evidence, outcome

_ALONE: dict[SampleType, Evidence] = {"grab": "grab", "composite": "composite", "continuous": "analyzer"}
_IN_A_MEAN: dict[SampleType, Evidence] = _ALONE | {"grab": "grab for a composite"}


def occasion(context: Context, result: Result) -> str:
    noun = "reading" if result.sample_type == "continuous" else result.sample_type
    label = f" {result.sample_id}" if result.sample_id else ""
    return f"in the {noun}{label} of {context.calendar.in_words(result.at, result.date_only)}"


def lab_remarks(*results: Result) -> tuple[str, ...]:
    return tuple(dict.fromkeys(f"The lab qualified a result with {r.lab_flag}." for r in results if r.lab_flag))


def assumptions(*results: Result) -> tuple[str, ...]:
    assumed = (result.sample_type for result in results if result.type_assumed)
    return tuple(f"The sample type was not given, so {kind} was assumed." for kind in dict.fromkeys(assumed))


def compare_sample(context: Context, key: str, sample: Result, bound: Bound) -> Comparison:
    """A split sample is its mean, or its worse half for what is never averaged. Halves that disagree leave a doubt."""
    amount = sample.amount
    verdict = outcome(amount, bound)
    remarks = lab_remarks(sample)
    if isinstance(sample, Combined):
        remarks += (sample.working,) if sample.working else ()
    if isinstance(sample, Combined) and sample.halves:
        halves = [half.amount for half in sample.halves]
        outward = -1 if bound.side == "max" else 1
        worse = min(halves, key=lambda half: (OUTCOMES.index(outcome(half, bound)), outward * (half.value or 0)))
        if bound.any_detection or context.packs.parameters[sample.parameter].never_averaged:
            amount = worse
            verdict = outcome(worse, bound)
        elif verdict == "complies" and outcome(worse, bound) == "broken":
            verdict = "undetermined"
    if bound.must_last and verdict == "broken":
        verdict = "undetermined"
        remarks += () if sample.in_series else ("One sample cannot show how long that lasted.",)
    return Comparison(
        key=key,
        evidence=_ALONE[sample.sample_type],
        bound=bound,
        amount=amount,
        outcome=verdict,
        start=sample.at,
        end=sample.sample_end,
        occasion=occasion(context, sample),
        remarks=remarks,
        assumptions=assumptions(sample),
        results=ids_of([sample]),
    )


def compare_mean(
    context: Context, unit: str, values: Sequence[DailyValue], bound: Bound, words: str, first: date, last: date
) -> Comparison:
    """The mean of the daily values, as of the days from `first` to `last`."""
    share = context.settings.rules.non_detect_share
    average = mean_of([value.amount for value in values], share)
    samples = [sample for value in values for sample in value.results]
    working = [value.working(unit) for value in values]
    if len(values) > 1 and average.value is not None:
        number = f"{average.qualifier or ''}{figure(average.value)}"
        working.append(f"The mean of {count(len(values), 'daily value')} is {number} {unit}.")
    if average.qualifier != "<" and any(sample.qualifier == "<" for sample in samples):
        working.append(f"A non-detect counts as {context.settings.rules.non_detect_words}.")
    # A quantification level excuses results, and not a mean that has a quantified one in it.
    verdict = outcome(average, bound, is_quantified=any(outcome(each.amount, bound) == "broken" for each in values))
    if len(samples) == 1 and verdict == "complies":
        verdict = compare_sample(context, "", samples[0], bound).outcome
    start, end = context.calendar.span(first, last)
    return Comparison(
        key=str(first),
        evidence=_IN_A_MEAN[values[0].sample_type],
        bound=bound,
        amount=average,
        outcome=verdict,
        start=start,
        end=end,
        occasion=words,
        remarks=lab_remarks(*samples),
        assumptions=assumptions(*samples),
        working=tuple(working),
        results=result_ids(values),
    )
