"""Which areas lie above or below replacement, a target or another threshold."""

import pandas as pd

from estimators.notices import Notice, note
from estimators.small_area import decisions
from fertility_atlas.results.result import AnalysisResult
from fertility_atlas.text import scope
from fertility_atlas.text.wording import (
    CLEAR,
    MOST_NAMED_AREAS,
    area_noun,
    count_of_areas,
    indicator_name,
    is_from_a_survey,
    join_sentences,
    list_in_words,
    names_or_count,
    part_of_areas,
    threshold,
)


def _on_each_side(result: AnalysisResult, above: int, below: int, total: int) -> Notice:
    """The counts on each side of the threshold, as a clause.

    An example is "above replacement (2.1) in 7 of 11 districts and below it in 4".
    """
    sides = [
        (above, note("above {threshold} in {areas}"), note("above it in {count}")),
        (below, note("below {threshold} in {areas}"), note("below it in {count}")),
        (
            total - above - below,
            note("at {threshold} in {areas}"),
            note("exactly at it in {count}"),
        ),
    ]
    clauses: list[Notice] = []
    for count, as_first_clause, as_later_clause in sides:
        if count:
            template = as_later_clause.template if clauses else as_first_clause.template
            areas = part_of_areas(result, count, total)
            clauses.append(note(template, threshold=threshold(result), areas=areas, count=count))
    return list_in_words(clauses)


def figures_on_each_side(result: AnalysisResult, table: pd.DataFrame) -> Notice:
    """The clause that counts the figures on each side as they stand, whatever their errors."""
    above = table["estimate"] > result.target
    below = table["estimate"] < result.target
    return _on_each_side(result, int(above.sum()), int(below.sum()), len(table))


def figure_against_threshold(result: AnalysisResult, figure: float) -> Notice | None:
    """The side that one figure is on as it stands."""
    if result.target is None:
        return None
    if figure == result.target:
        return note("That is exactly at {threshold}.", threshold=threshold(result))
    if figure > result.target:
        return note("That is above {threshold}.", threshold=threshold(result))
    return note("That is below {threshold}.", threshold=threshold(result))


def against_threshold(result: AnalysisResult, table: pd.DataFrame) -> Notice | None:
    """How many of several areas lie on each side, unless the data hardly narrows that down."""
    if result.target is None:
        return None
    total = len(table)
    if not result.is_modelled:  # then the draws would add to the sampling noise
        sides = figures_on_each_side(result, table)
        if is_from_a_survey(result):
            return note("By the survey alone, it is {sides}.", sides=sides)
        return note("It is {sides}.", sides=sides)
    above, low, high = decisions.number_above(scope.draws_of(result, table.index), result.target)
    clearly_above = int((table["p_above_target"] >= CLEAR).sum())
    clearly_below = int((1 - table["p_above_target"] >= CLEAR).sum())
    repeats_the_clear_counts = (  # which `clear_of_threshold` gives
        clearly_above + clearly_below == total
        or (above == total and low <= clearly_above)
        or (above == 0 and total - high <= clearly_below)
    )
    if high - low > total / 2 or repeats_the_clear_counts:
        return None
    if low == high:
        return note("It is {sides}.", sides=_on_each_side(result, above, total - above, total))
    values = {"threshold": threshold(result), "areas": count_of_areas(result, total)}
    if above == total:
        return note("It is above {threshold} in at least {count} of {areas}.", count=low, **values)
    if above == 0:
        return note(
            "It is below {threshold} in at least {count} of {areas}.", count=total - high, **values
        )
    return note(
        "It is above {threshold} in about {above} of {areas} (95% range {low} to {high}), and "
        "below it in the rest.",
        above=above,
        low=low,
        high=high,
        **values,
    )


def _one_area_against_threshold(result: AnalysisResult, row: pd.Series) -> Notice:
    """The side that a lone area is on. Beside its interval, "clearly" must agree with that."""
    chance = row["p_above_target"]
    if chance >= CLEAR and row["lower"] > result.target:
        sentence = note("It is clearly above {threshold}.")
    elif chance >= CLEAR:
        sentence = note("It is probably above {threshold}.")
    elif 1 - chance >= CLEAR and row["upper"] < result.target:
        sentence = note("It is clearly below {threshold}.")
    elif 1 - chance >= CLEAR:
        sentence = note("It is probably below {threshold}.")
    else:
        sentence = note("It is not clearly above or below {threshold}.")
    return note(sentence.template, threshold=threshold(result))


def clear_of_threshold(result: AnalysisResult, table: pd.DataFrame) -> Notice | None:
    """The areas that are above it or below it with a probability of 90%."""
    if result.target is None or result.level_in_doubt or table["p_above_target"].isna().all():
        return None
    chance = table["p_above_target"]
    total = len(table)
    above = table["name"][chance >= CLEAR]
    below = table["name"][1 - chance >= CLEAR]
    values: dict[str, object] = {
        "indicator": indicator_name(result),
        "threshold": threshold(result),
        "area": area_noun(result),
    }
    if total == 1:
        return _one_area_against_threshold(result, table.iloc[0])
    if above.empty and below.empty:
        return note("No {area} is clearly above or below {threshold}.", **values)
    if below.empty:
        values["above"] = names_or_count(result, above, total)
        return join_sentences(
            note("The {indicator} is clearly above {threshold} in {above}.", **values),
            note("No {area} is clearly below it.", **values) if len(above) < total else None,
        )
    values["below"] = names_or_count(result, below, total)
    if above.empty:
        return join_sentences(
            note("The {indicator} is clearly below {threshold} in {below}.", **values),
            note("No {area} is clearly above it.", **values) if len(below) < total else None,
        )
    if min(len(above), len(below)) > MOST_NAMED_AREAS:  # the total has been said
        values["below"] = count_of_areas(result, len(below))
    return note(
        "The {indicator} is clearly above {threshold} in {above}, and clearly below it in {below}.",
        above=names_or_count(result, above, total),
        **values,
    )
