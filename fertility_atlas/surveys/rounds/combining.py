"""Several rounds as one body of evidence, reported for one year."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from estimators.indicators import measure_named
from estimators.notices import Notice, Refusal, note, warning
from fertility_atlas.surveys.evidence import Evidence
from fertility_atlas.surveys.rounds.repeated_data import shared_clusters, without_copies
from fertility_atlas.surveys.rounds.sources import kind_of, table_of_rounds
from fertility_atlas.surveys.rounds.survey_round import Round


def check_rounds(
    rounds: Sequence[Round], references: Sequence[Round] = ()
) -> tuple[list[Round], list[Notice]]:
    """The rounds that are no copies, if they can be put together, and what to say of the others."""
    distinct, notices = without_copies(rounds, references)
    _refuse_clashes(distinct)
    return distinct, notices


def _refuse_clashes(rounds: Sequence[Round]) -> None:
    if len(rounds) == 1:
        return
    if undated := [survey.file for survey in rounds if survey.year is None]:
        raise Refusal(
            "The year of {files} cannot be read from the file. With several rounds, give each its "
            "year.",
            files=undated,
        )
    seen: dict[tuple[object, ...], Round] = {}
    for survey in rounds:
        key = (survey.source, survey.year, survey.evidence.measure, survey.evidence.is_official)
        first = seen.setdefault(key, survey)
        # Birth histories are dated by their interviews, so two may rightly centre on one year.
        if first is not survey and kind_of(survey) != "history":
            raise Refusal(
                "{first} and {second} are both of {year} and from the same source. Remove one, or "
                "correct its year. If they are different surveys, name each one's programme.",
                first=first.file,
                second=survey.file,
                year=str(survey.year),
            )
    for survey in rounds:
        others, areas = [other for other in rounds if other is not survey], survey.evidence.areas
        if not any(areas.index.isin(other.evidence.areas.index).any() for other in others):
            raise Refusal(
                "{file} has no area in common with {others}. Check the area columns and the codes "
                "of each, or analyse them apart.",
                file=survey.name,
                others=[other.name for other in others],
            )


def _of_the_indicator(rounds: Sequence[Round]) -> list[Round]:
    if found := [survey for survey in rounds if survey.evidence.measure is None]:
        return found
    raise Refusal(
        "{file} gives only {measure}, and this indicator does not follow from that. Add a survey "
        "or counts by age, or choose the indicator that the file holds.",
        file=rounds[0].file,
        measure=Notice(measure_named(str(rounds[0].evidence.measure)).short),
    )


def _with_direct_estimates(rounds: Sequence[Round], table: pd.DataFrame) -> list[Round]:
    """A register's rates are not direct estimates where another source sets the level."""
    is_register = table["nature"] == "register"
    is_corrected = is_register & ~table["is_reference"] & (~is_register).any()
    return [
        survey
        for survey, corrected in zip(rounds, is_corrected, strict=True)
        if survey.evidence.measure is None and not corrected
    ]


def _precedence(survey: Round) -> tuple[bool, float]:
    """Of two rounds in one year, one with errors comes first, and then the one with more women."""
    women = survey.evidence.for_areas(survey.evidence.areas.index)["women"].sum()
    return survey.evidence.is_official, -float(women)


def _reported(rounds: Sequence[Round], year: int | None) -> tuple[Round, Evidence] | None:
    """The round that saw the year from nearest, and what it says of it. No year is the latest."""
    if year is None:
        latest = min(rounds, key=lambda survey: (-(survey.year or 0), _precedence(survey)))
        return latest, latest.evidence
    for survey in sorted(rounds, key=lambda survey: (survey.year or 0, _precedence(survey))):
        as_a_whole = survey.year == year and not survey.tells_years_apart
        if as_a_whole or survey.evidence.period == (year,):
            return survey, survey.evidence
        if year in survey.past().in_year:
            return survey, survey.past().in_year[year]()
    return None


def _years(rounds: Sequence[Round], fills_gaps: bool) -> tuple[int, ...]:
    """A model over the years fills the gaps between them; other estimators have each round's."""
    years = {
        survey.year
        for survey in rounds
        if survey.year
        and (fills_gaps or not survey.tells_years_apart or len(survey.evidence.period) == 1)
    }
    if not (fills_gaps and years):
        return tuple(sorted(years))
    years |= {year for survey in rounds for year in survey.past().in_year}
    if len({survey.evidence.period for survey in rounds}) > 1:
        years |= {year for survey in rounds for year in survey.evidence.period}
    return tuple(range(min(years), max(years) + 1))


def _no_such_year(year: int | None, years: tuple[int, ...]) -> Refusal:
    if years:
        return Refusal(
            "There is no survey of {year}. Choose a year among: {years}.",
            year=str(year),
            years=", ".join(map(str, years)),
        )
    return Refusal(
        "The survey does not cover {year}, or its own year is unknown. Give the survey its "
        "year, or choose no year to report.",
        year=str(year),
    )


def _most_trusted(rounds: Sequence[Round], references: Sequence[Round]) -> list[Round]:
    """Those marked; or else samples, official figures and registers, in that order."""
    sampled = {
        survey.source for survey in rounds if not (survey.is_counted or survey.evidence.is_official)
    }

    def rank(survey: Round) -> tuple[bool, bool, bool]:
        is_register = survey.is_counted and survey.source not in sampled
        return survey not in references, is_register, survey.evidence.is_official

    best = min(map(rank, rounds))
    return [survey for survey in rounds if rank(survey) == best]


