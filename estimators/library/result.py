"""What every public function returns."""

import textwrap
import traceback
import warnings
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from estimators.notices import Notice

_SHOWN_ROWS = 12
_WIDTH = 100


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """The estimates of a public function, and what goes with them. Printing it gives a summary.

    Attributes:
        method: What was fitted, in a line.
        table: The estimates.
        coefficients: A row for each coefficient; empty where there is no regression.
        parameters: Variances and other single figures of the fit.
        notes: What to know about it. Those that are warnings were also issued as such.
        indicators: From `recommended` with ages, the TFR, AFR, GFR and mean age at childbearing
            by area and year; otherwise empty.
    """

    method: str
    table: pd.DataFrame
    coefficients: pd.DataFrame = field(default_factory=pd.DataFrame)
    parameters: dict[str, float] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    indicators: pd.DataFrame = field(default_factory=pd.DataFrame)

    def __repr__(self) -> str:
        number = "{:.4g}".format
        parts = [self.method]
        if not self.coefficients.empty:
            parts.append(self.coefficients.to_string(float_format=number))
        if self.parameters:
            pairs = (f"{name}={number(value)}" for name, value in self.parameters.items())
            parts.append(textwrap.fill(", ".join(pairs), _WIDTH))
        parts.append(self.table.to_string(max_rows=_SHOWN_ROWS, float_format=number))
        if self.notes:
            parts.append("\n".join(textwrap.fill(note, _WIDTH) for note in self.notes))
        return "\n\n".join(parts)


def issue_notes(notices: Iterable[Notice]) -> tuple[str, ...]:
    """A result's notes. A warning is also issued, for a caller who reads only the table."""
    notices = list(notices)
    for notice in notices:
        if notice.is_warning:
            warnings.warn(str(notice), stacklevel=_callers_level())
    return tuple(map(str, notices))


def _callers_level() -> int:
    """The stack level of the first frame outside this folder, counted from `issue_notes`."""
    folder = Path(__file__).parent
    files = [Path(frame.filename) for frame in reversed(traceback.extract_stack())]
    return next(level for level, file in enumerate(files) if file.parent != folder)
