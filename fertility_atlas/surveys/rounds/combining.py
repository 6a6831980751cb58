"""Several rounds as one body of evidence, reported for one year."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from estimators.indicators import measure_named
from estimators.notices import Notice, Refusal, note, warning
from fertility_atlas.surveys.evidence import Evidence
from fertility_atlas.surveys.rounds.repeated_data import shared_cluster_warnings, without_copies
from fertility_atlas.surveys.rounds.round_notices import notices_of_rounds
from fertility_atlas.surveys.rounds.sources import kind_of, table_of_rounds
from fertility_atlas.surveys.rounds.survey_round import Round


def check_rounds(
    rounds: Sequence[Round], references: Sequence[Round] = ()
) -> tuple[list[Round], list[Notice]]:
    """Drop the rounds that are copies, with a warning, and refuse those that cannot be combined."""
    distinct, notices = without_copies(rounds, references)
    _refuse_clashes(distinct)
    return distinct, notices


def _refuse_clashes(rounds: Sequence[Round]) -> None:
    if len(rounds) == 1:
        return
    if undated := [survey.file for survey in rounds if survey.year is None]:
        raise Refusal(
            "The year cannot be read from {files}. With several rounds, give each its year.",
            files=undated,
        )
    first_by_key: dict[tuple[object, ...], Round] = {}
    for survey in rounds:
        key = (survey.source, survey.year, survey.evidence.measure, survey.evidence.is_official)
        first = first_by_key.setdefault(key, survey)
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
        others = [other for other in rounds if other is not survey]
        areas = survey.evidence.areas
        if not any(areas.index.isin(other.evidence.areas.index).any() for other in others):
            raise Refusal(
                "{file} has no area in common with {others}. Check the area columns and the codes "
                "of each, or analyse them apart.",
                file=survey.name,
                others=[other.name for other in others],
            )


def _rounds_giving_indicator(rounds: Sequence[Round]) -> list[Round]:
    if usable := [survey for survey in rounds if survey.evidence.measure is None]:
        return usable
    raise Refusal(
        "{file} gives only {measure}, from which the chosen indicator cannot be worked out. Add a "
        "survey or counts by age, or choose the indicator that the file holds.",
        file=rounds[0].file,
        measure=Notice(measure_named(str(rounds[0].evidence.measure)).short),
    )


def _with_direct_estimates(rounds: Sequence[Round], table: pd.DataFrame) -> list[Round]:
    """The rounds whose rates are direct estimates.

    A register's are not, where another source sets the level.
    """
    is_register = table["nature"] == "register"
    is_corrected = is_register & ~table["is_reference"] & (~is_register).any()
    return [
        survey
        for survey, corrected in zip(rounds, is_corrected, strict=True)
        if survey.evidence.measure is None and not corrected
    ]


def _precedence(survey: Round) -> tuple[bool, float]:
    """The sort key among rounds of one year: those with errors first, then the most women."""
    women = survey.evidence.for_areas(survey.evidence.areas.index)["women"].sum()
    return survey.evidence.is_official, -float(women)


def _round_for_year(rounds: Sequence[Round], year: int | None) -> tuple[Round, Evidence] | None:
    """The round that saw a year from nearest, and its evidence on that year.

    With no `year`, it is the latest round, over its whole period.
    """
    if year is None:
        latest = min(rounds, key=lambda survey: (-(survey.year or 0), _precedence(survey)))
        return latest, latest.evidence
    for survey in sorted(rounds, key=lambda survey: (survey.year or 0, _precedence(survey))):
        is_dated_as_a_whole = survey.year == year and not survey.tells_years_apart
        if is_dated_as_a_whole or survey.evidence.period == (year,):
            return survey, survey.evidence
        if year in survey.past().in_year:
            return survey, survey.past().in_year[year]()
    return None


def _reportable_years(rounds: Sequence[Round], fills_gaps: bool) -> tuple[int, ...]:
    """The years that can be chosen for the report.

    A model over the years fills the gaps between them; other estimators have each round's.
    """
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
    """The marked references; or else samples, official figures or registers, in that order."""
    sampled_sources = {
        survey.source for survey in rounds if not (survey.is_counted or survey.evidence.is_official)
    }

    def rank(survey: Round) -> tuple[bool, bool, bool]:
        is_register = survey.is_counted and survey.source not in sampled_sources
        return survey not in references, is_register, survey.evidence.is_official

    best_rank = min(map(rank, rounds))
    return [survey for survey in rounds if rank(survey) == best_rank]


def _evidence_from_one_round(
    rounds: Sequence[Round], references: Sequence[Round], year: int | None
) -> tuple[Round, Evidence]:
    """The round that is reported, and its evidence alone.

    A source other than the most trusted serves only a year that is asked for.
    """
    usable = _rounds_giving_indicator(rounds)
    trusted = _most_trusted(usable, references)
    years = _reportable_years(usable, fills_gaps=False)
    reported = _round_for_year(trusted, year) or _round_for_year(usable, year)
    if reported is None:
        raise _no_such_year(year, years)
    reported_round, evidence = reported
    level_warnings = reported_round.evidence.level_in_doubt
    if reported_round not in trusted and reported_round.is_counted:
        uncorrected = warning(
            "These rates are those of {file} as it stands, so they are too low if it misses "
            "births. The recommended model sets their level by {others}.",
            file=reported_round.file,
            others=list(dict.fromkeys(survey.file for survey in trusted)),
        )
        level_warnings = (*level_warnings, uncorrected)
    return reported_round, replace(evidence, years=years, level_in_doubt=level_warnings)


def _stacked_tables(rounds: Sequence[Round], table: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """The rounds' tables stacked, each row with the names of its round and its source."""
    parts: dict[str, list[pd.DataFrame]] = {}
    for survey, row in zip(rounds, table.itertuples(), strict=True):
        for name, rows in survey.past().tables.items():
            parts.setdefault(name, []).append(rows.assign(survey=row.survey, source=row.source))
    stacked = {name: pd.concat(rows, ignore_index=True) for name, rows in parts.items()}
    return stacked | {"rounds": table}


