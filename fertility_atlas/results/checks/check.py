"""A check of the fit: its figures and its grade. `text/method/checks.py` puts it into words."""

from dataclasses import dataclass
from typing import Literal

import pandas as pd

FAR_RESIDUAL = 3  # standard deviations
SIGNIFICANCE_LEVEL = 0.05


@dataclass(frozen=True, eq=False)
class Check:
    """One check of the fit, by its key, with its figures and grade."""

    key: str
    figures: dict[str, float]
    grade: Literal["good", "caution", "information"]
    data: pd.DataFrame | None = None  # for its plot, where the estimates do not hold it


def check_from_test(
    key: str, figures: dict[str, float] | None, data: pd.DataFrame | None = None
) -> list[Check]:
    """A check that holds unless its test rejects. There is none if the test could not be made."""
    if figures is None:
        return []
    return [
        Check(key, figures, "good" if figures["p_value"] >= SIGNIFICANCE_LEVEL else "caution", data)
    ]
