"""The built-in examples: their settings and their files."""

import tempfile
import threading
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from estimators.demography.life_tables import coale_demeny_west
from estimators.notices import N_
from fertility_atlas.examples import surveys, susenas
from fertility_atlas.examples.truth import COVARIATES, Truth, simulate_truth
from fertility_atlas.settings.analysis import Analysis
from fertility_atlas.surveys.recognition.programmes.susenas import LAST_BIRTH
from geodata.geography import DEFAULT_COVARIATES

PUBLISHED = Path(__file__).with_name("data")
PUBLISHED_OWN_CHILDREN = 0.297  # BPS and UNFPA (2023), Table 7.1; its inputs are not printed
_SEED = 2019
_ROSTER_LEVEL = 21
_BPS = "BPS, UNFPA (2023)"
_YEARS = range(2020, 2025)
_ROUND_FILE = "simulated_round_{}.csv"
_ROUND_PROVINCES = ("51", "52", "53")
_ROUND_CLUSTERS = 45  # in each district
_lock = threading.Lock()


@dataclass(frozen=True)
class Example:
    """A built-in analysis: its title, and its settings as an analysis file would hold them."""

    title: str
    settings: dict[str, Any]

    @property
    def analysis(self) -> Analysis:
        return Analysis.model_validate({"title": self.title, **self.settings})

    def files(self) -> dict[str, Path]:
        """The path of each of the example's files. A simulated one is written when first needed."""
        with _lock:
            return {name: _file(name) for name in self.analysis.files()}


@cache
def _truth() -> Truth:
    return simulate_truth(_SEED)


@cache
def _demographic_survey() -> tuple[pd.DataFrame, pd.DataFrame]:
    return surveys.demographic_survey(_truth(), _SEED)


def _roster() -> pd.DataFrame:
    random = np.random.default_rng(_SEED)
    truth = _truth()
    survival = coale_demeny_west(_ROSTER_LEVEL)
    middles = np.arange(len(survival.women)) + 0.5

    def alive(age: np.ndarray, _sex: np.ndarray) -> np.ndarray:
        return np.interp(age, middles, np.where(middles < 15, survival.children, survival.women))

    parts = []
    for position in np.flatnonzero(truth.districts.index.str.startswith("53")):
        people = surveys.census_roster(truth.rates[position], alive, 5000, random)
        district = truth.districts.index[position]
        parts.append(
            people.assign(
                district=district,
                cluster=int(district) * 1000 + people["household"] // 50,
                weight=20,
            )
        )
    return pd.concat(parts)


def _national_survey() -> pd.DataFrame:
    share = _truth().districts["women_15_49"].to_numpy() ** 0.3
    return susenas.households(
        _truth(), _SEED, 2020, np.round(24 * share / share.mean()).astype(int)
    )


def _trend(year: int) -> np.ndarray:
    """Each district's fertility in `year` and the 14 before it, over its true rates.

    It falls by 1.5% a year on average, and in one district out of six it rises.
    """
    slope = np.random.default_rng(_SEED).normal(-0.015, 0.015, len(_truth().districts))
    return np.exp(slope[:, None] * (year - np.arange(15) - _YEARS[0]))


def _survey_round(year: int) -> pd.DataFrame:
    is_sampled = _truth().districts.index.str.startswith(_ROUND_PROVINCES)
    clusters = np.where(is_sampled, _ROUND_CLUSTERS, 0)
    return susenas.households(_truth(), _SEED, year, clusters, _trend(year))


def _districts_2024() -> pd.DataFrame:
    """The districts of the rounds, with the truth of the last three years, which are reported."""
    districts = _truth().districts.copy()
    districts[["true_tfr", "true_afr"]] *= _trend(_YEARS[-1])[:, :3].mean(axis=1, keepdims=True)
    return (
        districts[districts.index.str.startswith(_ROUND_PROVINCES)]
        .rename_axis("code")
        .reset_index()
    )


_SIMULATORS: dict[str, Callable[[], pd.DataFrame]] = {
    "simulated_susenas_2020.csv": _national_survey,
    **{_ROUND_FILE.format(year): partial(_survey_round, year) for year in _YEARS},
    "simulated_districts_2024.csv": _districts_2024,
    "simulated_districts.csv": lambda: _truth().districts.rename_axis("code").reset_index(),
    "simulated_birth_histories.dta": lambda: _demographic_survey()[0],
    "simulated_clusters.csv": lambda: _demographic_survey()[1],
    "simulated_roster.csv": _roster,
}


@cache
def _folder() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory(prefix="fertility-atlas-examples-")


def is_example(path: Path) -> bool:
    """Whether a file belongs to a built-in example."""
    return path.parent in (PUBLISHED, Path(_folder().name))


def _file(name: str) -> Path:
    if name not in _SIMULATORS:
        return PUBLISHED / name
    path = Path(_folder().name) / name
    if not path.exists():
        path.parent.mkdir(exist_ok=True)  # a long-running server's temporary files may be swept
        if path.suffix == ".dta":
            _SIMULATORS[name]().to_stata(path, write_index=False, data_label="Simulated data")
        else:
            _SIMULATORS[name]().to_csv(path, index=False)
    return path


def _columns_named_as_roles(*roles: str) -> dict[str, str]:
    return {role: role for role in roles}


