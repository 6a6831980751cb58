"""The numbers and nouns of a sentence about a result."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from estimators.indicators import TFR
from estimators.notices import LISTED, Notice, note
from fertility_atlas.results.result import AnalysisResult

REPLACEMENT = 2.1  # children per woman
CLEAR = 0.9  # the probability from which something is said to be clear
LIKELY = 0.8  # and from which it is said to be likely
MOST_NAMED_AREAS = 3  # areas are named up to this many, and counted beyond


def digits(result: AnalysisResult) -> int:
    """The number of decimals for a result's values.

    It follows the indicator or the values' size. Official figures get no more than their table
    gave.
    """
    return result.cache.recall("digits", None, lambda: _choose_digits(result))


def _choose_digits(result: AnalysisResult) -> int:
    estimates = result.table["estimate"].dropna().to_numpy()
    decimals = result.indicator.digits
    if not result.indicator.is_birth_rate and estimates.any():
        typical = np.median(np.abs(estimates)) or np.abs(estimates).max()
        decimals = int(np.clip(2 - np.floor(np.log10(typical)), 0, 6))
    return _decimals_in(estimates, decimals) if result.is_official else decimals


def _decimals_in(figures: np.ndarray, most: int) -> int:
    """The fewest decimals that write these figures exactly, up to `most`."""
    for decimals in range(most):
        if np.allclose(figures, figures.round(decimals)):
            return decimals
    return most


def supported_digits(error: float) -> int:
    """The decimals that end at the first digit of a standard error."""
    return int(np.clip(-np.floor(np.log10(error)), 0, 9)) if error > 0 else 0


def rounded_births(births: float) -> float:
    """An expected number of births, to the two digits that its error supports."""
    return float(f"{births:.2g}")


def to_digits(value: float, decimals: int, signed: bool = False) -> Notice:
    """A number to so many decimals, which each language writes in its own way."""
    without_minus_zero = round(float(value), decimals) + 0.0
    sign = "+" if signed and without_minus_zero else ""
    return Notice(f"{{value:{sign}.{decimals}f}}", {"value": without_minus_zero})


def format_value(result: AnalysisResult, value: float) -> Notice:
    """A value with the result's number of decimals."""
    return to_digits(value, digits(result))


def format_direct(result: AnalysisResult, value: float) -> Notice:
    """A direct figure as printed. An official one has no more decimals than its table gave."""
    if not result.problem.evidence.is_official:
        return format_value(result, value)
    figures = result.table["direct"].dropna().to_numpy()
    return to_digits(value, _decimals_in(figures, digits(result)))


def with_unit(result: AnalysisResult, value: Notice) -> Notice:
    if not result.indicator.is_birth_rate:  # then the unit is not known
        return value
    return Notice("{value} {unit}", {"value": value, "unit": Notice(result.indicator.unit)})


def percent(probability: float) -> Notice:
    """A probability as a percentage from 1% to 99%, as nothing here is certain."""
    return Notice("{chance:.0%}", {"chance": float(np.clip(probability, 0.01, 0.99))})


def indicator_name(result: AnalysisResult) -> Notice:
    """The indicator's name as it stands after "the"."""
    name = Notice(result.indicator.noun or result.indicator.short)
    return note("official {indicator}", indicator=name) if result.is_official else name


def is_of_replacement(result: AnalysisResult) -> bool:
    return result.indicator is TFR and result.target == REPLACEMENT


def threshold(result: AnalysisResult) -> Notice:
    """The value that estimates are set against, in words.

    It is called a target only if the analyst set it.
    """
    if is_of_replacement(result):
        return note("replacement ({value})", value=result.target)
    if result.analysis.report.target is not None:
        return note("the target ({value})", value=result.target)
    if result.indicator.is_relative:
        return note("the expected level ({value})", value=result.target)
    if result.indicator.sums_ages:
        return note("the threshold of {value}", value=result.target)
    return note("the threshold of {value} per 1,000", value=result.target)


def threshold_label(result: AnalysisResult) -> Notice:
    """The label of the threshold's line in a chart."""
    if is_of_replacement(result):
        return note("Replacement ({value})", value=result.target)
    if result.analysis.report.target is None:
        return note("Threshold ({value})", value=result.target)
    return note("Target ({value})", value=result.target)


def is_from_a_survey(result: AnalysisResult) -> bool:
    """Whether the direct figures are a sample's, and not official or a table's counts."""
    areas = result.problem.areas
    is_of_counts = areas["women"].isna().all() and areas["size"].notna().any()
    return not (result.problem.evidence.is_official or is_of_counts)


def _map_level(result: AnalysisResult) -> str:
    return result.geography.level if result.geography else "area"


def area_noun(result: AnalysisResult) -> Notice:
    nouns = {"district": note("district"), "province": note("province")}
    return nouns.get(_map_level(result), note("area"))


def areas_noun(result: AnalysisResult) -> Notice:
    nouns = {"district": note("districts"), "province": note("provinces")}
    return nouns.get(_map_level(result), note("areas"))


def count_of_areas(result: AnalysisResult, count: int) -> Notice:
    """A number of areas with its noun, such as "11 districts"."""
    noun = area_noun(result) if count == 1 else areas_noun(result)
    return Notice("{count} {noun}", {"count": count, "noun": noun})


def part_of_areas(result: AnalysisResult, count: int, total: int) -> Notice:
    """A part of the areas, such as "7 of 11 districts" or "all 11 districts".

    A count of none needs a sentence of its own.
    """
    if count < total:
        return note("{count} of {areas}", count=count, areas=count_of_areas(result, total))
    if total == 1:
        return note("this {area}", area=area_noun(result))
    if total == 2:
        return note("both {areas}", areas=areas_noun(result))
    return note("all {areas}", areas=count_of_areas(result, total))


def list_in_words(items: Sequence[str | Notice]) -> Notice:
    """A list in words, such as "A, B and C"."""
    if len(items) == 1 or len(items) > LISTED:
        return Notice("{items}", {"items": list(items)})
    return note("{first} and {second}", first=list(items[:-1]), second=items[-1])


def names_or_count(result: AnalysisResult, names: pd.Series, total: int) -> Notice:
    """Some of `total` areas: by name if they are few, and else by number."""
    if len(names) <= MOST_NAMED_AREAS and len(names) < total:
        return list_in_words(list(names))
    return part_of_areas(result, len(names), total)


def join_sentences(*sentences: Notice | None, by: str = " ") -> Notice:
    """Several sentences as one notice, without those that are None."""
    fields = {f"s{position}": sentence for position, sentence in enumerate(sentences) if sentence}
    return Notice(by.join(f"{{{name}}}" for name in fields), fields)


def non_empty(*sentences: Notice | None) -> list[Notice]:
    """The sentences that have something to say: those that are not None."""
    return [sentence for sentence in sentences if sentence]


def whole_name(result: AnalysisResult, province: str) -> str | Notice:
    """A province's name, or for "" that of the whole map."""
    if province:
        return province
    return note("the region") if _map_level(result) == "area" else note("Indonesia")


def as_a_whole(result: AnalysisResult, province: str) -> Notice:
    """A name such as "Jambi as a whole", so that the province is not taken for its city."""
    return note("{name} as a whole", name=whole_name(result, province))
