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


def _spread(
    cells: Cells, births: np.ndarray, expected: np.ndarray, variance: np.ndarray
) -> dict[str, np.ndarray]:
    """By area, the clusters' squared residuals from the area's own rate, in births.

    Their mean is dispersion × `poisson` + frailty × `shared`, where frailty is the relative
    variance of the rate between clusters.
    """
    area, total, total_variance = cells.area, cells.total(expected), cells.total(variance)
    relative = ratio(cells.total(births), total)
    share = ratio(expected, total[area])
    unit = ratio(total, total_variance) ** 2
    concentration = cells.total(share**2)

    return {
        "seen": unit * cells.total((births - relative[area] * expected) ** 2),
        "poisson": unit * relative * residual_variance(cells, variance, share),
        "shared": unit * relative**2 * residual_variance(cells, expected**2, share),
        "concentration": concentration,
    }


def panel(waves: Sequence[Wave]) -> pd.DataFrame:
    """A row for each area, wave and age group with exposure, from the waves of one survey.

    `births`, `exposure` and `exposure_w2` are as in `Cells`. `cell_*` measure the spread between
    clusters within the row, and `cluster_*` over all of the area's rows, so these repeat.
    `cluster_concentration` is one over the area's effective number of clusters.
    """
    tables, sums = [], np.zeros((3, len(waves[0].cells.area)))
    for wave in waves:
        cells, grouped = wave.cells, GroupedCells(wave.cells, rate_of(TFR.key))
        squared = grouped.collapse(cells.exposure_w2)
        standard = ratio(grouped.area_births.sum(axis=0), grouped.area_exposure.sum(axis=0))
        sums += [grouped.births.sum(axis=1), grouped.exposure @ standard, squared @ standard]
        within = _spread(cells, grouped.births, grouped.exposure, squared)
        area, age = np.nonzero(grouped.area_exposure > 0)
        columns = {
            "area": cells.areas[area],
            **{name: value for name, value in vars(wave).items() if name != "cells"},
            "age": np.array(AGES)[age],
            "births": grouped.area_births[area, age],
            "exposure": grouped.area_exposure[area, age],
            "exposure_w2": grouped.area_exposure_w2[area, age],
            "cell_seen": within["seen"][area, age],
            "cell_poisson": within["poisson"][area, age],
            "cell_shared": within["shared"][area, age],
        }
        tables.append(pd.DataFrame(columns))
    whole = pd.DataFrame(_spread(waves[0].cells, *sums), waves[0].cells.areas)
    table = pd.concat(tables, ignore_index=True)
    return table.join(whole.add_prefix("cluster_"), on="area")
