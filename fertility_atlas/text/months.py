"""Which months a survey's rates cover."""

import pandas as pd

from estimators.notices import Notice, note
from fertility_atlas.results.result import AnalysisResult
from fertility_atlas.surveys.catalogue import layout_of
from fertility_atlas.surveys.columns.calendars import year_of
from fertility_atlas.surveys.recognition.programmes.catalogue import PROGRAMMES
from fertility_atlas.text.wording import joined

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


def _month(code: int) -> Notice:
    """Of a century month code."""
    return Notice(_MONTHS[(code - 1) % 12].template, {"year": str(year_of(code))})


def _span(first_interview: int, last_interview: int, period: pd.Series) -> dict[str, int]:
    before = int(period.get("months_before", 0))
    start = first_interview - before - int(period["months"])
    return {"start": start, "end": last_interview - before - 1}


def _length(period: pd.Series) -> Notice:
    count, before = period["months"], period.get("months_before", 0)
    if before:
        return note(
            "months {first} to {last} before each interview", first=before + 1, last=before + count
        )
    if count == 1:
        return note("the month before each interview")
    return note("the {count} months before each interview", count=count)


def _in_the_main_round(result: AnalysisResult, period: pd.Series) -> Notice | None:
    """For a programme whose files have no dates, but whose calendar is known."""
    surveys = [survey for survey in result.analysis.surveys.values() if layout_of(survey).microdata]
    names = {survey.programme for survey in surveys}
    programme = PROGRAMMES.get(names.pop() or "") if len(names) == 1 else None
    year = max(result.problem.evidence.period) + int(period.get("months_before", 0)) // 12
    if programme is None or not (month := programme.main_round(year)):
        return None
    interview = 12 * (year - 1900) + month
    span = _span(interview, interview, period)
    end = _month(span["end"])
    months = note(
        "For the {programme} round of {month}, that is {start} to {end}.",
        programme=programme.label,
        month=_month(interview),
        start=_month(span["start"]),
        end=end,
    )
    last_year = str(max(result.problem.evidence.period))
    return joined(
        months, note("Here, {year} means the 12 months to {end}.", year=last_year, end=end)
    )


def months_covered(result: AnalysisResult) -> Notice | None:
    """Known where the reported period is the whole of a survey's: see surveys/months_covered.py."""
    if (table := result.problem.evidence.tables.get("months")) is None:
        return None
    period = table.iloc[0].astype(float)
    interviews = period[["first_interview", "last_interview"]]
    if interviews.notna().all():
        span = _span(int(interviews.min()), int(interviews.max()), period)
        # The analyst may have given the year, because the dates follow another calendar.
        years = range(year_of(span["start"]), year_of(span["end"]) + 1)
        if set(years) & set(result.problem.years):
            return note(
                "The survey counts births from {start} to {end}: {length}.",
                start=_month(span["start"]),
                end=_month(span["end"]),
                length=_length(period),
            )
    undated = note("The survey counts births in {length}.", length=_length(period))
    return joined(undated, _in_the_main_round(result, period))