def _susenas(file: str, year: int) -> dict[str, Any]:
    """The settings that recognition finds for such a file."""
    return {
        "file": file,
        "layout": "household_roster",
        "programme": "susenas",
        "year": year,
        "codes": "bps",
        "births_months": 24,
        "shift_ages": True,
        "recode": {"R1503": LAST_BIRTH},
        "columns": {
            "area": ["R101", "R102"],
            "household": "RENUM",
            "line": "R401",
            "sex": "R405",
            "age": "R407",
            "mother_line": "R601",
            "births": "R1503",
            "weight": "FWT",
            "cluster": "PSU",
            "stratum": "STRATA",
            "residence": "R105",
        },
    }


_HOUSEHOLD_SETTINGS = {
    "simulated": True,
    "coverage": "provinces",
    "population": "women_15_49",
    "model": {"covariates": list(COVARIATES), "life_table_level": susenas.LIFE_TABLE_LEVEL},
    "report": {"truth": "true_tfr"},
}
_DISTRICTS_FILE = {"file": "simulated_districts.csv", "columns": {"area": "code"}, "codes": "bps"}
_HISTORY_COLUMNS = {
    "born": "v011",
    "interview": "v008",
    "birth_dates": "b3_*",
    "weight": "v005",
    "cluster": "v021",
    "stratum": "v022",
    "married": "v502",
    "marriage_date": "v509",
}
_EARLY_AGE_SETTINGS = {"indicator": "afr_10_14", "geography": "none", "source": _BPS}

EXAMPLES = {
    "ntt": Example(
        N_("Nusa Tenggara Timur, SUSENAS 2019"),
        {
            "source": "Mellinda & Sumarni; SUSENAS 2019",
            "survey": {
                "file": "ntt_tfr_2019.csv",
                "year": 2019,
                "layout": "area_estimates",
                "columns": {"area": "district", "estimate": "tfr", "rse": "rse"},
            },
            "model": {"covariates": list(DEFAULT_COVARIATES)},
            "report": {"published": "published_eblup"},
        },
    ),
    "survey": Example(
        N_("Simulated national survey, shaped like SUSENAS"),
        _HOUSEHOLD_SETTINGS
        | {"survey": _susenas("simulated_susenas_2020.csv", 2020), "auxiliary": _DISTRICTS_FILE},
    ),
    "rounds": Example(
        N_("Simulated trends: five yearly rounds in Bali and Nusa Tenggara"),
        _HOUSEHOLD_SETTINGS
        | {
            "survey": [_susenas(_ROUND_FILE.format(year), year) for year in _YEARS],
            "auxiliary": _DISTRICTS_FILE | {"file": "simulated_districts_2024.csv"},
        },
    ),
    "history": Example(
        N_("Simulated demographic survey: 49,000 birth histories"),
        {
            "simulated": True,
            "indicator": "afr",
            "population": "women_15_19",
            "survey": {
                "file": "simulated_birth_histories.dta",
                "layout": "birth_history",
                "programme": "dhs",
                "columns": _HISTORY_COLUMNS,
                "clusters": {
                    "file": "simulated_clusters.csv",
                    "columns": {"cluster": "cluster", "area": "district"},
                    "codes": "bps",
                },
            },
            "auxiliary": _DISTRICTS_FILE,
            "model": {"covariates": list(COVARIATES)},
            "report": {"truth": "true_afr"},
        },
    ),
    "marital": Example(
        N_("Simulated marital fertility by province"),
        {
            "simulated": True,
            "indicator": "tmfr",
            "geography": "indonesia_provinces",
            "survey": {
                "file": "simulated_birth_histories.dta",
                "layout": "birth_history",
                "programme": "dhs",
                "columns": _HISTORY_COLUMNS | {"area": "v024"},
                "codes": "bps",
            },
            "model": {
                "estimator": "coale_trussell",
                "standard": "sumarno",
                "method": "negative_binomial",
            },
        },
    ),
    "roster": Example(
        N_("Simulated census roster of 22 districts"),
        {
            "simulated": True,
            "survey": {
                "file": "simulated_roster.csv",
                "layout": "household_roster",
                "codes": "bps",
                "shift_ages": True,
                "columns": {"area": "district"}
                | _columns_named_as_roles(
                    "household",
                    "line",
                    "sex",
                    "age",
                    "mother_line",
                    "weight",
                    "cluster",
                    "born",
                    "interview",
                    "births",
                ),
            },
            "model": {"estimator": "own_children", "life_table_level": _ROSTER_LEVEL},
        },
    ),
    "direct": Example(
        N_("Indonesia 2020, ages 10-14: reported births (published)"),
        _EARLY_AGE_SETTINGS
        | {
            "survey": {
                "file": "direct_10_14.csv",
                "layout": "age_counts",
                "columns": _columns_named_as_roles("age", "births", "exposure"),
            },
            "model": {"estimator": "direct"},
        },
    ),
    "lexis": Example(
        N_("Indonesia 2020, ages 10-14: births by single age (published)"),
        _EARLY_AGE_SETTINGS
        | {
            "survey": {
                "file": "lexis_10_14.csv",
                "layout": "age_counts",
                "columns": _columns_named_as_roles("age", "births", "exposure"),
                "filter": {"source": "LF SP2020"},
            },
            "model": {"estimator": "lexis"},
        },
    ),
    "quadratic_spline": Example(
        N_("Indonesia 2020: rates by age group (published)"),
        _EARLY_AGE_SETTINGS
        | {
            "survey": {
                "file": "asfr_indonesia_2020.csv",
                "layout": "age_rates",
                "columns": {"age": "age", "rate": "asfr"},
            },
            "model": {
                "estimator": "quadratic_spline",
                "fixed": {"R": 130.56, "alpha": 13.42, "P": 26.45, "H": 36.36},
            },
        },
    ),
}
