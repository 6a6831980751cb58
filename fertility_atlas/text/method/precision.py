"""How precise the estimates are, and what the model added."""

import pandas as pd

from estimators.notices import Notice, note
from fertility_atlas.results.quality_labels import RELIABLE_RSE, UNRELIABLE_RSE
from fertility_atlas.results.result import AnalysisResult, Provinces
from fertility_atlas.results.summaries.gains import Gains, gains
from fertility_atlas.text import scope
from fertility_atlas.text.wording import LIKELY, joined, present, some_of, to_digits, which

_WORTH_SAYING = 1.2  # times the sample


def rse_shown(rse: float) -> Notice:
    """In whole percent, unless that would hide its size or its side of a limit."""
    return to_digits(rse, 1 if round(rse) in (0, RELIABLE_RSE, UNRELIABLE_RSE) else 0)


def _categories(result: AnalysisResult, table: pd.DataFrame) -> Notice | None:
    uncertain = table["name"][table["p_category"] < LIKELY]
    if uncertain.empty:
        return None
    return note(
        "The category shown is uncertain (less than 80% likely) for {areas}.",
        areas=which(result, uncertain, len(table)),
    )


def _gain(gained: Gains) -> Notice | None:
    multiple = gained.sample_multiple
    if not (multiple > 0 and gained.direct_rse > 0):
        return None
    before, after = rse_shown(gained.direct_rse), rse_shown(gained.model_rse)
    if multiple < _WORTH_SAYING or gained.model_rse > gained.direct_rse or before == after:
        return note(
            "The model adds little or no precision: the typical error (RSE) is {after}%.",
            after=after,
        )
    return note(
        "By its own account, the model cuts the typical error (RSE) from {before}% to {after}%, "
        "as a sample about {multiple} times as large would.",
        before=before,
        after=after,
        multiple=to_digits(multiple, 1 if multiple < 1.95 else 0),
    )


def _publishable(result: AnalysisResult, gained: Gains, total: int) -> Notice:
    after, before = gained.publishable_model, gained.publishable_direct
    if not after:
        return note("No estimate is precise enough to publish.")
    said = note(
        "The estimate is precise enough to publish (RSE below 25%) in {areas}.",
        areas=some_of(result, after, total),
    )
    if not result.is_modelled or before == after or not gained.direct_rse > 0:
        return said
    if not before:
        return joined(said, note("Without the model, that would hold nowhere."))
    return joined(said, note("Without the model, that would hold in {count}.", count=before))


def overstated(result: AnalysisResult) -> Notice | None:
    """Where the variance between areas came out as zero, the stated errors show no true gain."""
    if result.outcome.fit.parameters.get("sigma2_v") != 0:
        return None
    return note(
        "This estimator took every difference that its covariates do not explain for chance, so "
        "its figures are probably less precise than they seem."
    )


def why_no_gain(result: AnalysisResult) -> Notice | None:
    """None where the reported year has a survey's own figures to set the model against."""
    if result.table["direct"].notna().any() and not result.problem.evidence.is_official:
        return None
    return note(
        "No area has a survey figure to show for these years, so there is no gain to measure. "
        "Choose a year that has one."
    )


def how_to_read(result: AnalysisResult) -> list[Notice]:
    """Beside a table of estimates and ranks."""
    if result.is_official:
        return [
            note(
                "Rank 1 is the highest official figure. No margin of error is stated, so a small "
                "difference may be chance."
            )
        ]
    return [
        note(
            "RSE is the standard error as a percentage of the estimate. Below 25% is reliable, up "
            "to 50% needs caution, and above that is unreliable."
        ),
        note(
            "Rank 1 is the highest estimate. The true rank lies in the range given with 95% "
            "probability, so where ranges overlap widely, the order could be otherwise."
        ),
    ]


def sentences(result: AnalysisResult, province: Provinces = None) -> list[Notice]:
    if result.is_official:
        return [note("These are official figures. Their margin of error is not stated.")]
    if caution := overstated(result):
        return [caution]
    table, gained = scope.supported(result, province), gains(result, province)
    gain = _gain(gained) if result.is_modelled else None
    if result.level_in_doubt:  # the errors leave that doubt out
        return present(gain)
    has_errors = (table["rse"].notna() & (table["status"] != "unsampled")).any()
    publishable = _publishable(result, gained, len(table)) if has_errors else None
    return present(_categories(result, table), gain, publishable)