def _one_round(
    rounds: Sequence[Round], references: Sequence[Round], year: int | None
) -> tuple[Round, Evidence]:
    """Another source than the most trusted serves only a year that is asked for."""
    usable = _of_the_indicator(rounds)
    trusted, years = _most_trusted(usable, references), _years(usable, fills_gaps=False)
    if (reported := _reported(trusted, year) or _reported(usable, year)) is None:
        raise _no_such_year(year, years)
    used, found = reported
    doubts = used.evidence.level_in_doubt
    if used not in trusted and used.is_counted:
        uncorrected = warning(
            "These rates are those of {file} as it stands, so they are too low if it misses "
            "births. The recommended model sets their level by {others}.",
            file=used.file,
            others=list(dict.fromkeys(survey.file for survey in trusted)),
        )
        doubts = (*doubts, uncorrected)
    return used, replace(found, years=years, level_in_doubt=doubts)


def _all_years(rounds: Sequence[Round], table: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """The rounds' tables stacked, each row with the names of its round and its source."""
    parts: dict[str, list[pd.DataFrame]] = {}
    for survey, row in zip(rounds, table.itertuples(), strict=True):
        for name, rows in survey.past().tables.items():
            parts.setdefault(name, []).append(rows.assign(survey=row.survey, source=row.source))
    stacked = {name: pd.concat(rows, ignore_index=True) for name, rows in parts.items()}
    return stacked | {"rounds": table}


def _every_round(
    rounds: Sequence[Round], references: Sequence[Round], year: int | None
) -> tuple[Round | None, Evidence]:
    """The direct estimates of the reported year, if it has any, and the tables of every year."""
    _of_the_indicator(rounds)
    table, years = table_of_rounds(rounds, references), _years(rounds, fills_gaps=True)
    with_direct = _with_direct_estimates(rounds, table)
    latest = max(survey.year or 0 for survey in rounds)
    if year is None and all((survey.year or 0) < latest for survey in with_direct):
        year = latest
    if reported := _reported(with_direct, year):
        used, found = reported
    elif year in years:
        nothing = pd.DataFrame(index=pd.Index([], dtype=str))
        used, found = None, Evidence(nothing, np.nan, period=(year or 0,))
    else:
        raise _no_such_year(year, years)
    if len(rounds) > 1:
        areas = pd.Index([], dtype=str).append([survey.evidence.areas.index for survey in rounds])
        found = replace(found, areas=found.for_areas(areas.unique().sort_values()))
    doubts = {
        str(doubt): doubt
        for survey in _most_trusted(rounds, references)
        for doubt in survey.evidence.level_in_doubt
    }
    found = replace(found, years=years, level_in_doubt=tuple(doubts.values()))
    return used, found.with_tables(**_all_years(rounds, table))


def combined(
    rounds: Sequence[Round], references: Sequence[Round], year: int | None, joint: bool
) -> Evidence:
    """The evidence on `year`, or on the latest round's period; if `joint`, with every year's.

    `references` are the rounds that the analyst has marked as setting the level.
    """
    positions = {survey: position for position, survey in enumerate(rounds)}
    rounds, repeats = check_rounds(rounds, references)
    if joint:
        repeats += shared_clusters(rounds)
    # Official figures alone stand as they are, each in its year.
    joint = joint and not all(survey.evidence.is_official for survey in rounds)
    used, found = (
        _every_round(rounds, references, year) if joint else _one_round(rounds, references, year)
    )
    said = [notice for survey in rounds for notice in survey.evidence.notices]
    notices = {
        str(notice): notice
        for notice in (*said, *found.level_in_doubt, *repeats, *_unused(rounds, used, joint))
    }
    found = replace(found, notices=tuple(notices.values()), matching=rounds[0].evidence.matching)
    found = replace(found, round_position=positions[used] if used else None)
    if used and found.sample and found.sample.variance != "poisson":
        found = replace(found, split=partial(_split, rounds, references, used, year, joint))
    return found


def _unused(rounds: Sequence[Round], used: Round | None, joint: bool) -> list[Notice]:
    if (
        joint
        or used is None
        or len(rounds) == 1
        or all(survey.evidence.is_official for survey in rounds)
    ):
        return []
    return [
        note(
            "This estimate uses one round alone: {name}. The recommended model of TFR, AFR and "
            "GFR uses them all.",
            name=used.name,
        )
    ]


def _split(
    rounds: Sequence[Round],
    references: Sequence[Round],
    used: Round,
    year: int | None,
    joint: bool,
    seed: int,
    share: float,
) -> tuple[Evidence, Evidence]:
    """Only the reported round is divided. Each part has all of the other rounds."""

    def with_part(part: Round) -> Evidence:
        with_it, marked = (
            [part if survey is used else survey for survey in among]
            for among in (rounds, references)
        )
        return (
            _every_round(with_it, marked, year) if joint else _one_round(with_it, marked, year)
        )[1]

    first, second = map(with_part, used.split(seed, share))
    return first, second
