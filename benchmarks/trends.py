"""The joint model against registered births: ages, gaps, changes and projections.

Run: python -m benchmarks.trends FOLDER, where FOLDER has the reference data and its surveys.py.
Each draw has rounds in four of five years, and the five years after them are held back.
"""

import importlib
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fertility_atlas.files.locations import in_folder
from fertility_atlas.pipeline.runner import Runner
from fertility_atlas.settings.analysis import checked

LAST_YEARS = {"mexico": (2006, 2008, 2010), "sweden": tuple(range(1974, 2011, 4))}
ROUNDS_BACK = (0, 1, 3, 4)
ROLES = ("area", "weight", "cluster", "stratum", "age", "births", "year")
CHANCES = (0, 0.1, 0.3, 0.5, 0.7, 0.9, 1)


def _score(rows: pd.DataFrame, truth: Any, naive: Any = np.nan) -> dict[str, float]:
    """The errors are still squared, to be averaged over the draws."""
    truth = np.asarray(truth)
    estimate, lower, upper = rows.to_numpy(float).T
    held = (lower <= truth) & (truth <= upper)
    return {
        "RMSE": np.mean((estimate - truth) ** 2),
        "if unchanged": np.mean((np.asarray(naive) - truth) ** 2),
        "coverage": held.mean(),
        "highest tenth": held[truth >= np.quantile(truth, 0.9)].mean(),
    }


def _draw(
    surveys: Any, country: Any, last: int, folder: Path
) -> Iterator[tuple[str, dict[str, float]]]:
    random = np.random.default_rng(last)
    rounds = [surveys.annual_survey(random, country, last - back) for back in ROUNDS_BACK]
    pd.concat(rounds).to_parquet(folder / "women.parquet")
    for name in ("map.geojson", "covariates.csv"):
        (folder / name).write_bytes((country.folder / name).read_bytes())
    columns, figures = {role: role for role in ROLES}, ["estimate", "lower", "upper"]
    settings = {
        "geography": "map.geojson",
        "boundaries": {"key": "area", "name": "name", "province": "province"},
        "auxiliary": {"file": "covariates.csv", "columns": {"area": "area"}},
        "model": {"covariates": country.covariates, "project_to": last + 5},
        "survey": {
            "file": "women.parquet",
            "layout": "women",
            "shift_ages": False,
            "columns": columns,
        },
    }
    runner = Runner(in_folder(folder))
    for key in ("tfr", "afr"):
        target = float(country.truth(key, last).median())  # so that meeting it is in doubt
        result = runner.run(
            checked(settings | {"indicator": key, "report": {"target": target}}, "")
        )
        table, series = (
            result.table.loc[country.areas],
            result.tables["series"].query("indicator == @key"),
        )
        now = country.truth(key, last)
        for name, ahead in {
            "last year": 0,
            "year with no survey": -2,
            "1 year ahead": 1,
            "3 years ahead": 3,
            "5 years ahead": 5,
        }.items():
            rows = series[series["year"] == last + ahead].set_index("area").loc[country.areas]
            naive = table["estimate"] if ahead > 0 else np.nan
            yield f"{key}, {name}", _score(rows[figures], country.truth(key, last + ahead), naive)
        change = table[["change", "change_lower", "change_upper"]]
        yield f"{key}, change", _score(change, now - country.truth(key, last - 4), 0)
        met = country.truth(key, last + 5) <= target
        for area, band in pd.cut(table["p_target_by"], list(CHANCES)).items():
            yield (
                f"{key}, chance in {band}",
                {"said": table["p_target_by"][area], "met": float(met[area])},
            )
    for k, (age, rows) in enumerate(result.tables["modelled_ages"].groupby("age")):
        yield (
            f"age {age}",
            _score(
                rows.set_index("area").loc[country.areas, figures], 1000 * country.asfr(last)[:, k]
            ),
        )


def main() -> None:
    sys.dont_write_bytecode = True
    sys.path.insert(0, sys.argv[1])
    surveys = importlib.import_module("surveys")
    for name, last_years in LAST_YEARS.items():
        country, scores = surveys.Population.read(name), []
        for last in last_years:
            with tempfile.TemporaryDirectory() as folder:
                drawn = _draw(surveys, country, last, Path(folder))
                scores += [{"what": what, **figures} for what, figures in drawn]
        grouped = pd.DataFrame(scores).groupby("what")
        table = grouped.mean().assign(count=grouped.size())
        table[["RMSE", "if unchanged"]] **= 0.5
        print(name, table.round(3).to_string(na_rep=""), sep="\n")


if __name__ == "__main__":
    main()
