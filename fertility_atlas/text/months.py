"""Which months a survey's rates cover."""

import pandas as pd

from estimators.notices import Notice, note
from fertility_atlas.results.result import AnalysisResult
from fertility_atlas.surveys.catalogue import layout_of
from fertility_atlas.surveys.columns.calendars import year_of
from fertility_atlas.surveys.recognition.programmes.catalogue import PROGRAMMES
from fertility_atlas.text.wording import join_sentences

_MONTHS = (
    note("January {year}"),
    note("February {year}"),
    note("March {year}"),
    note("April {year}"),
    note("May {year}"),
    note("June {year}"),
    note("July {year}"),
    note("August {year}"),
    note("September {year}"),
    note("October {year}"),
    note("November {year}"),
    note("December {year}"),
)


def _month_and_year(code: int) -> Notice:
    """A century month code in words, such as "March 2020"."""
    return Notice(_MONTHS[(code - 1) % 12].template, {"year": str(year_of(code))})


def _months_counted(
    first_interview: int, last_interview: int, period: pd.Series
) -> tuple[int, int]:
    """The first and the last month whose births are counted, as century month codes."""
    months_before = int(period.get("months_before", 0))
    start = first_interview - months_before - int(period["months"])
    return start, last_interview - months_before - 1


def _recall_period(period: pd.Series) -> Notice:
    count = period["months"]
    months_before = period.get("months_before", 0)
    if months_before:
        return note(
            "months {first} to {last} before each interview",
            first=months_before + 1,
            last=months_before + count,
        )
    if count == 1:
        return note("the month before each interview")
    return note("the {count} months before each interview", count=count)


def _months_of_main_round(result: AnalysisResult, period: pd.Series) -> Notice | None:
    """The months covered, for a programme whose files have no dates but whose calendar is known."""
    surveys = [survey for survey in result.analysis.surveys.values() if layout_of(survey).microdata]
    names = {survey.programme for survey in surveys}
    programme = PROGRAMMES.get(names.pop() or "") if len(names) == 1 else None
    year = max(result.problem.evidence.period) + int(period.get("months_before", 0)) // 12
    if programme is None:
        return None
    month = programme.main_round(year)
    if not month:
        return None
    interview = 12 * (year - 1900) + month
    first_month, last_month = _months_counted(interview, interview, period)
    end = _month_and_year(last_month)
    months = note(
        "For the {programme} round of {month}, that is {start} to {end}.",
        programme=programme.label,
        month=_month_and_year(interview),
        start=_month_and_year(first_month),
        end=end,
    )
    last_year = str(max(result.problem.evidence.period))
    return join_sentences(
        months, note("Here, {year} means the 12 months to {end}.", year=last_year, end=end)
    )


def months_covered(result: AnalysisResult) -> Notice | None:
    """A sentence on the months whose births the survey counts.

    They are known where the reported period is the whole of a survey's: see
    surveys/months_covered.py.
    """
    table = result.problem.evidence.tables.get("months")
    if table is None:
        return None
    period = table.iloc[0].astype(float)
    interviews = period[["first_interview", "last_interview"]]
    if interviews.notna().all():
        first_month, last_month = _months_counted(
            int(interviews.min()), int(interviews.max()), period
        )
        # The analyst may have given the year, because the dates follow another calendar.
        years = range(year_of(first_month), year_of(last_month) + 1)
        if set(years) & set(result.problem.years):
            return note(
                "The survey counts births from {start} to {end}: {length}.",
                start=_month_and_year(first_month),
                end=_month_and_year(last_month),
                length=_recall_period(period),
            )
    undated = note("The survey counts births in {length}.", length=_recall_period(period))
    return join_sentences(undated, _months_of_main_round(result, period))
