"""How precise the estimates are, and what the model added."""

import numpy as np
import pandas as pd

from estimators.notices import Notice, note
from fertility_atlas.results import flags
from fertility_atlas.results.checks import SIGNIFICANCE_LEVEL
from fertility_atlas.results.quality_labels import RELIABLE_RSE, UNRELIABLE_RSE
from fertility_atlas.results.result import AnalysisResult, Provinces
from fertility_atlas.results.summaries.gains import Gains, gains, publishable_areas
from fertility_atlas.text import scope
from fertility_atlas.text.wording import (
    LIKELY,
    area_noun,
    join_sentences,
    names_or_count,
    non_empty,
    part_of_areas,
    to_digits,
)

_LEAST_SAMPLE_MULTIPLE = 1.2  # of a gain that is worth stating
_ROUNDS_TO_TWO = 1.95


def format_rse(rse: float) -> Notice:
    """An RSE in whole percent, unless that would hide its size or its side of a limit."""
    return to_digits(rse, 1 if round(rse) in (0, RELIABLE_RSE, UNRELIABLE_RSE) else 0)


def is_downgraded(table: pd.DataFrame) -> pd.Series:
    """Whether a flag has rated each area as less reliable than its RSE alone would."""
    is_caution = (table["reliability"] == "caution") & (table["rse"] < RELIABLE_RSE)
    is_unreliable = (table["reliability"] == "unreliable") & (table["rse"] <= UNRELIABLE_RSE)
    return is_caution | is_unreliable


def _uncertain_categories(result: AnalysisResult, table: pd.DataFrame) -> Notice | None:
    uncertain = table["name"][table["p_category"] < LIKELY]
    if uncertain.empty:
        return None
    return note(
        "The category shown is uncertain (less than 80% likely) for {areas}.",
        areas=names_or_count(result, uncertain, len(table)),
    )


def is_moved_by_benchmark(table: pd.DataFrame) -> bool:
    """Whether a benchmark moved any of these estimates. It can leave out a whole province."""
    before = table.get("unbenchmarked", table["estimate"])
    return not np.allclose(table["estimate"], before, equal_nan=True)


def _gain(model_gains: Gains, is_benchmarked: bool) -> Notice | None:
    multiple = model_gains.sample_multiple
    if not (multiple > 0 and model_gains.direct_rse > 0):
        return None
    direct_rse = format_rse(model_gains.direct_rse)
    model_rse = format_rse(model_gains.model_rse)
    if direct_rse == model_rse and multiple >= _LEAST_SAMPLE_MULTIPLE:  # rounding hides the gain
        direct_rse = to_digits(model_gains.direct_rse, 1)
        model_rse = to_digits(model_gains.model_rse, 1)
    if (
        multiple < _LEAST_SAMPLE_MULTIPLE
        or model_gains.model_rse > model_gains.direct_rse
        or direct_rse == model_rse
    ):
        if is_benchmarked:
            return note(
                "After benchmarking, little or no precision is gained: the typical error (RSE) is "
                "{after}%. That includes how far the benchmark moved the estimates.",
                after=model_rse,
            )
        return note(
            "The model adds little or no precision: the typical error (RSE) is {after}%.",
            after=model_rse,
        )
    if multiple < _ROUNDS_TO_TWO or round(multiple) > 2:
        decimals = 1 if multiple < _ROUNDS_TO_TWO else 0
        times = note("{multiple} times", multiple=to_digits(multiple, decimals))
    else:
        times = note("twice")
    return note(
        "The model estimates that it cuts the typical error (RSE) from {before}% to {after}%. "
        "Area by area, the gain is typically worth a sample about {times} as large.",
        before=direct_rse,
        after=model_rse,
        times=times,
    )


