"""Tables for people, in the reader's language: their headings, and the table of estimates."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from estimators.notices import N_
from fertility_atlas.figures import labels
from fertility_atlas.i18n import _, number, say
from fertility_atlas.results.estimates_table import probability_column
from fertility_atlas.results.quality_labels import FLAGS, STATUS
from fertility_atlas.results.result import AnalysisResult
from fertility_atlas.text import wording

AS_ESTIMATE = -1  # decimals like the estimate's
# Each column's heading and decimals; None is text.
_HEADINGS: dict[str, tuple[str, int | None]] = {
    "area": (N_("Code"), None),
    "name": (N_("Area"), None),
    "province": (N_("Province"), None),
    "status": (N_("Sample"), None),
    "women": (N_("Women in the sample"), 0),
    "direct": (N_("Direct"), AS_ESTIMATE),
    "direct_se": (N_("Direct SE"), AS_ESTIMATE),
    "direct_rse": (N_("Direct RSE (%)"), 1),
    "estimate": (N_("Estimate"), AS_ESTIMATE),
    "se": (N_("Standard error"), AS_ESTIMATE),
    "rse": (N_("RSE (%)"), 1),
    "lower": (N_("95% from"), AS_ESTIMATE),
    "upper": (N_("95% to"), AS_ESTIMATE),
    "gamma": (N_("Weight on the area's own survey (γ)"), 2),
    "synthetic": (N_("Prediction without own survey"), AS_ESTIMATE),
    "category": (N_("Category"), None),
    "reliability": (N_("Reliability"), None),
    "flags": (N_("Flags"), None),
    "change": (N_("Change since the first year"), AS_ESTIMATE),
    "change_lower": (N_("Change, 95% from"), AS_ESTIMATE),
    "change_upper": (N_("Change, 95% to"), AS_ESTIMATE),
    "p_fell": (N_("Chance that it fell"), 2),
    "projected": (N_("Projection"), AS_ESTIMATE),
    "projected_lower": (N_("Projection, 95% from"), AS_ESTIMATE),
    "projected_upper": (N_("Projection, 95% to"), AS_ESTIMATE),
    "p_target_by": (N_("Chance of being at or below the threshold by then"), 2),
    "unbenchmarked": (N_("Before benchmarking"), AS_ESTIMATE),
    "p_category": (N_("Chance that the category is right"), 2),
    "p_above_target": (N_("Chance of being above the threshold"), 2),
    "p_above_overall": (N_("Chance of being above the overall rate"), 2),
    "rank": (N_("Rank"), 0),
    "rank_lower": (N_("Rank from"), 0),
    "rank_upper": (N_("Rank to"), 0),
    "sample_multiple": (N_("Worth a sample times"), 1),
    "published": (N_("As published"), AS_ESTIMATE),
    "published_rse": (N_("Published RSE (%)"), 1),
    "truth": (N_("Simulated truth"), AS_ESTIMATE),
    "expected_births": (N_("Births a year"), 0),
    "expected_births_lower": (N_("Births, 95% from"), 0),
    "expected_births_upper": (N_("Births, 95% to"), 0),
    "births": (N_("Births"), 1),
    "expected": (N_("Expected births"), 1),
    "smr": (N_("Observed / expected (SMR)"), 2),
    "relative_risk": (N_("Relative risk"), 2),
    "R": (N_("Peak rate (R)"), 2),
    "alpha": (N_("Starting age (alpha)"), 2),
    "P": (N_("Age at the peak (P)"), 2),
    "H": (N_("Age at half the peak (H)"), 2),
    "sse": (N_("Sum of squared errors"), 1),
    "relative_error": (N_("Relative error (%)"), 2),
    "M": (N_("Level (M)"), 3),
    "M_lower": (N_("M from"), 3),
    "M_upper": (N_("M to"), 3),
    "m": (N_("Stopping (m)"), 3),
    "m_lower": (N_("m from"), 3),
    "m_upper": (N_("m to"), 3),
    "pearson": (N_("Pearson χ²"), 1),
    "pearson_p": (N_("Pearson p"), 3),
    "deviance": (N_("Deviance"), 1),
    "deviance_p": (N_("Deviance p"), 3),
}
_NAMED_BY_THE_RESULT = {
    "estimate": labels.estimate,
    "p_above_target": labels.chance_above,
    "p_target_by": labels.chance_below_in_the_end,
}
# The columns of the priority list in print.
PRIORITY = (
    "rank",
    "name",
    "province",
    "estimate",
    "lower",
    "upper",
    "rse",
    "p_above_target",
    "rank_lower",
    "rank_upper",
    "expected_births",
)

# A column's heading, its values, and its decimals or None for text.
Column = tuple[str, object, int | None]


@dataclass(frozen=True, eq=False)
class ReadableTable:
    """A table under its headings. Numbers stay numbers, with `decimals` for each such column."""

    frame: pd.DataFrame
    decimals: dict[str, int]

    def as_text(self) -> pd.DataFrame:
        """The table with its numbers written as the reader's language does."""
        texts = {
            name: self.frame[name].map(lambda value, digits=digits: number(value, digits))
            for name, digits in self.decimals.items()
        }
        return self.frame.assign(**texts)


