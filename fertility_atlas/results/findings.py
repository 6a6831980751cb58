"""A result in plain sentences, every one computed from it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from estimators.notices import Notice, note
from fertility_atlas.indicators import RELIABLE_RSE
from fertility_atlas.results.result import Result

LIKELY = 0.8  # below this probability an area's category counts as uncertain


def digits(result: Result) -> int:
    """Decimals for this result's values: by its indicator, or by their size."""
    if result.indicator.is_birth_rate:
        return result.indicator.digits
    typical = result.table["estimate"].abs().median()
    return int(np.clip(2 - np.floor(np.log10(typical)), 0, 6)) if typical > 0 else 2


def shown(result: Result, value: float) -> Notice:
    return Notice("{value:.%df}" % digits(result), {"value": value})  # noqa: UP031


def counted(result: Result, count: int) -> Notice:
    """So many districts, provinces or areas."""
    level = result.geography.level if result.geography else "area"
    if level == "district":
        return note("{count:district|districts}", count=count)
    return (
        note("{count:province|provinces}", count=count)
        if level == "province"
        else note("{count:area|areas}", count=count)
    )


def headline(result: Result, province: str | None = None) -> Notice:
    table = result.table.dropna(subset="estimate")
    table = table[table["province"] == province] if province else table
    if table.empty:
        return note("There is no estimate to show.")
    high, low = table.loc[table["estimate"].idxmax()], table.loc[table["estimate"].idxmin()]
    values = {
        "indicator": Notice(result.indicator.short),
        "unit": Notice(result.indicator.unit),
        "high": shown(result, high["estimate"]),
    }
    if high["estimate"] == low["estimate"]:
        return note("{indicator} is {high} {unit}.", **values)
    spread = note(
        "{indicator} runs from {low} in {lowest} to {high} {unit} in {highest}.",
        low=shown(result, low["estimate"]),
        lowest=low["name"],
        highest=high["name"],
        **values,
    )
    if result.target is None:
        return spread
    above = int((table["estimate"] > result.target).sum())
    return note(
        "{spread} It is above {target} in {above} of {areas}.",
        spread=spread,
        target=result.target,
        above=above,
        areas=counted(result, len(table)),
    )


@dataclass(frozen=True)
class Gains:
    """What the model did for the areas. RSEs are medians over those that have both."""

    direct_rse: float
    model_rse: float
    sample_multiple: float
    publishable_direct: int
    publishable_model: int
    changed_category: int
    unsampled_estimated: int


def gains(result: Result) -> Gains:
    table = result.table
    both = table.dropna(subset=["direct_rse", "rse"])
    before, after = (
        result.classes.index(table[column].to_numpy()) for column in ("direct", "estimate")
    )
    return Gains(
        direct_rse=float(both["direct_rse"].median()),
        model_rse=float(both["rse"].median()),
        sample_multiple=float(both["sample_multiple"].median())
        if "sample_multiple" in both
        else np.nan,
        publishable_direct=int(
            (
                (table["direct_rse"] < RELIABLE_RSE) & ~table["flags"].str.contains("few_clusters")
            ).sum()
        ),
        publishable_model=int((table["reliability"] == "reliable").sum()),
        changed_category=int(((before != after) & (before >= 0) & (after >= 0)).sum()),
        unsampled_estimated=int(((table["status"] == "unsampled") & (after >= 0)).sum()),
    )


def category_changes(result: Result) -> pd.DataFrame:
    """Counts of areas: a row for each direct class (-1 for none), a column for each model class."""
    before, after = (
        result.classes.index(result.table[column].to_numpy()) for column in ("direct", "estimate")
    )
    return pd.crosstab(before, after).drop(columns=-1, errors="ignore")


def findings(result: Result) -> list[Notice]:
    table, gained = result.table, gains(result)
    sentences = [headline(result)]
    if "p_above_target" in table and table["p_above_target"].notna().any() and len(table) > 1:
        sentences.append(
            note(
                "With at least 90% probability, it is above {target} in {areas} and below it in "
                "{below}.",
                target=result.target,
                areas=counted(result, int((table["p_above_target"] >= 0.9).sum())),
                below=int((table["p_above_target"] <= 0.1).sum()),
            )
        )
    if uncertain := int((table["p_category"] < LIKELY).sum()):
        sentences.append(
            note(
                "The category is uncertain (less than 80% likely) for {areas}.",
                areas=counted(result, uncertain),
            )
        )
    if result.is_modelled and gained.sample_multiple > 0:
        sentences.append(
            note(
                "The model takes the typical RSE from {before:.1f}% to {after:.1f}%, which is "
                "worth a sample {multiple:.1f} times as large.",
                before=gained.direct_rse,
                after=gained.model_rse,
                multiple=gained.sample_multiple,
            )
        )
        sentences.append(
            note(
                "Precise enough to publish (RSE below 25%): {after} of {areas} with the model, and "
                "{before} without it.",
                after=gained.publishable_model,
                before=gained.publishable_direct,
                areas=counted(result, len(table)),
            )
        )
    if result.is_modelled and gained.unsampled_estimated:
        sentences.append(
            note(
                "There is no sample in {areas}, whose estimates rest on the model alone.",
                areas=counted(result, gained.unsampled_estimated),
            )
        )
    return sentences


