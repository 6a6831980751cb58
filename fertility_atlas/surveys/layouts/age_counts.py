"""A row is an area and an age, with births and exposure."""

import pandas as pd

from estimators.direct.cells import Cells
from estimators.notices import N_, Notice, note
from fertility_atlas.places.rows import Rows
from fertility_atlas.surveys.account import from_sums
from fertility_atlas.surveys.evidence import Evidence
from fertility_atlas.surveys.layout import BIRTH_RATES, COUNTS_BY_AGE, Holds, Layout, Request, Route
from fertility_atlas.surveys.reading import Reading
from fertility_atlas.surveys.summed import births_and, by_age

_ACROSS = ("births", "exposure")


def read_age_counts(rows: Rows) -> Cells:
    counts = by_age(
        rows, _ACROSS, lambda own: pd.concat(births_and(own, "exposure"), axis=1, keys=_ACROSS)
    )
    age = counts["age"].where(counts["age"] < 15, counts["age"] // 5 * 5)
    table = counts.groupby(["area", age])[list(_ACROSS)].sum().unstack(fill_value=0)
    ages = tuple(int(age) for age in table["births"].columns)
    return Cells.from_counts(
        table.index.rename(None),
        ages,
        table["births"].to_numpy(float),
        table["exposure"].to_numpy(float),
    )


def _read(reading: Reading) -> Evidence:
    cells = read_age_counts(reading.rows())
    singles = {10, 11, 12, 13, 14}.intersection(cells.ages)
    return reading.evidence(cells, "poisson", singles not in ({10}, {10, 11, 12, 13, 14}), "counts")


def _account(request: Request) -> list[Notice]:
    lexis = note(
        "The Lexis rate is the mean of the rates at single ages 10 to 14, weighted by their "
        "exposure."
    )
    return [lexis] if request.wants == Holds.DATES else from_sums(request)


LAYOUT = Layout(
    N_("An area and age: counts of births"),
    ("age", "births", "exposure"),
    (*BIRTH_RATES, "tmfr"),
    lambda _request: Route(_read, _account),
    COUNTS_BY_AGE | Holds.DATES | Holds.REPORTED_BIRTHS | Holds.MARITAL,
    across=_ACROSS,
)
