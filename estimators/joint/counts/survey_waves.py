"""What the joint model needs of a survey: counts by area, age and year, and how clusters differ."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from estimators.direct.cells import Cells
from estimators.direct.cluster_spread import residual_variance
from estimators.direct.rates import GroupedCells, rate_of, ratio
from estimators.indicators import TFR

Kind = Literal["recent", "history", "roster", "counts"]
AGES = tuple(TFR.age_groups)


@dataclass(frozen=True)
class Wave:
    """One period of one survey. A survey's waves have the same rows, in the same order.

    `survey` names the round and `source` its programme. `year` is the calendar year of the
    period's middle, or counts back from 0 if the survey's year is unknown. `years_before` is 0 for
    the period that ends at the interview, and `span` is the period's length in years.
    """

    survey: str
    source: str
    kind: Kind
    year: int
    years_before: int
    span: float
    cells: Cells


def _squared_residuals(
    cells: Cells, births: np.ndarray, expected: np.ndarray, variance: np.ndarray
) -> dict[str, np.ndarray]:
    """By area, the clusters' squared residuals from the area's own rate, in births.

    Their sum is `seen`. Its mean is dispersion × `poisson` + frailty × `shared`, where frailty is
    the relative variance of the rate between clusters.
    """
    area = cells.area
    area_expected, area_variance = cells.total(expected), cells.total(variance)
    relative_rate = ratio(cells.total(births), area_expected)
    share = ratio(expected, area_expected[area])
    to_births = ratio(area_expected, area_variance) ** 2
    concentration = cells.total(share**2)

    return {
        "seen": to_births * cells.total((births - relative_rate[area] * expected) ** 2),
        "poisson": to_births * relative_rate * residual_variance(cells, variance, share),
        "shared": to_births * relative_rate**2 * residual_variance(cells, expected**2, share),
        "concentration": concentration,
    }


def panel(waves: Sequence[Wave]) -> pd.DataFrame:
    """A row for each area, wave and age group with exposure, from the waves of one survey.

    `births`, `exposure` and `exposure_w2` are as in `Cells`. `cell_*` measure the spread between
    clusters within the row, and `cluster_*` over all of the area's rows, so these repeat.
    `cluster_concentration` is one over the area's effective number of clusters.
    """
    tables = []
    # Its rows are the births, the expected births and their variance.
    by_cluster = np.zeros((3, len(waves[0].cells.area)))
    for wave in waves:
        cells = wave.cells
        grouped = GroupedCells(wave.cells, rate_of(TFR.key))
        exposure_w2 = grouped.collapse(cells.exposure_w2)
        overall_rates = ratio(grouped.area_births.sum(axis=0), grouped.area_exposure.sum(axis=0))
        by_cluster += [
            grouped.births.sum(axis=1),
            grouped.exposure @ overall_rates,
            exposure_w2 @ overall_rates,
        ]
        within_cells = _squared_residuals(cells, grouped.births, grouped.exposure, exposure_w2)
        area, age = np.nonzero(grouped.area_exposure > 0)
        columns = {
            "area": cells.areas[area],
            **{name: value for name, value in vars(wave).items() if name != "cells"},
            "age": np.array(AGES)[age],
            "births": grouped.area_births[area, age],
            "exposure": grouped.area_exposure[area, age],
            "exposure_w2": grouped.area_exposure_w2[area, age],
            "cell_seen": within_cells["seen"][area, age],
            "cell_poisson": within_cells["poisson"][area, age],
            "cell_shared": within_cells["shared"][area, age],
        }
        tables.append(pd.DataFrame(columns))
    over_all_cells = pd.DataFrame(
        _squared_residuals(waves[0].cells, *by_cluster), waves[0].cells.areas
    )
    table = pd.concat(tables, ignore_index=True)
    return table.join(over_all_cells.add_prefix("cluster_"), on="area")