def _evidence_from_all_rounds(
    rounds: Sequence[Round], references: Sequence[Round], year: int | None
) -> tuple[Round | None, Evidence]:
    """The direct estimates of the reported year, if it has any, and the tables of every year."""
    _rounds_giving_indicator(rounds)  # refuses if there are none
    table = table_of_rounds(rounds, references)
    years = _reportable_years(rounds, fills_gaps=True)
    with_direct = _with_direct_estimates(rounds, table)
    latest = max(survey.year or 0 for survey in rounds)
    if year is None and all((survey.year or 0) < latest for survey in with_direct):
        year = latest
    if reported := _round_for_year(with_direct, year):
        reported_round, evidence = reported
    elif year in years:
        no_areas = pd.DataFrame(index=pd.Index([], dtype=str))
        reported_round = None
        evidence = Evidence(no_areas, np.nan, period=(year or 0,))
    else:
        raise _no_such_year(year, years)
    if len(rounds) > 1:
        areas = pd.Index([], dtype=str).append([survey.evidence.areas.index for survey in rounds])
        evidence = replace(evidence, areas=evidence.for_areas(areas.unique().sort_values()))
    level_warnings = {
        str(notice): notice
        for survey in _most_trusted(rounds, references)
        for notice in survey.evidence.level_in_doubt
    }
    evidence = replace(evidence, years=years, level_in_doubt=tuple(level_warnings.values()))
    return reported_round, evidence.with_tables(**_stacked_tables(rounds, table))


def _evidence(
    rounds: Sequence[Round], references: Sequence[Round], year: int | None, joint: bool
) -> tuple[Round | None, Evidence]:
    if joint:
        return _evidence_from_all_rounds(rounds, references, year)
    return _evidence_from_one_round(rounds, references, year)


def combine_rounds(
    rounds: Sequence[Round], references: Sequence[Round], year: int | None, joint: bool
) -> Evidence:
    """The evidence on `year`, or on the latest round's period; if `joint`, with every year's.

    `references` are the rounds that the analyst has marked as setting the level.
    """
    positions = {survey: position for position, survey in enumerate(rounds)}
    rounds, repeat_warnings = check_rounds(rounds, references)
    if joint:
        repeat_warnings += shared_cluster_warnings(rounds)
    # Official figures alone stand as they are, each in its year.
    joint = joint and not all(survey.evidence.is_official for survey in rounds)
    reported_round, evidence = _evidence(rounds, references, year, joint)
    level_warnings = notices_of_rounds(rounds, only=evidence.level_in_doubt)
    notices = {
        str(notice): notice
        for notice in (
            *notices_of_rounds(rounds),
            *level_warnings,
            *repeat_warnings,
            *_unused_rounds_note(rounds, reported_round, joint),
        )
    }
    evidence = replace(
        evidence,
        notices=tuple(notices.values()),
        level_in_doubt=tuple(level_warnings),
        matching=rounds[0].evidence.matching,
        round_position=positions[reported_round] if reported_round else None,
    )
    if reported_round and evidence.sample and evidence.sample.variance != "poisson":
        evidence = replace(
            evidence,
            split=partial(_split_evidence, rounds, references, reported_round, year, joint),
        )
    return evidence


def _unused_rounds_note(
    rounds: Sequence[Round], reported_round: Round | None, joint: bool
) -> list[Notice]:
    if (
        joint
        or reported_round is None
        or len(rounds) == 1
        or all(survey.evidence.is_official for survey in rounds)
    ):
        return []
    return [
        note(
            "This estimate uses one round alone: {name}. The recommended model of TFR, AFR and "
            "GFR uses every round.",
            name=reported_round.name,
        )
    ]


def _split_evidence(
    rounds: Sequence[Round],
    references: Sequence[Round],
    reported_round: Round,
    year: int | None,
    joint: bool,
    seed: int,
    share: float,
) -> tuple[Evidence, Evidence]:
    """The evidence in two parts, for cross-validation.

    Only the reported round's clusters are divided. Each part has all of the other rounds.
    """

    def with_part(part: Round) -> Evidence:
        def substitute(surveys: Sequence[Round]) -> list[Round]:
            return [part if survey is reported_round else survey for survey in surveys]

        _, evidence = _evidence(substitute(rounds), substitute(references), year, joint)
        return evidence

    first, second = map(with_part, reported_round.split(seed, share))
    return first, second
