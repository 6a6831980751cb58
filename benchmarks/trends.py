"""The recommended model against registered births: ages, gaps, changes and projections.

    python -m benchmarks.trends DATA

DATA has a folder for each of mexico and sweden, as docs/statistician/accuracy.md describes. Each
draw has simulated rounds in four of five years, and the five years after them are held back.
"""

import argparse
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.drawn_sources import annual_surveys
from benchmarks.true_rates import Country, estimated_changes, read_country, scores
from fertility_atlas.files.locations import in_folder
from fertility_atlas.pipeline.runner import Runner
from fertility_atlas.results.result import AnalysisResult
from fertility_atlas.settings.analysis import validate_analysis

LAST_YEARS = {"mexico": (2006, 2008, 2010), "sweden": tuple(range(1974, 2011, 4))}
ROUNDS_BACK = (0, 1, 3, 4)
HORIZON = 5
YEARS_AHEAD = {
    "last year": 0,
    "year with no survey": -2,
    "1 year ahead": 1,
    "3 years ahead": 3,
    "5 years ahead": 5,
}
PROBABILITY_BANDS = [0, 0.1, 0.3, 0.5, 0.7, 0.9, 1]


def _scores_over_years(
    result: AnalysisResult, country: Country, indicator: str, last_year: int
) -> Iterator[dict]:
    series = result.tables["series"]
    series = series[series["indicator"] == indicator].set_index("area")
    for label, ahead in YEARS_AHEAD.items():
        truth = country.true_value(indicator, last_year + ahead)
        figures = scores(series[series["year"] == last_year + ahead], truth)
        if ahead > 0:
            figures["mse if unchanged"] = scores(result.table, truth)["mse"]
        yield {"figure": f"{indicator}, {label}", **figures}
    first_truth = country.true_value(indicator, last_year - max(ROUNDS_BACK))
    true_change = country.true_value(indicator, last_year) - first_truth
    yield {
        "figure": f"{indicator}, change",
        **scores(estimated_changes(result.table), true_change),
        "mse if unchanged": (true_change**2).mean(),
    }


def _scores_by_age(result: AnalysisResult, country: Country, year: int) -> Iterator[dict]:
    true_rates = pd.DataFrame(1000 * country.rates_in(year), country.areas)
    for column, (age, estimates) in enumerate(result.tables["modelled_ages"].groupby("age")):
        yield {"figure": f"age {age}", **scores(estimates.set_index("area"), true_rates[column])}


def _score_draw(country: Country, last_year: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """One draw's scores; and each area's probability of reaching a target, with its outcome."""
    survey_years = [last_year - back for back in ROUNDS_BACK]
    survey = annual_surveys(country, survey_years, np.random.default_rng(last_year))
    figures: list[dict] = []
    outcomes = []
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        runner, settings = Runner(in_folder(folder)), country.set_up(folder)
        settings["survey"] = survey.write(folder / "women.parquet")
        settings["model"]["project_to"] = last_year + HORIZON
        for indicator in country.indicators:
            # The median area's rate, so that reaching it is in doubt.
            target = float(country.true_value(indicator, last_year).median())
            document = settings | {"indicator": indicator, "report": {"target": target}}
            result = runner.run(validate_analysis(document, ""))
            figures += _scores_over_years(result, country, indicator, last_year)
            outcome = {
                "indicator": indicator,
                "probability": result.table["p_target_by"],
                "reached": country.true_value(indicator, last_year + HORIZON) <= target,
            }
            outcomes.append(pd.DataFrame(outcome))
        figures += _scores_by_age(result, country, last_year)
    return pd.DataFrame(figures), pd.concat(outcomes)


def _print_scores(name: str, figures: pd.DataFrame) -> None:
    means = figures.groupby("figure", sort=False).mean()
    means.insert(0, "RMSE", np.sqrt(means.pop("mse")))
    means.insert(1, "if unchanged", np.sqrt(means.pop("mse if unchanged")))
    print(name, means.round(3).to_string(na_rep=""), "", sep="\n", flush=True)


def _print_calibration(outcomes: pd.DataFrame) -> None:
    outcomes = outcomes.assign(band=pd.cut(outcomes["probability"], PROBABILITY_BANDS))
    print("The share of areas that reached the target, by the probability that they were given")
    for grouping in (["band"], ["country", "indicator", "band"]):
        shares = outcomes.groupby(grouping)["reached"].agg(share="mean", areas="size")
        print(shares.round(2).to_string(), "", sep="\n")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    data = parser.parse_args().data
    all_outcomes = []
    for name, last_years in LAST_YEARS.items():
        country = read_country(data / name)
        figures, outcomes = zip(*(_score_draw(country, year) for year in last_years), strict=True)
        _print_scores(name, pd.concat(figures))
        all_outcomes.append(pd.concat(outcomes).assign(country=name))
    _print_calibration(pd.concat(all_outcomes, ignore_index=True))


if __name__ == "__main__":
    main()
