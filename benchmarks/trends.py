"""The joint model against Mexico's registered births: ages, gaps, changes and projections.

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
from fertility_atlas.runner import Runner
from fertility_atlas.settings.analysis import checked

LAST_YEARS, ROUNDS_BACK = (2006, 2008, 2010), (0, 1, 3, 4)
ROLES = ("area", "weight", "cluster", "stratum", "age", "births", "year")
TARGETS = {"tfr": 2.6, "afr": 75}  # near Mexico's medians, so that meeting them is in doubt


def _score(rows: pd.DataFrame, truth: Any, naive: Any = np.nan) -> dict[str, float]:
    truth = np.asarray(truth)
    estimate, lower, upper = rows.to_numpy(float).T
    held = (lower <= truth) & (truth <= upper)
    return {
        "RMSE": np.sqrt(np.mean((estimate - truth) ** 2)),
        "if unchanged": np.sqrt(np.mean((np.asarray(naive) - truth) ** 2)),
        "coverage": held.mean(),
        "highest tenth": held[truth >= np.quantile(truth, 0.9)].mean(),
    }


def _draw(surveys: Any, last: int, folder: Path) -> Iterator[tuple[str, dict[str, float]]]:
    mexico, random = surveys.Population.read("mexico"), np.random.default_rng(last)
    rounds = [surveys.annual_survey(random, mexico, last - back) for back in ROUNDS_BACK]
    pd.concat(rounds).to_parquet(folder / "women.parquet")
    for name in ("map.geojson", "covariates.csv"):
        (folder / name).write_bytes((mexico.folder / name).read_bytes())
    columns, figures = {role: role for role in ROLES}, ["estimate", "lower", "upper"]
    settings = {
        "geography": "map.geojson",
        "boundaries": {"key": "area", "name": "name", "province": "province"},
        "auxiliary": {"file": "covariates.csv", "columns": {"area": "area"}},
        "model": {"covariates": mexico.covariates, "project_to": last + 5},
        "survey": {
            "file": "women.parquet",
            "layout": "women",
            "shift_ages": False,
            "columns": columns,
        },
    }
    runner = Runner(in_folder(folder))
    for key, target in TARGETS.items():
        result = runner.run(
            checked(settings | {"indicator": key, "report": {"target": target}}, "")
        )
        table, series = (
            result.table.loc[mexico.areas],
            result.tables["series"].query("indicator == @key"),
        )
        now = mexico.truth(key, last)
        for name, ahead in {
            "last year": 0,
            "year with no survey": -2,
            "1 year ahead": 1,
            "3 years ahead": 3,
            "5 years ahead": 5,
        }.items():
            rows = series[series["year"] == last + ahead].set_index("area").loc[mexico.areas]
            naive = table["estimate"] if ahead > 0 else np.nan
            yield f"{key}, {name}", _score(rows[figures], mexico.truth(key, last + ahead), naive)
        change = table[["change", "change_lower", "change_upper"]]
        yield f"{key}, change", _score(change, now - mexico.truth(key, last - 4), 0)
        met = mexico.truth(key, last + 5) <= target
        for band, chances in table["p_target_by"].groupby(
            pd.cut(table["p_target_by"], [0, 0.2, 0.5, 0.8, 1])
        ):
            yield (
                f"{key}, chance in {band}",
                {"said": chances.mean(), "met": met[chances.index].mean()},
            )
    for k, (age, rows) in enumerate(result.tables["modelled_ages"].groupby("age")):
        yield (
            f"age {age}",
            _score(
                rows.set_index("area").loc[mexico.areas, figures], 1000 * mexico.asfr(last)[:, k]
            ),
        )


def main() -> None:
    sys.dont_write_bytecode = True
    sys.path.insert(0, sys.argv[1])
    surveys, scores = importlib.import_module("surveys"), []
    for last in LAST_YEARS:
        with tempfile.TemporaryDirectory() as folder:
            scores += [{"what": what, **own} for what, own in _draw(surveys, last, Path(folder))]
    print(pd.DataFrame(scores).groupby("what", sort=False).mean().round(3).to_string(na_rep=""))


if __name__ == "__main__":
    main()
