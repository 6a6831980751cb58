"""Telling the rounds of a stacked file apart by its dates of interview."""

import numpy as np
import pandas as pd

from estimators.notices import Notice, warning
from fertility_atlas.files.filtered_rows import kept_rows, without_filter_on
from fertility_atlas.files.table import Table
from fertility_atlas.settings.survey import Survey
from fertility_atlas.surveys.columns.calendars import UNKNOWN_DATES, dating_of, month_code, year_of
from fertility_atlas.surveys.columns.year_values import year_in
from fertility_atlas.surveys.stacked_files.countries import are_countries_the_areas

# In months.
SURELY_APART = 15  # no survey's fieldwork pauses for so long
_PAUSE = 6
_LONGEST_FIELDWORK = 33  # India's of 2019-21 took 24
# Shares of the clusters or strata.
_MOST = 0.5
_NEARLY_ALL = 0.9


def _share_seen_before(before: pd.Series, after: pd.Series) -> float:
    return float(after.drop_duplicates().isin(before).mean())


def _starts_anew(before: pd.DataFrame, after: pd.DataFrame) -> bool:
    """Whether the interviews after a pause are a new round, and not the same one resumed."""
    if after["month"].min() - before["month"].max() > SURELY_APART:
        return True
    if len(after) < len(before) / 5:  # a few late visits
        return False
    if "cluster" in after and _share_seen_before(before["cluster"], after["cluster"]) > _MOST:
        return True
    a_year_later = 10 <= after["month"].min() - before["month"].min() <= 14
    return (
        a_year_later
        and "stratum" in after
        and _share_seen_before(before["stratum"], after["stratum"]) >= _NEARLY_ALL
        and _share_seen_before(after["stratum"], before["stratum"]) >= _NEARLY_ALL
    )


def _is_continuous(visits: pd.DataFrame) -> bool:
    """Whether fieldwork without a pause is a round a year: it is too long, or reuses clusters."""
    if visits["month"].max() - visits["month"].min() > _LONGEST_FIELDWORK:
        return True
    if "cluster" not in visits:
        return False
    months = visits.groupby("cluster")["month"]
    months_between_visits = months.max() - months.min()
    return bool(np.ptp(visits["month"]) > 12 and (months_between_visits >= _PAUSE).mean() > _MOST)


def _gregorian_months(table: Table, survey: Survey, dates: pd.Series) -> pd.Series:
    calendar = dating_of(table, survey).calendar
    codes = {text: month_code(text) for text in dates.unique()}
    valid_codes = {text: code for text, code in codes.items() if 0 < code < UNKNOWN_DATES}
    return dates.map({text: code + calendar.shift(code) for text, code in valid_codes.items()})


def _visits(table: Table, survey: Survey) -> pd.DataFrame:
    """The file's combinations of stratum, cluster and date, with the date's Gregorian month."""
    (interview,) = table.resolve(survey.columns["interview"])
    stratum, cluster = (
        table.resolve(survey.columns.get(role, [])) for role in ("stratum", "cluster")
    )
    rows = kept_rows(table, survey).tally([interview, *stratum, *cluster]).index.to_frame(False)
    months = _gregorian_months(table, survey, rows[interview])
    visits = pd.DataFrame({"text": rows[interview], "month": months})
    if stratum:
        visits["stratum"] = rows.groupby(stratum).ngroup()
    if cluster:
        visits["cluster"] = rows.groupby(list(dict.fromkeys([*stratum, *cluster]))).ngroup()
    return visits


def rounds_of_fieldwork(table: Table, survey: Survey) -> dict[int, list[str]]:
    """The dates of each round as the file writes them, by the year in which it began.

    Rows with no date go with the last round, whose checks then tell of them.
    """
    visits = _visits(table, survey)
    dated = visits.dropna(subset="month").sort_values("month")
    rounds: list[pd.DataFrame] = []
    for _, spell in dated.groupby((dated["month"].diff() >= _PAUSE).cumsum()):
        if rounds and not _starts_anew(rounds[-1], spell):
            rounds[-1] = pd.concat([rounds[-1], spell])
        else:
            rounds.append(spell)
    dates_by_year: dict[int, list[str]] = {}
    for round_visits in rounds:
        years = round_visits["month"].map(year_of)
        if not _is_continuous(round_visits):
            years[:] = years.min()
        for year, texts in round_visits["text"].groupby(years):
            dates_by_year.setdefault(int(year), []).extend(texts.unique())
    if dates_by_year:
        dates_by_year[max(dates_by_year)] += list(
            visits.loc[visits["month"].isna(), "text"].unique()
        )
    return dates_by_year


def reference_year(interview: float) -> int:
    """The calendar year at the middle of the 12 months before a mean month of interview."""
    return int(1900 + (interview - 7) // 12)


def year_among_rounds(table: Table, survey: Survey, year: int) -> int:
    """The year of one round of a stacked file, which alone would have `year`.

    Fieldwork just after July looks back on the same year as the next, if that is just before
    July. All rounds then keep the same distance from their own years.
    """
    interview = table.resolve(survey.columns["interview"])
    if not survey.columns.get("year") or len(interview) != 1:
        return year
    (column,) = table.resolve(survey.columns["year"])
    every_round = without_filter_on(table, survey, column)
    counts = kept_rows(table, every_round).tally([column, *interview])
    texts = counts.index.to_frame(index=False)
    if [column] == interview:
        rounds = rounds_of_fieldwork(table, every_round)
        round_year = texts[column].map(
            {text: first_year for first_year in rounds for text in rounds[first_year]}
        )
    else:
        round_year = texts[column].map(year_in).astype(float)
    months = _gregorian_months(table, every_round, texts[interview[0]])
    women = pd.Series(counts.to_numpy()).where(months.notna())
    mean_month = (
        (months * women).groupby(round_year).sum() / women.groupby(round_year).sum()
    ).dropna()
    this_round = round_year[texts[column].isin(survey.filter.get(column, []))].dropna()
    if mean_month.map(reference_year).is_unique or this_round.empty:
        return year
    usual_offset = reference_year((mean_month - 12 * mean_month.index).median())
    return int(this_round.iloc[0]) + usual_offset


def column_of_rounds(table: Table, survey: Survey) -> list[str]:
    """The role `year` for birth histories: their dates of interview, if these show rounds."""
    interview = survey.columns.get("interview", [])
    return interview if len(interview) == 1 and len(rounds_of_fieldwork(table, survey)) > 1 else []


def pooled_rounds_notices(table: Table, survey: Survey) -> list[Notice]:
    """Warn of rounds a year apart that were pooled, as the settings have no role `year`.

    Rounds years apart show in the pass over the file.
    """
    if survey.columns.get("year") or len(survey.columns.get("interview", [])) != 1:
        return []
    years = sorted(rounds_of_fieldwork(table, survey))
    if 1 not in np.diff(years) or are_countries_the_areas(table, survey):
        return []
    return [
        warning(
            "{file} holds rounds from {years}, and their rates were pooled. To tell them apart, "
            "give the role “year” the column of interview dates, {column}.",
            file=table.name,
            years=list(map(str, years)),
            column=survey.columns["interview"][0],
        )
    ]
