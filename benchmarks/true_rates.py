"""A country's real fertility rates, read from the user's files, and scores against them.

docs/statistician/accuracy.md says where the files come from and what they hold.
"""

import shutil
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

GROUP_WIDTH, FIRST_AGE, LAST_AGE = 5, 15, 49
_COLUMNS = ("area", "year", "age", "births", "women")
_NOT_COVARIATES = ("area", "women_15_49")


@dataclass(frozen=True)
class Country:
    """Births and women as arrays of areas × years × five-year age groups from 15-19."""

    folder: Path
    areas: pd.Index
    years: range
    births: np.ndarray
    women: np.ndarray

    @property
    def first_ages(self) -> np.ndarray:
        return FIRST_AGE + GROUP_WIDTH * np.arange(self.women.shape[2])

    @property
    def indicators(self) -> tuple[str, ...]:
        """The headline indicators that the country's age groups give."""
        has_all_ages = self.first_ages[-1] + GROUP_WIDTH > LAST_AGE
        return ("tfr", "afr") if has_all_ages else ("afr",)

    def women_in(self, year: int) -> np.ndarray:
        return self.women[:, self.years.index(year)]

    def births_in(self, year: int) -> np.ndarray:
        return self.births[:, self.years.index(year)]

    def rates_in(self, year: int) -> np.ndarray:
        """Births per woman, as areas × age groups."""
        return self.births_in(year) / self.women_in(year).clip(min=1)

    def true_value(self, indicator: str, *years: int) -> pd.Series:
        """Each area's TFR or AFR, as the mean over the years."""
        rates = np.mean([self.rates_in(year) for year in years], axis=0)
        if indicator == "tfr":
            return pd.Series(GROUP_WIDTH * rates.sum(axis=1), self.areas)
        return pd.Series(1000 * rates[:, 0], self.areas)

    def set_up(self, folder: Path) -> dict[str, Any]:
        """Copy the covariates and the map to the folder, and return the settings that use them.

        With no map, the areas are Indonesia's built-in districts.
        """
        headings = pd.read_csv(shutil.copy(self.folder / "covariates.csv", folder)).columns
        settings: dict[str, Any] = {
            "auxiliary": {"file": "covariates.csv", "columns": {"area": "area"}},
            "model": {"covariates": [name for name in headings if name not in _NOT_COVARIATES]},
        }
        if (self.folder / "map.geojson").exists():
            shutil.copy(self.folder / "map.geojson", folder)
            settings["geography"] = "map.geojson"
            settings["boundaries"] = {"key": "area", "name": "name", "province": "province"}
        return settings


def read_country(folder: Path) -> Country:
    """The country whose births.csv is in the folder. Ages outside 15-49 are left out."""
    path = folder / "births.csv"
    for needed in (path, folder / "covariates.csv"):
        if not needed.exists():
            raise SystemExit(f"{needed} is missing. docs/statistician/accuracy.md describes it.")
    rows = pd.read_csv(path, dtype={"area": str, "age": str})
    if not set(_COLUMNS) <= set(rows):
        raise SystemExit(f"{path} needs the columns {', '.join(_COLUMNS)}.")
    rows["age"] = rows["age"].str.partition("-")[0].astype(int)
    rows = rows[rows["age"].between(FIRST_AGE, LAST_AGE)]
    areas = pd.Index(sorted(set(rows["area"])), name="area")
    years = range(rows["year"].min(), rows["year"].max() + 1)
    first_ages = range(FIRST_AGE, rows["age"].max() + 1, GROUP_WIDTH)
    every_cell = pd.MultiIndex.from_product([areas, years, first_ages])
    cells = rows.groupby(["area", "year", "age"])[["births", "women"]].sum(min_count=1)
    cells = cells.reindex(every_cell)
    if cells.isna().any(axis=None):
        raise SystemExit(f"{path} needs births and women for every area, year and age group.")
    shape = (len(areas), len(years), len(first_ages))
    return Country(
        folder,
        areas,
        years,
        births=cells["births"].to_numpy().reshape(shape),
        women=cells["women"].to_numpy().reshape(shape),
    )


def is_covered(estimates: pd.DataFrame, truth: pd.Series) -> pd.Series:
    """Whether each area's interval holds its true value. A missing interval does not."""
    intervals = estimates.reindex(truth.index)
    return truth.between(intervals["lower"], intervals["upper"])


def scores(estimates: pd.DataFrame, truth: pd.Series) -> dict[str, float]:
    """The mean squared error, and the percentage of intervals that hold the truth."""
    errors = estimates["estimate"].reindex(truth.index) - truth
    covered = is_covered(estimates, truth)
    return {
        "mse": (errors**2).mean(skipna=False),
        "coverage": 100 * covered.mean(),
        "highest tenth": 100 * covered[truth >= truth.quantile(0.9)].mean(),
    }


def estimated_changes(table: pd.DataFrame) -> pd.DataFrame:
    """A result's changes, under the column names that `scores` reads."""
    names = {"change": "estimate", "change_lower": "lower", "change_upper": "upper"}
    return table[list(names)].rename(columns=names)
