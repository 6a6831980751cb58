"""The machine-readable outputs: CSV tables and model.json."""

import json
import math
from collections.abc import Callable
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from fertility_atlas.files.parsing.numbers import parse_number
from fertility_atlas.i18n import say
from fertility_atlas.pipeline.early_ages import rates_by_year
from fertility_atlas.results.result import AnalysisResult
from fertility_atlas.results.summaries import groups, sources, trends
from fertility_atlas.results.summaries.gains import gains
from fertility_atlas.results.whole_file_name import is_whole_file
from fertility_atlas.text.method import methods
from fertility_atlas.text.method.checks import check_verdict
from fertility_atlas.version import __version__

_INTERVAL = ("estimate", "lower", "upper")
_WHOLE_NUMBERS = ("rank", "rank_lower", "rank_upper")


def _marked_if_simulated(result: AnalysisResult, table: pd.DataFrame) -> pd.DataFrame:
    return table.assign(data="simulated") if result.analysis.simulated else table


def estimates(result: AnalysisResult) -> pd.DataFrame:
    table = result.table.astype(dict.fromkeys(_WHOLE_NUMBERS, "Int64"))
    if is_whole_file(result):  # programs read this table, so it is the same in every language
        table["name"] = table.index
    return _marked_if_simulated(result, table.rename_axis("area").reset_index())


def auxiliary(result: AnalysisResult) -> pd.DataFrame:
    table = result.auxiliary.rename(columns={"area": "area (covariate)"})
    return _marked_if_simulated(result, table.rename_axis("area").reset_index())


def age_rates(result: AnalysisResult) -> pd.DataFrame | None:
    """Rates per 1,000 by area and age group: direct, and the model's where it has them."""
    direct, modelled = result.tables.get("ages", pd.DataFrame()), result.tables.get("modelled_ages")
    if "rate" not in direct and modelled is None:
        return None
    table = direct.reindex(columns=["area", "age", "width", "rate", "se"])
    if modelled is not None:
        table = table.astype({"area": modelled["area"].dtype, "age": int})
        table = table.merge(modelled[["area", "age", *_INTERVAL]], "outer", ["area", "age"])
        table = table.fillna({"width": 5}).astype({"width": int})
        order = result.table.index.get_indexer(table["area"])
        table = table.iloc[np.lexsort([table["age"], order])]
    return _marked_if_simulated(result, table)


def series(result: AnalysisResult) -> pd.DataFrame | None:
    return (
        _marked_if_simulated(result, result.tables["series"]) if "series" in result.tables else None
    )


def provinces(result: AnalysisResult) -> pd.DataFrame | None:
    return None if result.provinces.empty else _marked_if_simulated(result, result.provinces)


def province_series(result: AnalysisResult) -> pd.DataFrame | None:
    if not trends.has_years(result) or result.province_estimates.members.complete.empty:
        return None
    return _marked_if_simulated(result, trends.province_series(result, every_indicator=True))


def group_rates(result: AnalysisResult) -> pd.DataFrame | None:
    table = groups.rates(result)
    return None if table.empty else _marked_if_simulated(result, table)


def completeness(result: AnalysisResult) -> pd.DataFrame | None:
    table = sources.completeness(result)
    return None if table is None else _marked_if_simulated(result, table)


def yearly_rates(result: AnalysisResult) -> pd.DataFrame | None:
    """Own-children rates by area and year before the census."""
    if "years" not in result.tables or result.tables["years"].empty:
        return None
    return _marked_if_simulated(
        result, rates_by_year(result.tables["years"], ["area", "year"]).reset_index()
    )


# The table of each file, which is None where a result has no such table.
CSV_FILES: dict[str, Callable[[AnalysisResult], pd.DataFrame | None]] = {
    "estimates.csv": estimates,
    "provinces.csv": provinces,
    "series.csv": series,
    "province_series.csv": province_series,
    "groups.csv": group_rates,
    "completeness.csv": completeness,
    "age_rates.csv": age_rates,
    "yearly_rates.csv": yearly_rates,
    "auxiliary.csv": auxiliary,
}


def _never_a_formula(text: Any) -> Any:
    """A cell, with an apostrophe before text that a spreadsheet would run as a formula."""
    is_formula = (
        isinstance(text, str)
        and text.lstrip().startswith(("=", "+", "-", "@"))
        and parse_number(text) is None
    )
    return "'" + text if is_formula else text


def to_csv(table: pd.DataFrame) -> bytes:
    """A table as a CSV file in which users' text stays text."""
    text_columns = [
        name for name in table.columns if not pd.api.types.is_numeric_dtype(table[name])
    ]
    table = table.copy()
    table[text_columns] = table[text_columns].map(_never_a_formula)
    return table.rename(columns=_never_a_formula).to_csv(index=False, lineterminator="\n").encode()


def _json_value(value: Any) -> Any:
    """A value in the types of JSON, which has no NaN and no infinity: both become null."""
    if isinstance(value, dict):
        return {str(key): _json_value(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_json_value, value))
    if isinstance(value, np.generic):
        value = value.item()
    return None if isinstance(value, float) and not math.isfinite(value) else value


def model_json(result: AnalysisResult) -> bytes:
    """model.json: the fit, its checks, its settings and what was said of them."""
    analysis, fit = result.analysis, result.outcome.fit
    document = {
        "version": __version__,
        "estimator": analysis.model.estimator,
        "indicator": analysis.indicator,
        "simulated": analysis.simulated,
        "covariates": result.outcome.kept_covariates,
        "coefficients": result.coefficients.to_dict("index"),
        "parameters": fit.parameters,
        "aic": fit.regression.aic if fit.regression else None,
        "overall": result.overall,
        "direct_overall": result.direct_overall,
        "sources": sources.source_table(result).to_dict("records"),
        "selection": [asdict(step) for step in result.outcome.selection_path],
        "screening": result.screening.to_dict("index"),
        "benchmark": None if result.benchmark is None else result.benchmark.to_dict("index"),
        "gains": asdict(gains(result)) if result.is_modelled else None,
        "diagnostics": {
            check.key: {
                "figures": check.figures,
                "grade": check.grade,
                "verdict": say(check_verdict(result, check)),
            }
            for check in result.checks
        },
        "settings": analysis.model_dump(mode="json", exclude_none=True),
        "years": [year for year in result.problem.evidence.period if year],
        "methods": list(map(say, methods.what_was_done(result))),
        "group_notes": list(map(say, result.groups().notices)),
        "warnings": list(map(say, result.warnings)),
        "notices": list(map(say, methods.how_files_were_read(result))),
    }
    return json.dumps(_json_value(document), indent=2, ensure_ascii=False).encode()
