"""Tables about the model, to be read: its coefficients, selection and benchmark, and other fits."""

import numpy as np
import pandas as pd

from fertility_atlas.figures.tables.readable_tables import Column, ReadableTable, readable_table
from fertility_atlas.i18n import _, number, say
from fertility_atlas.results.result import AnalysisResult
from fertility_atlas.results.summaries.gains import HIDDEN, category_counts, publishable_areas
from fertility_atlas.text import wording


def coefficients(result: AnalysisResult) -> ReadableTable:
    """Every coefficient, with enough decimals to show the smallest standard error."""
    table = result.coefficients
    headings = {
        "estimate": _("Coefficient"),
        "se": _("Standard error"),
        "p_value": _("p-value"),
        "rate_ratio": _("Rate ratio"),
        "rate_ratio_lower": _("95% from"),
        "rate_ratio_upper": _("95% to"),
        "inclusion": _("Probability that it matters"),
    }
    smallest_error = table["se"][table["se"] > 0].min()
    digits = int(np.clip(1 - np.floor(np.log10(smallest_error)), 3, 9)) if smallest_error > 0 else 3
    columns: list[Column] = [(_("Covariate"), [_("(intercept)"), *table.index[1:]], None)]
    for column, heading in headings.items():
        if column in table:
            is_probability = column in ("p_value", "inclusion")
            columns.append((heading, table[column], 3 if is_probability else digits))
    return readable_table(columns)


def selection_path(result: AnalysisResult) -> ReadableTable:
    """Each step of the selection of covariates, with its AIC."""
    steps = result.outcome.selection_path
    best_aic = min(step.aic for step in steps)
    changes = []
    for step in steps:
        if step.dropped:
            changes.append(f"− {step.dropped}")
        elif step.added:
            changes.append(f"+ {step.added}")
        else:
            changes.append(_("Start"))
    covariates = [", ".join(step.covariates) or _("(intercept)") for step in steps]
    return readable_table(
        [
            (_("Step"), changes, None),
            ("AIC", [step.aic for step in steps], 2),
            (_("Kept"), ["✓" if step.aic == best_aic else "" for step in steps], None),
            (_("Covariates"), covariates, None),
        ]
    )


def benchmark(result: AnalysisResult) -> ReadableTable:
    """Each province's figure before and after benchmarking."""
    table, digits = result.benchmark, wording.digits(result)
    assert table is not None
    sources = [
        _("Official figure") if is_official else _("Direct estimate")
        for is_official in table["official"]
    ]
    nation = (
        _("The nation (its areas in this analysis)") if result.nation is None else _("The nation")
    )
    return readable_table(
        [
            (_("Province"), [name or nation for name in table.index], None),
            (_("Before benchmarking"), table["before"], digits),
            (_("Benchmark"), table["target"], digits),
            (_("After benchmarking"), table["after"], digits),
            (_("Factor"), table["factor"], 3),
            (_("Source"), sources, None),
        ]
    )


def category_changes(result: AnalysisResult) -> ReadableTable:
    """The number of areas in each pair of categories: the direct estimate's and the model's."""
    counts = category_counts(result)
    names = dict(enumerate(map(say, result.classes.labels)))
    names |= {-1: _("No estimate"), HIDDEN: _("Hidden")}
    return readable_table(
        [
            (_("Direct ↓  Model →"), [names[category] for category in counts.index], None),
            *((names[category], counts[category], 0) for category in counts.columns),
        ]
    )


def fits_summary(fits: list[tuple[str, AnalysisResult]]) -> ReadableTable:
    """A row for each named fit."""
    results = [result for _name, result in fits]
    regressions = [result.outcome.fit.regression for result in results]
    return readable_table(
        [
            (_("Fit"), [name for name, _result in fits], None),
            (_("Typical RSE (%)"), [result.table["rse"].median() for result in results], 1),
            (_("Publishable areas"), [publishable_areas(result.table) for result in results], 0),
            (_("Own weight (γ)"), [result.table["gamma"].mean() for result in results], 2),
            ("AIC", [regression.aic if regression else None for regression in regressions], 1),
            (
                _("Covariates"),
                [", ".join(result.outcome.kept_covariates) for result in results],
                None,
            ),
        ]
    )


def fits_by_area(fits: list[tuple[str, AnalysisResult]]) -> ReadableTable:
    """Each named fit's estimates, for the areas that any has."""
    names = pd.concat([result.table["name"] for _name, result in fits])
    names = names[~names.index.duplicated()]
    columns = [
        (name, result.table["estimate"].reindex(names.index), wording.digits(result))
        for name, result in fits
    ]
    return readable_table([(_("Area"), names, None), *columns])


def parameters(result: AnalysisResult) -> str:
    """The model's parameters other than its coefficients, in one line."""
    fit = result.outcome.fit
    values = {
        name: value for name, value in fit.parameters.items() if not name.startswith("sigma2_")
    }
    if variances := [value for name, value in fit.parameters.items() if name.startswith("sigma2_")]:
        values = {"sigma2": sum(variances)} | values
    if fit.regression and fit.regression.aic is not None:
        values["aic"] = fit.regression.aic
    names = {
        "sigma2": _("Variance between areas (σ²)"),
        "rho": _("Spatial dependence (ρ)"),
        "alpha": _("Prior's α"),
        "nu": _("Prior's ν"),
        "aic": "AIC",
    }
    return " · ".join(
        f"{names[name]}: {number(value, 4 if abs(value) < 10 else 1).replace('inf', '∞')}"
        for name, value in values.items()
    )
