"""Marital fertility in words."""

import pandas as pd

from estimators.notices import Notice, note
from fertility_atlas.text.method.checks import format_p_value

_LEAST_M_OF_CONTROL = 0.2  # a larger m is the usual sign of birth control
_SIGNIFICANCE_LEVEL = 0.05


def spacing_and_stopping(row: pd.Series) -> list[Notice]:
    """One area's Coale-Trussell fit in words: spacing (M), stopping (m) and goodness of fit."""
    values = row.to_dict() | {
        "pearson": format_p_value(row["pearson_p"]),
        "deviance": format_p_value(row["deviance_p"]),
    }
    if row["M_upper"] < 1:
        spacing = note(
            "Spacing: young married women have {share:.0%} fewer births than under natural "
            "fertility (M = {M:.2f}, 95% interval {M_lower:.2f} to {M_upper:.2f}).",
            share=1 - row["M"],
            **values,
        )
    else:
        spacing = note(
            "Spacing: there is no clear sign of it (M = {M:.2f}, 95% interval {M_lower:.2f} to "
            "{M_upper:.2f}).",
            **values,
        )
    if row["m_lower"] > _LEAST_M_OF_CONTROL:
        stopping = note(
            "Stopping: fertility falls with age faster than natural fertility does, a sign that "
            "couples stop once they have the children they want (m = {m:.2f}, 95% interval "
            "{m_lower:.2f} to {m_upper:.2f}).",
            **values,
        )
    else:
        stopping = note(
            "Stopping: there is no clear sign of it (m = {m:.2f}, 95% interval {m_lower:.2f} to "
            "{m_upper:.2f}).",
            **values,
        )
    if row["pearson_p"] < _SIGNIFICANCE_LEVEL:
        advice = note(
            "The counts stray from the curve more than chance explains (Pearson {pearson}, "
            "deviance {deviance}): the negative binomial method suits them.",
            **values,
        )
    else:
        advice = note(
            "The counts follow the curve within chance (Pearson {pearson}, deviance {deviance}): "
            "the Poisson method suits them.",
            **values,
        )
    return [spacing, stopping, advice]