def against_truth(result: Result) -> Notice | None:
    """For simulated data, where the truth is known."""
    if "truth" not in result.table:
        return None
    table = result.table.dropna(subset=["direct", "estimate", "truth"])
    direct, model = (
        np.sqrt(((table[column] - table["truth"]) ** 2).mean()) for column in ("direct", "estimate")
    )
    return note(
        "Against the simulated truth, the root mean squared error is {direct} for the direct "
        "estimates and {model} for these, whose 95% intervals hold the truth in {share:.0%} of "
        "sampled areas.",
        direct=shown(result, direct),
        model=shown(result, model),
        share=table["truth"].between(table["lower"], table["upper"]).mean(),
    )


def coefficient_sentences(result: Result) -> list[Notice]:
    """For each covariate that was kept: what a typical step in it goes with."""
    regression = result.outcome.fit.regression
    if regression is None:
        return []
    sentences, design = [], regression.design
    for column in (k for term in result.outcome.kept for k in design.columns(term)):
        values, name = design.matrix[:, column], design.names[column]
        yes_or_no = set(np.unique(values)) <= {0, 1}
        step = 1.0 if yes_or_no else float(f"{values.std():.1g}")
        change = step * result.coefficients.loc[name, ["estimate", "lower", "upper"]].to_numpy(
            float
        )
        where = (
            note("Where “{name}” holds", name=name)
            if yes_or_no
            else note("Where “{name}” is higher by {step}", name=name, step=step)
        )
        if regression.log_link:
            middle, low, high = np.exp(change)
            sentences.append(
                note(
                    "{where}, the rate is {ratio:.2f} times as high (95% interval {low:.2f} to "
                    "{high:.2f}).",
                    where=where,
                    ratio=middle,
                    low=low,
                    high=high,
                )
            )
        else:
            middle, low, high = (shown(result, value) for value in change)
            sentences.append(
                note(
                    "{where}, the estimate differs by {change} (95% interval {low} to {high}).",
                    where=where,
                    change=middle,
                    low=low,
                    high=high,
                )
            )
    return sentences


def spacing_and_stopping(row: pd.Series) -> list[Notice]:
    """One area's Coale-Trussell fit in words. An m above 0.2 is the usual sign of control."""
    values = row.to_dict()
    if row["M_upper"] < 1:
        spacing = note(
            "Spacing: young married women have {share:.0%} fewer births than under natural "
            "fertility (M = {M:.2f}, 95% interval {M_lower:.2f} to {M_upper:.2f}).",
            share=1 - row["M"],
            **values,
        )
    else:
        spacing = note(
            "Spacing: there is no clear sign of it (M = {M:.2f}, 95% interval {M_lower:.2f} to "
            "{M_upper:.2f}).",
            **values,
        )
    if row["m_lower"] > 0.2:
        stopping = note(
            "Stopping: fertility falls with age faster than natural fertility does, so couples "
            "stop once they have the children they want (m = {m:.2f}, 95% interval {m_lower:.2f} "
            "to {m_upper:.2f}).",
            **values,
        )
    else:
        stopping = note(
            "Stopping: there is no clear sign of it (m = {m:.2f}, 95% interval {m_lower:.2f} to "
            "{m_upper:.2f}).",
            **values,
        )
    if row["pearson_p"] < 0.05:
        advice = note(
            "The counts stray from the curve more than chance explains (Pearson p = "
            "{pearson_p:.3f}, deviance p = {deviance_p:.3f}): the negative binomial method suits "
            "them.",
            **values,
        )
    else:
        advice = note(
            "The counts follow the curve within chance (Pearson p = {pearson_p:.3f}, deviance p = "
            "{deviance_p:.3f}): the Poisson method suits them.",
            **values,
        )
    return [spacing, stopping, advice]
