"""The covariates as tables to be read: by their plain names, and rounded to their errors."""

import pandas as pd

from estimators.small_area.fit import Z_95
from fertility_atlas.figures import labels
from fertility_atlas.figures.tables.readable_tables import Column, ReadableTable, readable_table
from fertility_atlas.i18n import _, say
from fertility_atlas.results.checks import Check
from fertility_atlas.results.result import AnalysisResult
from fertility_atlas.results.summaries.effects import effects
from fertility_atlas.text.method.covariates import plain_name
from fertility_atlas.text.wording import supported_digits, to_digits


def shows_overlap(result: AnalysisResult) -> bool:
    """Whether to show the VIF: it helps an analyst choose covariates, unless the model does."""
    return not result.method.weighs_covariates


def shown_checks(result: AnalysisResult) -> list[Check]:
    return [check for check in result.checks if check.key != "vif" or shows_overlap(result)]


def _with_error(coefficient: pd.Series) -> str:
    """A coefficient and its standard error, both to the second digit of that error."""
    decimals = supported_digits(coefficient["se"] / 10)
    estimate, se = (say(to_digits(coefficient[key], decimals)) for key in ("estimate", "se"))
    return f"{estimate} ({se})"


def _effects_in_words(result: AnalysisResult) -> pd.Series:
    texts = {}
    for column, row in effects(result).iterrows():
        scale, unit = (100, "%") if row["is_relative"] else (1, "")
        figures = scale * row[["effect", "lower", "upper"]].to_numpy(float)
        decimals = supported_digits((figures[2] - figures[1]) / (2 * Z_95))
        effect, lower, upper = (
            say(to_digits(figure, decimals, signed=True)) + unit for figure in figures
        )
        texts[column] = _("{value} ({lower} to {upper})", value=effect, lower=lower, upper=upper)
    return pd.Series(texts, dtype=object)


def coefficients(result: AnalysisResult) -> ReadableTable:
    """Each covariate's effect, and its coefficient only where the analyst chose the covariates.

    The workbook and model.json have every coefficient in full.
    """
    table = result.coefficients
    has_covariates = len(table) > 1
    are_weighed = has_covariates and "inclusion" in table
    names = [_("(intercept)"), *(say(plain_name(result, column)) for column in table.index[1:])]
    if are_weighed:
        table, names = table.iloc[1:], names[1:]
    columns: list[Column] = [(_("Covariate"), names, None)]
    if has_covariates:
        in_words = _effects_in_words(result).reindex(table.index, fill_value="")
        columns.append((_("Effect from low to high (95% interval)"), in_words, None))
    if are_weighed:
        chances = table["inclusion"].map(labels.chance_text)
        columns.append((_("Probability that it matters"), chances, None))
    else:
        columns.append((_("Coefficient (standard error)"), table.apply(_with_error, axis=1), None))
    if "p_value" in table:
        columns.append((_("p-value"), table["p_value"], 3))
    return readable_table(columns)


def screening(result: AnalysisResult) -> ReadableTable:
    """Each candidate covariate's correlation with the direct estimates."""
    table = result.screening
    names = [say(plain_name(result, column)) for column in table.index]
    columns: list[Column] = [
        (_("Covariate"), names, None),
        (_("Correlation with the direct estimate"), table["correlation"], 2),
        (_("p-value"), table["p_value"], 3),
    ]
    if shows_overlap(result):
        columns.append(("VIF", table["vif"], 1))
    return readable_table(columns)
