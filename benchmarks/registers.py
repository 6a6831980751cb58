"""The recommended model against real rates, on surveys that are simulated from those rates.

    python -m benchmarks.registers DATA [SCENARIO ...] [--countries NAME ...]

DATA has a folder for each of mexico, brazil and indonesia, as docs/statistician/accuracy.md
describes. Each row is the mean of three surveys, which go through the whole product from files.
"""

import argparse
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks import drawn_sources
from benchmarks.drawn_sources import DrawnSource
from benchmarks.true_rates import Country, estimated_changes, is_covered, read_country, scores
from fertility_atlas.files.locations import in_folder
from fertility_atlas.pipeline.runner import Runner
from fertility_atlas.settings.analysis import validate_analysis

SURVEY_YEARS = {
    "mexico": (2011, 2013, 2015),
    "brazil": (2016, 2018, 2019),
    "indonesia": (2025, 2025, 2025),
}
COUNTRIES_OF_SCENARIO = {
    "annual": ("mexico", "brazil", "indonesia"),
    "rounds": ("mexico", "brazil"),
    "histories": ("mexico",),
    "annual_table": ("mexico",),
    "histories_table": ("mexico",),
    "register": ("mexico",),
    "official": ("mexico",),
}
_YEARS_BACK = 4
# By the first digit of BPS's codes.
_INDONESIAN_REGIONS = {"Java": "3", "Papua": "9"}


def _draw_sources(scenario: str, country: Country, year: int, seed: int) -> list[DrawnSource]:
    """The survey comes first, so that a further source stands beside the very same survey."""
    random = np.random.default_rng(seed)
    five_years = range(year - _YEARS_BACK, year + 1)
    if scenario.startswith("histories"):
        return [drawn_sources.birth_histories(country, year, random)]
    if scenario == "rounds":
        return [drawn_sources.annual_surveys(country, five_years, random)]
    sources = [drawn_sources.annual_surveys(country, [year], random)]
    if scenario == "register":
        sources.append(drawn_sources.incomplete_register(country, five_years, random))
    if scenario == "official":
        sources.append(drawn_sources.official_table(country, five_years[0], random))
    return sources


def _estimates(
    country: Country, sources: list[DrawnSource], as_table: bool
) -> Iterator[tuple[str, pd.DataFrame]]:
    """Each indicator with its estimates. With `as_table`, the model sees direct estimates alone."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        runner, settings = Runner(in_folder(folder)), country.set_up(folder)
        surveys = [source.write(folder / f"{k}.parquet") for k, source in enumerate(sources)]
        for indicator in country.indicators:
            document = settings | {"indicator": indicator, "survey": surveys}
            if as_table:
                direct = runner.run(
                    validate_analysis(document | {"model": {"estimator": "direct"}}, "")
                )
                table = drawn_sources.published_table(direct.table)
                document["survey"] = table.write(folder / f"{indicator}.parquet")
            yield indicator, runner.run(validate_analysis(document, "")).table


def _score_survey(scenario: str, name: str, country: Country, year: int, seed: int) -> list[dict]:
    period = [year]
    if scenario.startswith("histories"):
        period = [year - back for back in range(drawn_sources.HISTORY_REFERENCE_YEARS)]
    sources, rows = _draw_sources(scenario, country, year, seed), []
    for indicator, estimates in _estimates(country, sources, scenario.endswith("table")):
        truth = country.true_value(indicator, *period)
        figures = scores(estimates, truth)
        if scenario == "rounds":
            true_change = truth - country.true_value(indicator, year - _YEARS_BACK)
            figures["of the change"] = scores(estimated_changes(estimates), true_change)["coverage"]
        if name == "indonesia":
            covered = is_covered(estimates, truth)
            for region, digit in _INDONESIAN_REGIONS.items():
                figures[f"in {region}"] = 100 * covered[covered.index.str.startswith(digit)].mean()
        rows.append({"indicator": indicator, **figures})
        if name == "indonesia":
            break  # its ages are made up, so only the TFR is real
    return rows


def _print_means(scenario: str, name: str, surveys: pd.DataFrame) -> None:
    for indicator, rows in surveys.groupby("indicator", sort=False):
        means = rows.drop(columns="indicator").mean(skipna=False)
        rmse, coverage = np.sqrt(means.pop("mse")), means.pop("coverage")
        parts = "".join(f", {part} {share:.0f}%" for part, share in means.items())
        print(
            f"{scenario}, {name}, {indicator}: RMSE {rmse:.3f}, coverage {coverage:.0f}% "
            f"(worst survey {rows['coverage'].min():.0f}%){parts}",
            flush=True,
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("scenarios", nargs="*", help=", ".join(COUNTRIES_OF_SCENARIO))
    parser.add_argument("--countries", nargs="+", choices=SURVEY_YEARS, default=SURVEY_YEARS)
    arguments = parser.parse_args()
    if unknown := set(arguments.scenarios) - COUNTRIES_OF_SCENARIO.keys():
        parser.error(f"unknown: {', '.join(unknown)}; see --help for the scenarios")
    for scenario in arguments.scenarios or COUNTRIES_OF_SCENARIO:
        for name in COUNTRIES_OF_SCENARIO[scenario]:
            if name not in arguments.countries:
                continue
            country, rows = read_country(arguments.data / name), []
            for seed, year in enumerate(SURVEY_YEARS[name], start=1):
                rows += _score_survey(scenario, name, country, year, seed)
            _print_means(scenario, name, pd.DataFrame(rows))


if __name__ == "__main__":
    main()
