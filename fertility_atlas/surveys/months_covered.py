"""The months whose births a survey counts: the table `months` of its evidence.

Its one row has the century month codes of the `first_interview` and the `last_interview`, which
are NaN where unknown. The period lasts `months`, and ends `months_before` each interview.
"""

import numpy as np
import pandas as pd

from fertility_atlas.files.filtered_rows import kept_rows
from fertility_atlas.files.parsing.numbers import parse_number
from fertility_atlas.surveys.columns.calendars import UNKNOWN_DATES, dating_of, month_code
from fertility_atlas.surveys.evidence import Evidence
from fertility_atlas.surveys.route_steps import Reading

_LONGEST_FIELDWORK = 36  # months: dates further apart than this hold a slip of the pen


def _month_code_of_date(texts: tuple[str, ...]) -> float:
    """The century month code of a date in one column, or of a year and a month in two."""
    if len(texts) == 1:
        return month_code(texts[0])
    year, month = (number.value if number else np.nan for number in map(parse_number, texts[:2]))
    return 12 * (year - 1900) + month if 1 <= month <= 12 else np.nan


def _first_and_last_interview(reading: Reading) -> tuple[float, float]:
    table, survey = reading.table, reading.survey
    columns = table.resolve(survey.columns.get("interview", []))
    if not columns:
        return np.nan, np.nan
    dates = kept_rows(table, survey).tally(columns).index.to_frame(index=False)
    codes = map(_month_code_of_date, dates.itertuples(index=False, name=None))
    calendar = dating_of(table, survey).calendar
    months = [code + calendar.shift(code) for code in codes if 0 < code < UNKNOWN_DATES]
    if not months or max(months) - min(months) > _LONGEST_FIELDWORK:
        return np.nan, np.nan
    return min(months), max(months)


def with_months(
    evidence: Evidence, reading: Reading, months: float, months_before: int = 0
) -> Evidence:
    """The evidence with its table `months`."""
    first, last = _first_and_last_interview(reading)
    row = {
        "first_interview": first,
        "last_interview": last,
        "months": months,
        "months_before": months_before,
    }
    return evidence.with_tables(months=pd.DataFrame([row]))
