"""One area in plain sentences: its rates, how far to trust them, and why they moved."""

import numpy as np
import pandas as pd

from estimators.notices import Notice, note
from fertility_atlas.results.quality_labels import FLAGS, STATUS
from fertility_atlas.results.result import AnalysisResult
from fertility_atlas.surveys.evidence import WHOLE_SURVEY
from fertility_atlas.text import trends
from fertility_atlas.text.findings import rate_in
from fertility_atlas.text.method.precision import (
    format_rse,
    is_downgraded,
    overstatement_caution,
    strays_from_poisson_curve,
)
from fertility_atlas.text.thresholds import figure_against_threshold
from fertility_atlas.text.wording import (
    CLEAR,
    LIKELY,
    areas_noun,
    format_direct,
    format_value,
    indicator_name,
    is_from_a_survey,
    join_sentences,
    list_in_words,
    non_empty,
    percent,
    rounded_births,
    whole_name,
)

_SMALL_SHRINKAGE = 0.05  # of the direct figure
_SMALL_SAMPLE_RSE = 5
_FEWEST_BIRTHS = 1.5  # a year, to be spoken of in the plural


def _against_wholes(result: AnalysisResult, area: str) -> Notice | None:
    """The area against its province and the nation, which it is part of in every draw."""
    provinces = result.table["province"]
    draws = result.draws[:, result.table.index.get_loc(area)]
    areas_in_province = int((provinces == provinces[area]).sum())
    wholes = [provinces[area]] if areas_in_province > 1 else []
    if areas_in_province < len(provinces):
        wholes.append(WHOLE_SURVEY)
    wholes_by_verdict: dict[str, list[Notice]] = {}
    for name in dict.fromkeys(wholes):
        estimate, draws_of_whole = result.province_estimates[name]
        if np.isnan(estimate) or np.isnan(draws_of_whole).any():
            continue
        if np.mean(draws > draws_of_whole) >= CLEAR:
            verdict = note("above the average for {wholes}")
        elif np.mean(draws < draws_of_whole) >= CLEAR:
            verdict = note("below the average for {wholes}")
        else:
            verdict = note("not clearly different from the average for {wholes}")
        values = {"name": whole_name(result, name), "value": format_value(result, estimate)}
        wholes_by_verdict.setdefault(verdict.template, []).append(
            Notice("{name} ({value})", values)
        )
    clauses = [
        note(template, wholes=list_in_words(names)) for template, names in wholes_by_verdict.items()
    ]
    if len(clauses) > 1:
        return note("That is {first}, but {second}.", first=clauses[0], second=clauses[1])
    return note("That is {compared}.", compared=clauses[0]) if clauses else None


def rates(result: AnalysisResult, area: str) -> Notice:
    """An area's rate and interval, and how it compares with its province and the nation."""
    row = result.table.loc[area]
    if np.isnan(row["estimate"]):
        return note(
            "No {indicator} can be given for {name}.",
            indicator=indicator_name(result),
            name=row["name"],
        )
    if result.is_official:
        comparison = figure_against_threshold(result, row["estimate"])
    else:
        comparison = None if np.isnan(row["lower"]) else _against_wholes(result, area)
    return join_sentences(rate_in(result, row["name"], row), comparison)


def _why_no_estimate(result: AnalysisResult, flags: list[str]) -> Notice:
    if "suppressed" in flags:
        return note("Its sample is too small for its figure to be shown.")
    if "missing_covariate" in flags:
        return note("One of its covariates is missing, so the model left it out.")
    if "not_fitted" in flags:
        return note("The estimator could not be fitted to its data.")
    if is_from_a_survey(result):
        return note("It was not sampled.")
    return note("The file has no figure for it.")


def _overriding_caution(result: AnalysisResult, row: pd.Series, flags: list[str]) -> Notice | None:
    """The caution about an area that outweighs its stated error, if there is one."""
    if "extrapolated" in flags:
        return note("Do not rely on this figure: it is for a place far from any sampled province.")
    if "level_in_doubt" in flags:
        return note(
            "Like all these figures, this one may be too high or too low: read the warnings."
        )
    if "no_sample" in flags and row["gamma"] > 0:
        return note(
            "This place has data only in other years, so its figure is a prediction, not for "
            "publication."
        )
    if "no_sample" in flags:
        return note(
            "This place has no usable data, so its figure is a prediction from other {areas}, not "
            "for publication.",
            areas=areas_noun(result),
        )
    if result.is_official:
        return note("The margin of error of this official figure is not stated.")
    if np.isnan(row["rse"]) and row["status"] == "no_events":
        return note("No births were counted there, which does not mean that the true rate is zero.")
    if np.isnan(row["rse"]):
        return note("No margin of error can be given, so the figure may be far off.")
    if "conflict" in flags:
        return note(
            "Check the figure before you act on it: the data there is far from the {predicted} "
            "that the model expected.",
            predicted=format_value(result, row["synthetic"]),
        )
    return overstatement_caution(result)


def reliability_sentence(result: AnalysisResult, area: str) -> Notice:
    """A sentence on how far an area's figure can be trusted, or on why it has none."""
    row = result.table.loc[area]
    flags = row["flags"].split(";")
    if np.isnan(row["estimate"]):
        return _why_no_estimate(result, flags)
    if caution := _overriding_caution(result, row, flags):
        return caution
    rse = format_rse(row["rse"])
    if row["reliability"] == "reliable":
        precision = note("The figure is precise enough to publish (RSE {rse}%).", rse=rse)
    elif row["reliability"] == "caution":
        precision = note("Use the figure with caution (RSE {rse}%).", rse=rse)
    else:
        precision = note("The figure is too uncertain to rely on (RSE {rse}%).", rse=rse)
    if strays_from_poisson_curve(result)[area]:
        return join_sentences(
            precision, note("Its births stray from the curve, so its error may be larger.")
        )
    if "few_clusters" in flags and not result.is_modelled:
        return join_sentences(
            precision, note("With fewer than five clusters, its error may be larger.")
        )
    if row["p_category"] < LIKELY:
        category_caution = note(
            "The chance that it truly belongs in its category, “{category}”, is only {chance}.",
            category=result.classes.labels[result.classes.keys.index(row["category"])],
            chance=percent(row["p_category"]),
        )
        return join_sentences(precision, category_caution)
    return precision


