"""Surveys added up to effective counts on one grid of areas, years and ages."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from estimators.direct.cells import sum_by
from estimators.direct.rates import ratio

# What is believed of a survey before its clusters are seen: mean and standard deviation.
_DISPERSION, _FRAILTY = (1.0, 0.15), (0.02, 0.05)
_LEAST_DISPERSION = 0.7
_PRIOR_BIRTHS = 200  # an age group needs about this many to show a dispersion of its own
_PRIOR_WOMEN = 100  # and an area about this many to show an age structure of its own


@dataclass(frozen=True, eq=False)
class Grid:
    """births ~ Poisson(exposure × rate × luck). A row is an area, a column a year and an age.

    Columns run through the ages of the first year, then of the next. The logarithm of `luck`,
    which comes of having sampled some clusters and not others, is `clusters` times a standard
    normal for each survey. `structure` is each age's share of an area's women in each year, and
    `size` its women over a typical area's.
    """

    years: np.ndarray  # every one from the first to the last
    ages: tuple[int, ...]
    births: np.ndarray
    exposure: np.ndarray
    clusters: np.ndarray
    structure: np.ndarray
    size: np.ndarray

    @property
    def overall(self) -> np.ndarray:
        """Each column's crude rate at its age, over all areas and years."""
        births, exposure = (
            own.reshape(-1, len(self.ages)).sum(axis=0) for own in (self.births, self.exposure)
        )
        return np.tile((births + 0.5) / exposure, len(self.years))


def _dispersion_and_frailty(rows: pd.DataFrame) -> tuple[float, float]:
    """Weighted least squares on the spreads between clusters that `observations.panel` gives."""
    areas = rows.drop_duplicates(["survey", "area"])
    areas = areas[(areas["cluster_poisson"] > 1e-9) & (areas["cluster_concentration"] < 1 - 1e-9)]
    mean, sd = np.transpose([_DISPERSION, _FRAILTY])
    if areas.empty:
        return mean[0], mean[1]
    parts = ["poisson", "shared", "seen"]
    spreads = np.vstack(
        [areas[[f"cluster_{n}" for n in parts]], rows[[f"cell_{n}" for n in parts]].sum()]
    )
    freedom = 1 / areas["cluster_concentration"].to_numpy() - 1
    freedom = np.append(freedom, freedom.sum() * len(rows) / len(areas))
    x, seen, found = spreads[:, :2], spreads[:, 2], mean
    for _ in range(4):
        foreseen = x @ found
        weight = ratio(np.ones(1), 2 * foreseen**2 / freedom + foreseen)
        information = x.T * weight @ x + np.diag(sd**-2)
        dispersion = np.linalg.solve(information, x.T @ (weight * seen) + mean / sd**2)[0]
        dispersion = max(dispersion, _LEAST_DISPERSION)
        score = weight * x[:, 1] @ (seen - dispersion * x[:, 0]) + mean[1] / sd[1] ** 2
        found = np.array([dispersion, max(score / information[1, 1], 0)])
    return found[0], found[1]


def effective(panel: pd.DataFrame) -> pd.DataFrame:
    """The panel with the Poisson counts that its rows are worth, and the variance of `luck`."""
    tables = []
    for (_, kind), rows in panel.groupby(["source", "kind"]):
        by_age, frailty = 1.0, 0.0
        if kind != "counts":
            dispersion, frailty = _dispersion_and_frailty(rows)
            sums = rows.groupby("age")[["cell_seen", "cell_shared", "cell_poisson"]].transform(
                "sum"
            )
            seen = sums["cell_seen"] - frailty * sums["cell_shared"] + _PRIOR_BIRTHS * dispersion
            by_age = (seen / (sums["cell_poisson"] + _PRIOR_BIRTHS)).clip(_LEAST_DISPERSION)
        worth = rows["exposure"] / rows["exposure_w2"] / by_age
        tables.append(
            rows.assign(
                weighted=rows["exposure"],
                births=rows["births"] * worth,
                exposure=rows["exposure"] * worth,
                luck=frailty * rows["cluster_concentration"],
            )
        )
    return pd.concat(tables, ignore_index=True)


def _women(
    counts: pd.DataFrame, areas: pd.Index, years: np.ndarray, ages: pd.Index
) -> tuple[np.ndarray, np.ndarray]:
    """From each survey's latest wave alone, because earlier ones lack the oldest women."""
    latest = counts[
        counts["years_before"] == counts.groupby("survey")["years_before"].transform("min")
    ]
    total = latest.groupby(["survey", "year", "area"])[["weighted", "exposure"]].transform("sum")
    year, known = pd.factorize(latest["year"], sort=True)
    area = areas.get_indexer(latest["area"])
    women = np.zeros((len(areas), len(known), len(ages)))
    worth = latest["weighted"] / total["weighted"] * total["exposure"]
    np.add.at(women, (area, year, ages.get_indexer(latest["age"])), worth)
    nation = women.sum(axis=0)
    women += _PRIOR_WOMEN * nation / nation.sum(axis=1, keepdims=True)
    women = women[:, np.abs(np.subtract.outer(years, known.to_numpy())).argmin(axis=1)]
    sizes = latest.groupby(["survey", "year", "area"])["weighted"].sum()
    sizes = (sizes / sizes.groupby(["survey", "year"]).transform("median")).groupby("area").mean()
    structure = (women / women.sum(axis=2, keepdims=True)).reshape(len(areas), -1)
    return structure, sizes.reindex(areas, fill_value=1.0).to_numpy()


def on_grid(counts: pd.DataFrame, areas: pd.Index) -> Grid:
    """From rows as `effective` gives them."""
    years = np.arange(counts["year"].min(), counts["year"].max() + 1)
    age, ages = pd.factorize(counts["age"], sort=True)
    survey, surveys = pd.factorize(counts["survey"], sort=True)
    shape = (len(areas), len(years) * len(ages))
    column = (counts["year"].to_numpy() - years[0]) * len(ages) + age
    cell = areas.get_indexer(counts["area"]) * shape[1] + column
    births, exposure = (
        sum_by(cell, counts[name].to_numpy(float), shape[0] * shape[1]).reshape(shape)
        for name in ("births", "exposure")
    )
    lucky = (counts["exposure"] * np.sqrt(counts["luck"])).to_numpy(float)
    clusters = sum_by(cell * len(surveys) + survey, lucky, births.size * len(surveys))
    shares = ratio(clusters.reshape(*shape, -1), exposure[:, :, None])
    return Grid(
        years, tuple(map(int, ages)), births, exposure, shares, *_women(counts, areas, years, ages)
    )