def heading(column: str) -> str:
    """The heading of a column of the table of estimates."""
    return _(_HEADINGS[column][0])


def heading_in(result: AnalysisResult, column: str) -> str:
    """A column's heading where that may depend on the result, as on its threshold."""
    if column in _NAMED_BY_THE_RESULT:
        return _NAMED_BY_THE_RESULT[column](result)
    return labels.direct(result, heading(column)) if column == "direct" else heading(column)


def readable_table(columns: Iterable[Column]) -> ReadableTable:
    """A table from each column's heading, values and decimals."""
    columns = list(columns)
    frame = pd.DataFrame(
        {
            heading: np.asarray(values, dtype=object if digits is None else float)
            for heading, values, digits in columns
        }
    )
    return ReadableTable(
        frame, {heading: digits for heading, _values, digits in columns if digits is not None}
    )


def estimates(
    result: AnalysisResult,
    columns: Iterable[str] | None = None,
    provinces: list[str] | None = None,
    areas: Iterable[str] | None = None,
) -> ReadableTable:
    """The table of estimates, highest first or in the order of `areas`, without empty columns."""
    table = result.table.assign(area=result.table.index).sort_values(
        "estimate", ascending=False, kind="stable"
    )
    if provinces:
        table = table[table["province"].isin(provinces)]
    if areas is not None:
        table = table.loc[list(areas)]
    if result.is_official:  # there is no sample, and the direct figure is the same one
        table = table.drop(columns=["direct", "status"])
    categories = dict(zip(result.classes.keys, map(say, result.classes.labels), strict=True))
    headings = _HEADINGS | {
        probability_column(key): (_("Probability of: {category}", category=label), 2)
        for key, label in categories.items()
    }
    words = {
        "category": categories,
        "status": {key: _(label) for key, label in STATUS.items()},
        "reliability": {grade: _(grade) for grade in table["reliability"].unique()},
        "flags": {
            flags: "; ".join(_(FLAGS[flag]) for flag in flags.split(";") if flag)
            for flags in table["flags"].unique()
        },
    }
    estimate_digits = wording.digits(result)
    readable_columns = []
    for column in columns or headings:
        if column not in table or not (table[column].notna() & (table[column] != "")).any():
            continue
        name, digits = headings[column]
        name = heading_in(result, column) if column in _HEADINGS else name
        values = table[column].map(words[column]).fillna("") if column in words else table[column]
        readable_columns.append(
            (name, values, estimate_digits if digits == AS_ESTIMATE else digits)
        )
    return readable_table(readable_columns)


def yearly(rates: pd.DataFrame) -> ReadableTable:
    """The own-children rates of each year, from `early_ages.rates_by_year`."""
    groups = [
        (name.removeprefix("asfr_").replace("_", "-"), rates[name], 2)
        for name in rates.columns.drop("tfr")
    ]
    return readable_table(
        [(_("Years before the census"), rates.index, 0), *groups, (_("TFR"), rates["tfr"], 2)]
    )


def one_area(result: AnalysisResult, area: str) -> ReadableTable:
    """Every figure of an area, a row each."""
    table = estimates(result).as_text()
    row = table[table[_("Code")] == area].iloc[0]
    row = row[~row.isin(["", "–"])]
    return readable_table([(_("Figure"), row.index, None), (_("Value"), row, None)])
