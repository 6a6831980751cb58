"""The table of estimates: one row an area, the same columns from every estimator."""

import numpy as np
import pandas as pd

from estimators.notices import Notice, Refusal, note
from estimators.small_area import decisions
from estimators.small_area.fit import Fit
from fertility_atlas.indicators import RELIABILITY, RELIABLE_RSE, UNRELIABLE_RSE, Classes
from fertility_atlas.surveys.evidence import Evidence

_FROM_THE_SAMPLE = [
    "direct",
    "direct_se",
    "direct_rse",
    "gamma",
    "synthetic",
    "births",
    "expected",
    "smr",
    "sample_multiple",
]
_ABOUT_THE_AREA = ["name", "province", "status", "women", "flags", "published", "truth"]


def _rse(se: pd.Series, estimate: pd.Series) -> pd.Series:
    return 100 * se / estimate.abs().replace(0, np.nan)


def probability_column(key: str) -> str:
    return "p_" + key.replace(" ", "_").replace("-", "_")


def build(areas: pd.DataFrame, fit: Fit, classes: Classes, is_birth_rate: bool) -> pd.DataFrame:
    direct, direct_se = areas["direct"], np.sqrt(areas["variance"])
    estimate, se = pd.Series(fit.estimate, areas.index), pd.Series(fit.se, areas.index)
    rse, lower = _rse(se, estimate), fit.quantile(0.025)
    category = classes.index(fit.estimate)
    # A curve through an area's own rates at other ages needs no direct estimate.
    unsampled = direct.isna() & (estimate.isna() | (fit.regression is not None))
    status = np.where(
        unsampled, "unsampled", np.where((direct == 0) & is_birth_rate, "no_events", "sampled")
    )
    return pd.DataFrame(
        {
            "name": areas["name"],
            "status": status,
            "direct": direct,
            "direct_se": direct_se,
            "direct_rse": _rse(direct_se, direct),
            "estimate": estimate,
            "se": se,
            "rse": rse,
            "lower": np.maximum(lower, 0) if is_birth_rate else lower,
            "upper": fit.quantile(0.975),
            "gamma": fit.gamma,
            "synthetic": fit.synthetic,
            "category": np.array([*classes.keys, ""])[category],
            "province": areas["province"],
            "women": areas["women"],
            "reliability": np.select(
                [rse < RELIABLE_RSE, rse <= UNRELIABLE_RSE, rse > UNRELIABLE_RSE], RELIABILITY, ""
            ),
        }
    )


def decision_columns(
    fit: Fit, classes: Classes, target: float | None, overall: float
) -> dict[str, np.ndarray]:
    chances = decisions.category_probabilities(fit, classes.cuts)
    ranks = decisions.rank_intervals(fit)
    columns = {
        "p_category": chances[np.arange(len(chances)), classes.index(fit.estimate)],
        **{probability_column(key): own for key, own in zip(classes.keys, chances.T, strict=True)},
        "p_above_overall": 1 - fit.below(overall),
    }
    if target is not None:
        columns["p_above_target"] = 1 - fit.below(target)
    rank = pd.Series(fit.estimate).rank(ascending=False, method="min").to_numpy()
    return columns | {
        "rank": rank,
        "rank_lower": np.minimum(ranks[:, 0], rank),
        "rank_upper": np.maximum(ranks[:, 1], rank),
    }


def flags(marks: dict[str, pd.Series]) -> pd.Series:
    parts = [mark.map({True: name + ";", False: ""}) for name, mark in marks.items()]
    return sum(parts[1:], parts[0]).str.rstrip(";")


def expected_births(
    table: pd.DataFrame, population: pd.Series, indicator: str, evidence: Evidence
) -> tuple[pd.DataFrame, Notice]:
    """Births in a year. `population` is the women of the indicator's own ages."""
    if indicator in ("afr", "gfr", "afr_10_14"):
        per_woman, how = (
            1e-3,
            note("Expected births a year are the rate times the female population."),
        )
    elif "ages" in evidence.tables and "births" in (ages := evidence.tables["ages"]):
        sums = ages[ages["age"] >= 15].groupby("age")[["births", "exposure"]].sum()
        per_woman = (
            sums["births"].sum()
            / sums["exposure"].sum()
            / max(5 * (sums["births"] / sums["exposure"]).sum(), 1e-300)
        )
        how = note("Expected births a year give every area the whole survey's age structure.")
    else:
        per_woman, how = (
            1 / 35,
            note("Expected births a year assume that women are spread evenly over ages 15-49."),
        )
    births = table[["estimate", "lower", "upper"]].mul(population * per_woman, axis=0)
    return births.set_axis(
        ["expected_births", "expected_births_lower", "expected_births_upper"], axis=1
    ), how


def too_few_women(areas: pd.DataFrame, least: int) -> pd.Series:
    sampled = areas["direct"].notna()
    if least and (sampled & areas["women"].isna()).any():
        raise Refusal(
            "Suppression needs the number of women in each area's sample. Give the role "
            "“sample_size” a column, or turn it off."
        )
    return sampled & (areas["women"] < least)


def suppress(table: pd.DataFrame, hidden: pd.Series, borrows: bool) -> pd.DataFrame:
    """Blank the direct figures, and every column from which they could be worked out."""
    columns = (
        table.columns.intersection(_FROM_THE_SAMPLE)
        if borrows
        else table.columns.difference(_ABOUT_THE_AREA)
    )
    table = table.copy()
    for column in columns:
        table[column] = table[column].mask(
            hidden, np.nan if pd.api.types.is_numeric_dtype(table[column]) else ""
        )
    table["status"] = table["status"].mask(
        hidden, "sampled"
    )  # "no births" would give the figure away
    return table
