"""A row is an area, with its count of births."""

import numpy as np
import pandas as pd

from estimators.direct import rates
from estimators.notices import N_
from fertility_atlas.places.rows import Rows
from fertility_atlas.surveys.account import from_sums
from fertility_atlas.surveys.evidence import WHOLE_SURVEY, Evidence
from fertility_atlas.surveys.layout import Holds, Layout, Route
from fertility_atlas.surveys.reading import Reading
from fertility_atlas.surveys.summed import ONE_ROW, births_and


def read_counts(rows: Rows) -> pd.DataFrame:
    """`births`, and `exposure` or `expected` or both, by area."""
    rows.refuse_repeats(ONE_ROW)
    rows.values.require("exposure", "expected")
    table = {}
    for role in rows.roles.keys() & {"exposure", "expected"}:
        table["births"], table[role] = births_and(rows, role)
    return pd.DataFrame(table).set_axis(pd.Index(rows.area))


def from_counts(counts: pd.DataFrame, as_rate: bool, multiplier: float) -> Evidence:
    """The SMR y/e with variance y/e², or that times the overall rate per 1,000."""
    births, exposure = counts["births"], counts.get("exposure")
    expected = (
        counts["expected"]
        if "expected" in counts
        else exposure * births.sum() / max(exposure.sum(), 1e-300)
    )
    scale = multiplier * (1000 * expected.sum() / max(exposure.sum(), 1e-300) if as_rate else 1)
    relative = rates.ratio(births.to_numpy(), expected.to_numpy())
    size = expected if exposure is None else exposure
    areas = pd.DataFrame(
        {
            "direct": pd.Series(scale * relative, counts.index).where(size > 0),
            "variance": (scale**2 * births / expected**2).where(births > 0),
            "women": np.nan if exposure is None else exposure,
            "size": size,
            "relative": relative,
            "expected": expected,
        }
    )
    level = scale * births.sum() / expected.sum() if births.any() else 0.0
    return Evidence(
        areas, scale, tables={"totals": pd.DataFrame({"group": [WHOLE_SURVEY], "direct": [level]})}
    )


def _read(reading: Reading) -> Evidence:
    rows, as_rate = reading.rows(), reading.indicator != "relative_risk"
    counts = read_counts(rows)
    if as_rate:
        rows.values.require("exposure")
    return from_counts(counts, as_rate, reading.survey.multiplier)


LAYOUT = Layout(
    N_("An area: counts of births"),
    ("births",),
    ("afr", "gfr", "afr_10_14", "relative_risk"),
    lambda _request: Route(_read, from_sums),
    Holds.ERRORS | Holds.COUNTS,
    one_of=("exposure", "expected"),
    row_is_area=True,
)