def _publishable(result: AnalysisResult, model_gains: Gains, table: pd.DataFrame) -> Notice:
    total = len(table)
    with_model = publishable_areas(table)
    without_model = model_gains.publishable_direct
    if total == 1 and with_model:
        return note("The estimate is precise enough to publish (RSE below 25%).")
    if total == 1:
        return note("The estimate is not precise enough to publish.")
    if not with_model:
        return note("No {area}'s estimate is precise enough to publish.", area=area_noun(result))
    sentence = note(
        "The estimate is precise enough to publish (RSE below 25%) in {areas}.",
        areas=part_of_areas(result, with_model, total),
    )
    if not result.is_modelled or without_model == with_model or not model_gains.direct_rse > 0:
        return sentence
    if flags.has_flag(table, "suppressed").any():  # the hidden direct figures were not counted
        return sentence
    if not without_model:
        return join_sentences(sentence, note("Without the model, none would be."))
    areas = part_of_areas(result, without_model, total)
    return join_sentences(
        sentence, note("Without the model, it would be so in {areas}.", areas=areas)
    )


def strays_from_poisson_curve(result: AnalysisResult) -> pd.Series:
    """Whether each area's marital curve was fitted to Poisson counts that are overdispersed."""
    if "pearson_p" not in result.table or (result.analysis.model.method or "poisson") != "poisson":
        return pd.Series(False, result.table.index)
    return result.table["pearson_p"] < SIGNIFICANCE_LEVEL


def overstatement_caution(result: AnalysisResult) -> Notice | None:
    """A caution that the errors are too small, where the fit itself shows that they are."""
    if strays_from_poisson_curve(result).sum() > result.table["estimate"].count() / 2:
        return note(
            "In most areas the counts stray from the fitted curve more than chance explains, so "
            "the figures are probably less precise than they seem."
        )
    if result.outcome.fit.parameters.get("sigma2_v") != 0:
        return None
    return note(
        "This model put all unexplained differences between areas down to chance, so its "
        "figures are probably less precise than they seem."
    )


def why_no_gain(result: AnalysisResult) -> Notice | None:
    """Why no gain can be measured, if the reported year has no survey figures to compare with."""
    if result.table["direct"].notna().any() and not result.problem.evidence.is_official:
        return None
    return note(
        "No area has a survey figure to show for these years, so there is no gain to measure. "
        "Choose a year that has one."
    )


def how_to_read(result: AnalysisResult) -> list[Notice]:
    """The notes beside a table of estimates and ranks."""
    if result.is_official:
        return [
            note(
                "Rank 1 is the highest official figure. No margin of error is stated, so a small "
                "difference may be chance."
            )
        ]
    labels = note(
        "RSE is the standard error as a percentage of the estimate. Below 25% is reliable, up "
        "to 50% needs caution, and above that is unreliable."
    )
    if is_downgraded(result.table).any():
        labels = join_sentences(
            labels, note("Other doubts, such as a missing sample, can lower an area's rating.")
        )
    ranks = note(
        "Rank 1 is the highest estimate. With 95% probability, the true rank lies in the range "
        "shown. Where ranges overlap widely, the order could be otherwise."
    )
    return [labels, ranks] if result.table["rank"].count() > 1 else [labels]


def sentences(result: AnalysisResult, province: Provinces = None) -> list[Notice]:
    """Sentences on uncertain categories, the model's gain, and what is fit to publish."""
    if result.is_official:
        return [note("These are official figures. Their margin of error is not stated.")]
    if caution := overstatement_caution(result):
        return [caution]
    table = scope.supported_rows(result, province)
    model_gains = gains(result, province)
    gain = _gain(model_gains, is_moved_by_benchmark(table)) if result.is_modelled else None
    if result.level_in_doubt:  # the errors leave that doubt out
        return non_empty(gain)
    has_errors = (table["rse"].notna() & (table["status"] != "unsampled")).any()
    publishable = _publishable(result, model_gains, table) if has_errors else None
    return non_empty(_uncertain_categories(result, table), gain, publishable)
