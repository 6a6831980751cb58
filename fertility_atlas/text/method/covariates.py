"""The covariates by their plain names, and what they go with."""

import numpy as np
import pandas as pd

from estimators.notices import Notice, note
from estimators.small_area.fit import Z_95
from fertility_atlas.covariates.people import CHILD_WOMAN_RATIO
from fertility_atlas.results.result import AnalysisResult
from fertility_atlas.results.summaries.effects import effects
from fertility_atlas.text.wording import (
    indicator_name,
    supported_digits,
    to_digits,
    with_unit,
)

_ROUNDS_TO_ONE_PERCENT = 0.005

EFFECT_DEFINITION = note(
    "An effect runs from the 10th percentile of the areas to the 90th, or else from no to yes, "
    "with the other covariates held equal."
)
# A logarithm keeps the order, so an area high in it is high in the thing itself.
_MAP_COVARIATE_NAMES = {
    "log_density": note("population density"),
    "urban_villages_pct": note("the share of urban villages"),
    "log_people_per_village": note("the number of people per village"),
    "elevation": note("height above the sea"),
    "log_area": note("land area"),
    "city": note("being a city"),
    "longitude": note("longitude"),
    "latitude": note("latitude"),
}
_MAP_COVARIATE_LABELS = {
    "log_density": note("Population density (logarithm)"),
    "urban_villages_pct": note("Urban villages (%)"),
    "log_people_per_village": note("People per village (logarithm)"),
    "elevation": note("Height above the sea (metres)"),
    "log_area": note("Land area (logarithm)"),
    "city": note("A city (1 for yes)"),
    "longitude": note("Longitude (degrees)"),
    "latitude": note("Latitude (degrees)"),
}
_MAP_COVARIATE_CONTRASTS = {
    "city": note("in a city than in a regency"),
    "elevation": note("in the highlands than in the lowlands"),
    "log_area": note("in large areas than in small ones"),
    "longitude": note("in the east than in the west"),
    "latitude": note("in the north than in the south"),
}


def _is_map_covariate(result: AnalysisResult, term: str) -> bool:
    """Whether a covariate is one that comes with the map, and not a file's column of that name."""
    if (
        term not in _MAP_COVARIATE_NAMES
        or not result.geography
        or term not in result.geography.covariates
    ):
        return False
    if term not in result.auxiliary:  # it was offered, and not used
        return True
    map_values = result.geography.covariates[term].reindex(result.auxiliary.index).dropna()
    return bool((result.auxiliary[term][map_values.index] == map_values).all())


def _heading(result: AnalysisResult, term: str) -> str:
    return result.covariate_labels.get(term) or term


def _built_in_name(result: AnalysisResult, term: str) -> Notice | None:
    if term == CHILD_WOMAN_RATIO:
        return note("the number of young children per woman")
    return _MAP_COVARIATE_NAMES[term] if _is_map_covariate(result, term) else None


def covariate_name(result: AnalysisResult, term: str) -> str | Notice:
    """A covariate's name in a sentence."""
    return _built_in_name(result, term) or _heading(result, term)


def label_of_values(result: AnalysisResult, term: str) -> str | Notice:
    """A covariate's label beside its mean or range, which may be those of a logarithm."""
    if _is_map_covariate(result, term):
        return _MAP_COVARIATE_LABELS[term]
    return covariate_name(result, term)


def name_and_column(result: AnalysisResult, term: str, column: str = "") -> Notice:
    """A covariate's plain name, followed by its column in the settings or one of its levels."""
    name = covariate_name(result, term)
    template = "{column}" if name == term else "{name} ({column})"
    return Notice(template, {"name": name, "column": column or term})


def plain_name(result: AnalysisResult, column: str) -> Notice:
    """The name in a table of a covariate or one of its levels, with its column beside it."""
    design = result.problem.design
    term = column if column in design.terms else design.column_terms[design.names.index(column)]
    assert term is not None
    return name_and_column(result, term, column)


def _contrast(result: AnalysisResult, column: str, effect: pd.Series) -> Notice:
    """The two kinds of area that an effect compares."""
    term = effect["term"]
    if term in _MAP_COVARIATE_CONTRASTS and _is_map_covariate(result, term):
        return _MAP_COVARIATE_CONTRASTS[term]
    name = _built_in_name(result, term) or note("“{label}”", label=_heading(result, term))
    values = result.auxiliary[term].reindex(result.problem.areas.index).dropna()
    if column.startswith(f"{term}="):
        high = column.removeprefix(f"{term}=")
        low = min(values)
    elif values.nunique() == 2:
        high = effect["high"]
        low = effect["low"]
    else:
        return note("where {name} is high than where it is low", name=name)
    return note("where {name} is {high} than where it is {low}", name=name, high=high, low=low)


def _effect_sentence(result: AnalysisResult, column: str, effect: pd.Series) -> Notice:
    size = abs(effect["effect"])
    least, most = sorted(effect[["lower", "upper"]].abs())
    if effect["is_relative"]:
        template = "{share:.0%}" if least >= _ROUNDS_TO_ONE_PERCENT else "{share:.1%}"
        amount, lower, upper = (Notice(template, {"share": value}) for value in (size, least, most))
    else:
        decimals = supported_digits((most - least) / (2 * Z_95))
        if not round(least, decimals):
            decimals += 1
        amount, lower, upper = (to_digits(value, decimals) for value in (size, least, most))
        amount = with_unit(result, amount)
    return note(
        "The {indicator} is about {amount} {direction} {contrast} (95% interval {lower} to "
        "{upper}).",
        indicator=indicator_name(result),
        amount=amount,
        direction=note("higher") if effect["effect"] > 0 else note("lower"),
        contrast=_contrast(result, column, effect),
        lower=lower,
        upper=upper,
    )


def coefficient_sentences(result: AnalysisResult) -> list[Notice]:
    """A sentence for each effect that the data supports, the largest first, and a caution."""
    table = effects(result)
    if table.empty or not table["is_supported"].any():
        return []
    clear_effects = table[table["is_supported"]].sort_values("effect", key=np.abs, ascending=False)
    return [
        *(
            _effect_sentence(result, str(column), effect)
            for column, effect in clear_effects.iterrows()
        ),
        note("Two things can go together without one causing the other."),
    ]
