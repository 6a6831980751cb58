"""Saying which round a notice is about, where there are several."""

from collections.abc import Sequence
from dataclasses import replace

from estimators.notices import N_, Notice
from fertility_atlas.surveys.own_children.mother_links import UNLINKED_CHILDREN
from fertility_atlas.surveys.rounds.survey_round import Round

# Two rounds may give the same count by chance, and it must not pass for the whole file's.
_COUNTS_OF_ONE_ROUND = (UNLINKED_CHILDREN,)


def _names_a_file(notice: Notice) -> bool:
    parts = (value for value in notice.values.values() if isinstance(value, Notice))
    return "file" in notice.values or any(map(_names_a_file, parts))


def _with_years_after_file(notice: Notice, years: Sequence[int]) -> Notice:
    """The notice with its file named as a round is: "women.csv (2018)"."""
    values = {
        name: _with_years_after_file(value, years) if isinstance(value, Notice) else value
        for name, value in notice.values.items()
    }
    if "file" in values and years:
        values["file"] = f"{values['file']} ({', '.join(map(str, years))})"
    return replace(notice, values=values)


def _naming_its_rounds(
    notice: Notice, concerned: Sequence[Round], rounds: Sequence[Round]
) -> list[Notice]:
    """What to say of a notice that the `concerned` rounds gave, among all of `rounds`."""
    if not _names_a_file(notice):
        if len(concerned) == len(rounds) or "rounds" in notice.values:
            return [notice]
        if "areas" in notice.values:  # suppression looks for hidden names among its own values
            return [notice]
        values = {"rounds": [survey.name for survey in concerned], "notice": notice}
        return [Notice(N_("{rounds}: {notice}"), values, notice.is_warning)]
    files = {survey.file for survey in concerned}
    rounds_of_files = [survey for survey in rounds if survey.file in files]
    years = sorted({survey.year for survey in concerned if survey.year})
    if notice.template in _COUNTS_OF_ONE_ROUND and len(years) > 1:
        return [_with_years_after_file(notice, [year]) for year in years]
    if len(concerned) == len(rounds_of_files):
        return [notice]
    return [_with_years_after_file(notice, years)]


def notices_of_rounds(
    rounds: Sequence[Round], only: Sequence[Notice] | None = None
) -> list[Notice]:
    """Each notice of the rounds once. It names its rounds, unless it holds for all of its file's.

    With `only`, just those notices are given, worded as they are among the rest.
    """
    notice_by_text: dict[str, Notice] = {}
    rounds_by_text: dict[str, list[Round]] = {}
    for survey in rounds:
        distinct = {str(notice): notice for notice in survey.evidence.notices}
        notice_by_text |= distinct
        for text in distinct:
            rounds_by_text.setdefault(text, []).append(survey)
    wanted = notice_by_text.values() if only is None else only
    return [
        named
        for notice in wanted
        for named in _naming_its_rounds(notice, rounds_by_text.get(str(notice), rounds), rounds)
    ]