def _direct_figure(result: AnalysisResult, direct: float) -> Notice:
    value = format_direct(result, direct)
    if result.problem.evidence.is_official:
        return note("The official figure is {value}.", value=value)
    if is_from_a_survey(result):
        return note("The survey alone gives {value}.", value=value)
    return note("The counts for this place alone give {value}.", value=value)


def _shrinkage(result: AnalysisResult, row: pd.Series, modelled: float) -> Notice:
    direct = row["direct"]
    value = format_value(result, modelled)
    if value == format_value(result, direct):
        return note("The model agrees.")
    is_towards_others = (modelled - direct) * (row["synthetic"] - direct) > 0
    has_other_files = len(result.analysis.surveys) > 1  # which may be what moved it
    if not is_towards_others or has_other_files or result.problem.evidence.is_official:
        return note("Weighed with all the other data, that becomes {value}.", value=value)
    if result.problem.design.terms:
        others = note("similar {areas}", areas=areas_noun(result))
    else:
        others = note("the other {areas}", areas=areas_noun(result))
    if abs(modelled - direct) < _SMALL_SHRINKAGE * abs(direct):
        move = note("moves it a little towards {others}, to {value}", others=others, value=value)
    else:
        move = note("moves it towards {others}, to {value}", others=others, value=value)
    is_precise = row["direct_rse"] < _SMALL_SAMPLE_RSE  # false where the RSE is unknown
    if is_from_a_survey(result) and not is_precise:
        return note("With so small a sample, the model {moves}.", moves=move)
    return note("The model {moves}.", moves=move)


def from_direct_to_estimate(result: AnalysisResult, area: str) -> Notice | None:
    """The steps from an area's direct figure to its estimate, where the two differ in kind."""
    row = result.table.loc[area]
    if np.isnan(row["estimate"]) or "no_sample" in row["flags"]:
        return None
    if "suppressed" in row["flags"]:
        return note(
            "The survey's own figure is hidden, because the sample is small. The model was still "
            "given that sample."
        )
    modelled = row.get("unbenchmarked", row["estimate"])
    estimate = format_value(result, row["estimate"])
    benchmarking = None
    if format_value(result, modelled) != estimate:
        benchmarking = note("Benchmarking then takes it to {value}.", value=estimate)
    if np.isnan(row["direct"]) or not (result.is_modelled or benchmarking):
        return None
    shrinkage = _shrinkage(result, row, modelled) if result.is_modelled else None
    return join_sentences(_direct_figure(result, row["direct"]), shrinkage, benchmarking)


def sentences(result: AnalysisResult, area: str, *others: AnalysisResult) -> list[Notice]:
    """An area's profile in words. `others` are results for further indicators, which come last."""
    further_rates = [rates(other, area) for other in others if area in other.table.index]
    return non_empty(
        rates(result, area),
        reliability_sentence(result, area),
        from_direct_to_estimate(result, area),
        *further_rates,
    )


def _rank(result: AnalysisResult, row: pd.Series) -> Notice | None:
    count = int(result.table["rank"].count())
    if count < 2 or pd.isna(row["rank"]):
        return None
    if pd.isna(row["rank_lower"]) and not result.is_official:
        return None
    values = {"rank": int(row["rank"]), "count": count}
    if not row["rank_lower"] < row["rank_upper"]:
        if (result.table["rank"] == row["rank"]).sum() > 1:
            return note("Rank {rank} of {count} (tied).", **values)
        return note("Rank {rank} of {count}.", **values)
    return note(
        "Rank {rank} of {count}; it could be {low} to {high}.",
        low=int(row["rank_lower"]),
        high=int(row["rank_upper"]),
        **values,
    )


def _rating(result: AnalysisResult, area: str) -> Notice:
    """An area's RSE and reliability, which the card's note explains where they differ."""
    if overstatement_caution(result):
        return note("Probably less precise than it seems.")
    row = result.table.loc[area]
    values = {"rse": format_rse(row["rse"]), "reliability": Notice(row["reliability"])}
    if is_downgraded(result.table.loc[[area]]).all():
        return note("RSE {rse}%, but rated “{reliability}”: see the note.", **values)
    return note("RSE {rse}%: {reliability}.", **values)


def facts(result: AnalysisResult, area: str) -> list[Notice]:
    """Short lines for an area's card, apart from its rate."""
    row = result.table.loc[area]
    lines = non_empty(_rank(result, row))
    if row.get("expected_births", 0) >= _FEWEST_BIRTHS:
        births = rounded_births(row["expected_births"])
        lines.append(note("About {count:.0f} births a year.", count=births))
    lines += trends.area_sentences(result, area)[:1]
    if row["reliability"]:
        lines.append(_rating(result, area))
    cautions = [FLAGS[flag] for flag in row["flags"].split(";") if flag]
    if row["status"] == "no_events":
        cautions.append(STATUS["no_events"])
    if cautions:
        lines.append(
            note("Note: {cautions}.", cautions=join_sentences(*map(Notice, cautions), by="; "))
        )
    return lines
