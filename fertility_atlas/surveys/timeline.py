"""Several rounds as one body of evidence, reported for one year."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from estimators.notices import Notice, Refusal, note
from fertility_atlas.surveys.evidence import Evidence
from fertility_atlas.surveys.rounds import Round


def check_rounds(rounds: Sequence[Round]) -> None:
    if len(rounds) == 1:
        return
    if undated := [own.file for own in rounds if own.year is None]:
        raise Refusal(
            "The year of {files} cannot be read from the file. With several rounds, give each its "
            "year.",
            files=undated,
        )
    seen: dict[tuple[str, int | None], Round] = {}
    for own in rounds:
        if (first := seen.setdefault((own.source, own.year), own)) is not own:
            raise Refusal(
                "{first} and {second} are both of {year} and from the same source. Remove one, or "
                "correct its year. If they are different surveys, name each one's programme.",
                first=first.file,
                second=own.file,
                year=str(own.year),
            )
    for own in rounds:
        others = [other for other in rounds if other is not own]
        if not any(
            own.evidence.areas.index.isin(other.evidence.areas.index).any() for other in others
        ):
            raise Refusal(
                "{file} has no area in common with {others}. Check the area columns and the codes "
                "of each, or analyse them apart.",
                file=own.name,
                others=[other.name for other in others],
            )


def _latest(rounds: Sequence[Round]) -> Round:
    """Of two in one year, the one with more women."""
    return max(rounds, key=lambda own: (own.year or 0, _women(own)))


def _women(own: Round) -> float:
    return float(own.evidence.on(own.evidence.areas.index)["women"].sum())


def _reported(rounds: Sequence[Round], year: int | None) -> tuple[Round, Evidence] | None:
    """The round that saw the year from nearest, and what it says of it."""
    if year is None:
        return (own := _latest(rounds)), own.evidence
    for own in sorted(rounds, key=lambda own: (own.year or 0, -_women(own))):
        if own.evidence.period == (year,):
            return own, own.evidence
        if year in own.past().in_year:
            return own, own.past().in_year[year]()
    return None


def _years(rounds: Sequence[Round], joint: bool) -> tuple[int, ...]:
    """A model over the years fills the gaps between them; other estimators have each round's."""
    years = {own.year for own in rounds if own.year and (joint or len(own.evidence.period) == 1)}
    if joint:
        years |= {year for own in rounds for year in own.past().in_year}
    return tuple(range(min(years), max(years) + 1) if joint and years else sorted(years))


def combined(rounds: Sequence[Round], year: int | None, joint: bool) -> Evidence:
    """The evidence on `year`, or on the latest round's period; if `joint`, with every year's."""
    years, reported = _years(rounds, joint), _reported(rounds, year)
    if reported:
        source, found = reported
    elif joint and year in years:
        source, found = (
            None,
            Evidence(pd.DataFrame(index=pd.Index([], dtype=str)), np.nan, period=(year or 0,)),
        )
    elif years:
        raise Refusal(
            "There is no survey of {year}. Choose a year among: {years}.",
            year=str(year),
            years=", ".join(map(str, years)),
        )
    else:
        raise Refusal(
            "The survey does not cover {year}, or its own year is unknown. Give the survey its "
            "year, or choose no year to report.",
            year=str(year),
        )

    notices = {str(notice): notice for own in rounds for notice in own.evidence.notices}
    found = replace(
        found,
        notices=(*notices.values(), *_unused(rounds, source, joint)),
        years=years,
        matching=rounds[0].evidence.matching,
    )
    if len(rounds) > 1 and joint:
        areas = pd.Index([], dtype=str).append([own.evidence.areas.index for own in rounds])
        found = replace(found, areas=found.on(areas.unique().sort_values()))
    if joint:
        parts = [own.past().tables for own in rounds]
        names = dict.fromkeys(name for part in parts for name in part)
        found = found.with_tables(
            **{
                name: pd.concat([part[name] for part in parts if name in part], ignore_index=True)
                for name in names
            }
        )
    if source and found.sample and found.sample.variance != "poisson":
        found = replace(found, split=partial(_split, rounds, source, year, joint))
    return found


def _unused(rounds: Sequence[Round], used: Round | None, joint: bool) -> list[Notice]:
    if joint or used is None or len(rounds) == 1:
        return []
    return [
        note(
            "This estimate uses one round alone: {name}. The recommended model of TFR, AFR and "
            "GFR uses them all.",
            name=used.name,
        )
    ]


def _split(
    rounds: Sequence[Round], source: Round, year: int | None, joint: bool, seed: int, share: float
) -> tuple[Evidence, Evidence]:
    """Only the reported round is divided. Each part has all of the other rounds."""
    first, second = (
        combined([part if own is source else own for own in rounds], year, joint)
        for part in source.split(seed, share)
    )
    return first, second
