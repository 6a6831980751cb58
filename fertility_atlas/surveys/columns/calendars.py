"""Dates in other calendars, and how far to move them to the Gregorian one."""

import re
from dataclasses import dataclass
from datetime import date

import pandas as pd

from estimators.notices import N_, Notice, note
from fertility_atlas.files.filtered_rows import kept_rows
from fertility_atlas.files.parsing.dates import parse_month
from fertility_atlas.files.parsing.numbers import parse_number
from fertility_atlas.files.table import Table
from fertility_atlas.settings.survey import Survey
from fertility_atlas.surveys.columns.lookup import columns_named, every_value

_CENTURY = 1200  # months
UNKNOWN_DATES = 9000  # from here up, codes such as 9998 are no dates
_FIRST_SURVEY = 1990  # no file in another calendar is older
# The last year of each phase of the DHS, by the digit of v000.
_PHASE_ENDS = {"4": 2006, "5": 2011, "6": 2016, "7": 2022}


def year_of(code: float) -> int:
    """The year of a century month code."""
    return int(1900 + (code - 1) // 12)


@dataclass(frozen=True)
class Calendar:
    """A calendar whose year and month are `months_ahead` of the Gregorian, to the nearest month."""

    label: str
    months_ahead: int
    dhs_country: str = ""

    def shift(self, interview: float) -> int:
        """The months to add to the century month codes of a survey with this date of interview.

        The codes start in a century of the survey's choice (Afghanistan's in 1300). It is the one
        that puts the interview in the last hundred years.
        """
        if not self.months_ahead:
            return 0
        next_december = 12 * (date.today().year + 2 - 1900)
        centuries = (next_december - interview + self.months_ahead) // _CENTURY
        return int(centuries) * _CENTURY - self.months_ahead

    def year(self, interview: float) -> int:
        """The Gregorian year of an interview, from its code in this calendar."""
        return year_of(interview + self.shift(interview))


GREGORIAN = Calendar(N_("Gregorian"), 0)
CALENDARS = {
    "gregorian": GREGORIAN,
    "ethiopian": Calendar(N_("Ethiopian"), -92, "ET"),
    "nepali": Calendar(N_("Nepali"), 681, "NP"),
    "persian": Calendar(N_("Persian"), -7455, "AF"),
    "thai": Calendar(N_("Thai"), 6516),
}


@dataclass(frozen=True)
class Dating:
    """A survey's calendar, with a typical date of interview as the file writes it."""

    calendar: Calendar = GREGORIAN
    interview: float | None = None

    @property
    def shift(self) -> int:
        return 0 if self.interview is None else self.calendar.shift(self.interview)

    @property
    def year(self) -> int | None:
        return None if self.interview is None else self.calendar.year(self.interview)

    def notices(self, file: str) -> list[Notice]:
        if not self.shift:
            return []
        return [
            note(
                "{file} has its dates in the {calendar} calendar. They were converted, and every "
                "year that is shown is Gregorian.",
                file=file,
                calendar=Notice(self.calendar.label),
            )
        ]


def month_code(text: str) -> float:
    """The century month code of a date, or NaN for a text that is no date.

    A doubt between day and month does not matter here.
    """
    month = parse_month(text)
    if not month:
        return float("nan")
    return month.day_first or month.month_first or float("nan")


def _whole_number(text: str) -> float:
    number = parse_number(text)
    return number.read_with("") if number else float("nan")


def _typical_interview(table: Table, date_columns: list[str]) -> tuple[float, float] | None:
    """The median date of interview as a code, and the year that its row states, or NaN."""
    year_columns = (
        date_columns[:1]
        if len(date_columns) > 1
        else columns_named(table, "v007|wm6y|hh5y|year")[:1]
    )
    columns = list(dict.fromkeys([*date_columns, *year_columns]))

    counts = table.tally(columns)
    texts = counts.index.to_frame(index=False)
    years = texts[year_columns[0]].map(_whole_number) if year_columns else float("nan")
    if len(date_columns) > 1:
        codes = (years - 1900) * 12 + texts[date_columns[1]].map(_whole_number)
    else:
        codes = texts[date_columns[0]].map(month_code)
    dates = pd.DataFrame({"code": codes, "year": years, "rows": counts.to_numpy()})
    dates = dates[dates["code"].astype(float) < UNKNOWN_DATES].sort_values("code")
    if dates.empty:
        return None
    median = dates[dates["rows"].cumsum() >= dates["rows"].sum() / 2].iloc[0]
    return median["code"], median["year"]


def _detect_calendar(table: Table, interview: float, stated_year: float) -> Calendar:
    """The calendar that a file's dates are in.

    Dates that the analyst has converted already must not be moved again.
    """
    this_year = date.today().year
    written_year = year_of(interview)
    possible_calendars = [
        calendar
        for calendar in CALENDARS.values()
        if calendar.months_ahead and _FIRST_SURVEY <= calendar.year(interview) <= this_year
    ]
    if _FIRST_SURVEY <= stated_year <= this_year and abs(stated_year - written_year) > 2:
        for calendar in possible_calendars:
            if abs(calendar.year(interview) - stated_year) <= 1:
                return calendar
        return GREGORIAN
    dhs_surveys = {
        text.upper() for v000 in columns_named(table, "v000") for text in every_value(table, v000)
    }
    dhs_surveys = {survey for survey in dhs_surveys if re.fullmatch(r"[A-Z]{2}\d?", survey)}
    for calendar in possible_calendars:
        year = calendar.year(interview)
        if dhs_surveys:
            last_year = max(_PHASE_ENDS.get(survey[2:3], this_year) for survey in dhs_surveys)
            is_its_country = {survey[:2] for survey in dhs_surveys} == {calendar.dhs_country}
            if is_its_country and year <= last_year:
                return calendar
        elif abs(calendar.months_ahead) > 12 * 50:  # its years cannot pass for Gregorian ones
            local_year = year + calendar.months_ahead / 12
            if abs(written_year - local_year) <= 1 or abs(stated_year - local_year) <= 1:
                return calendar
    return GREGORIAN


def dating_of(table: Table, survey: Survey) -> Dating:
    """The calendar of a survey, as set or as detected, and its typical date of interview."""
    date_columns = table.resolve(survey.columns.get("interview", []))
    rows = kept_rows(table, survey)
    typical = _typical_interview(rows, date_columns) if date_columns else None
    if typical is None:
        return Dating()
    interview, stated_year = typical
    if survey.calendar:
        return Dating(CALENDARS[survey.calendar], interview)
    return Dating(_detect_calendar(rows, interview, stated_year), interview)
