"""Small simulated analyses that differ as much as real ones do, to try sentences on."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fertility_atlas.examples.catalogue import PUBLISHED
from fertility_atlas.files.locations import in_folder
from fertility_atlas.pipeline.runner import Runner
from fertility_atlas.results.result import AnalysisResult
from fertility_atlas.settings.analysis import validate_analysis
from geodata import indonesia

_AGES = np.arange(15, 50, 5)
_TIMING = np.array([0.07, 0.24, 0.28, 0.22, 0.13, 0.05, 0.01])  # of births, by age group
_JAMBI, _BALI = "15", "51"
_YEARLY_FALL = 0.03


def _tfr(*provinces: str, low: float = 1.7, high: float = 3.0) -> pd.Series:
    """The true rates, which fall with population density."""
    density = indonesia.districts().covariates["log_density"]
    density = density[density.index.str.startswith(provinces or ("",))]
    return high - (high - low) * density.rank(pct=True).rename_axis("area")


def _women(tfr: pd.Series, clusters: int = 16, seed: int = 1) -> pd.DataFrame:
    """A sample of women, with their births in the last year."""
    random = np.random.default_rng(seed)
    cluster = np.repeat(np.arange(len(tfr) * clusters), 60)
    area = cluster // clusters
    group = random.integers(0, len(_AGES), len(cluster))
    births = random.binomial(1, tfr.to_numpy()[area] * _TIMING[group] / 5)
    columns = {
        "area": tfr.index[area],
        "cluster": cluster,
        "age": _AGES[group] + random.integers(0, 5, len(group)),
    }
    return pd.DataFrame(columns).assign(births=births, weight=100)


def _histories(tfr: pd.Series) -> pd.DataFrame:
    """Birth histories of women interviewed in January 2020, while fertility was falling."""
    random = np.random.default_rng(1)
    women = _women(tfr, clusters=10).drop(columns="births")
    interview = 1441  # as a century month code
    born = interview - random.integers(15 * 12, 50 * 12, len(women))
    for years_back in range(12):
        date = interview - 12 * years_back - random.integers(1, 13, len(women))
        group = (date - born) // 60 - 3
        rate = (
            tfr[women["area"]].to_numpy()
            * _TIMING[group.clip(0)]
            / 5
            * (1 + _YEARLY_FALL) ** years_back
        )
        women[f"b3_{years_back + 1:02}"] = np.where(
            (group >= 0) & (random.random(len(women)) < rate), date, np.nan
        )
    return women.drop(columns="age").assign(born=born, interview=interview)


def _counts(tfr: pd.Series, years: Sequence[int], completeness: float = 1) -> pd.DataFrame:
    """Registered births. The first area rises, and the rest fall."""
    table = pd.MultiIndex.from_product([tfr.index, years, _AGES], names=["area", "year", "age"])
    rows = table.to_frame(index=False).assign(exposure=4000)
    slope = np.where(rows["area"] == tfr.index[0], 2 * _YEARLY_FALL, -_YEARLY_FALL)
    rate = tfr[rows["area"]].to_numpy() * _TIMING[rows["age"] // 5 - 3] / 5
    expected = completeness * rows["exposure"] * rate * np.exp(slope * (rows["year"] - 2020))
    return rows.assign(births=np.random.default_rng(1).poisson(expected))


def _girls(tfr: pd.Series) -> pd.DataFrame:
    births = np.random.default_rng(1).poisson(tfr)
    return pd.DataFrame({"area": tfr.index, "age": 10, "births": births, "exposure": 9000})


def _estimates(tfr: pd.Series, se: float) -> pd.DataFrame:
    noise = se * np.random.default_rng(1).standard_normal(len(tfr))
    return pd.DataFrame({"estimate": tfr + noise, "se": se, "truth": tfr}).reset_index()


def _official(tfr: pd.Series) -> pd.DataFrame:
    return tfr.round(1).rename("estimate").reset_index()


class Analyses:
    """The analyses by name. Their files are written to a folder, and each runs when asked for."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._runner = Runner(in_folder(folder))
        self.documents = self._documents()

    def __getitem__(self, name: str) -> AnalysisResult:
        document = {"title": "Simulated", "geography": "indonesia"} | self.documents[name]
        return self._runner.run(validate_analysis(document, "analysis.toml"))

    def _file(self, name: str, layout: str, rows: pd.DataFrame, **keys: Any) -> dict[str, Any]:
        rows.to_csv(self._folder / f"{name}.csv", index=False)
        columns = {role: role for role in rows if not role.startswith(("b3_", "truth"))}
        if layout == "birth_history":
            columns["birth_dates"] = "b3_*"
        return {"file": f"{name}.csv", "layout": layout, "columns": columns, "codes": "bps", **keys}

    def _documents(self) -> dict[str, dict[str, Any]]:
        jambi = _tfr(_JAMBI, low=1.3, high=3.4)
        alike = _tfr(_JAMBI, low=2.2, high=2.2)
        women = _women(jambi)
        thin = women.drop(women.index[women["area"] == jambi.index[0]][15:])
        by_residence = women.assign(residence=np.where(women["area"] > "1505", "urban", "rural"))
        survey = self._file("women", "women", by_residence, year=2020, shift_ages=True)
        thin_survey = self._file("thin", "women", thin[thin["area"] != jambi.index[1]])
        official = self._file("official", "area_estimates", _official(jambi), year=2022)
        register = self._file("register", "age_counts", _counts(jambi, range(2016, 2021), 0.8))
        unusual = _estimates(_tfr("33", low=2, high=2.3), 0.15)
        unusual.loc[0, "estimate"] = 3.9
        ntt = pd.read_csv(PUBLISHED / "ntt_tfr_2019.csv")
        ntt = ntt.rename(columns={"district": "area", "tfr": "estimate"})
        table = self._file("ntt", "area_estimates", ntt[["area", "estimate", "rse"]], year=2019)
        direct = {"estimator": "direct"}
        map_covariates = {"covariates": ["log_density", "city"]}
        suppressing = {
            "survey": thin_survey,
            "coverage": "provinces",
            "report": {"suppress_below": 20},
        }
        return {
            "1 area": {"survey": self._file("one", "women", women[women["area"] == "1501"])},
            "11 areas": {"survey": survey, "model": map_covariates},
            "11 areas, AFR": {"survey": survey, "model": map_covariates, "indicator": "afr"},
            "no model": {"survey": survey, "model": direct},
            "a target and a benchmark": {
                "survey": survey,
                "model": map_covariates,
                "report": {"target": 2.5},
                "benchmark": {"level": "province", "targets": {"Jambi": 2.6}},
            },
            "514 areas": {
                "survey": self._file("nation", "area_estimates", _estimates(_tfr(), 0.3)),
                "model": map_covariates | {"estimator": "fay_herriot"},
                "report": {"truth": "truth"},
            },
            "all alike": {"survey": self._file("alike", "women", _women(alike))},
            "all exactly alike": {
                "survey": self._file("same", "area_estimates", _estimates(alike, 0).assign(se=0.2)),
                "model": {"estimator": "fay_herriot"},
            },
            "none sampled in a province": {
                "survey": table,
                "coverage": "map",
                "model": {"estimator": "fay_herriot"},
            },
            "a table": {"survey": table, "model": {"covariates": ["log_area"]}},
            "an unusual area": {"survey": self._file("unusual", "area_estimates", unusual)},
            "no map, and no birth rate": {
                "survey": self._file("other", "area_estimates", _estimates(40 * jambi, 9)),
                "geography": "none",
                "indicator": "other",
            },
            "official figures alone": {"survey": official},
            "official figures, all alike": {
                "survey": self._file("flat", "area_estimates", _official(alike))
            },
            "official figures beside a survey": {"survey": [survey, official]},
            "several sources": {"survey": [survey, register]},
            "several years": {
                "survey": self._file(
                    "years", "age_counts", _counts(_tfr(_BALI), range(2016, 2021))
                ),
                "model": {"project_to": 2025},
            },
            "one survey over the years": {
                "survey": self._file("histories", "birth_history", _histories(jambi))
            },
            "ages 10-14": {
                "survey": self._file("girls", "age_counts", _girls(jambi)),
                "indicator": "afr_10_14",
                "model": direct,
            },
            "marital fertility": {
                "survey": self._file("wives", "age_counts", _counts(2 * jambi, [2020])),
                "indicator": "tmfr",
                "model": {"estimator": "coale_trussell"},
            },
            "suppression": suppressing,
            "suppression, no model": suppressing | {"model": direct},
            "a level in doubt": {
                "survey": self._file(
                    "few",
                    "women",
                    women[(women["age"] > 25) | (women["births"] > 0) | (women.index % 4 == 0)],
                )
            },
        }
