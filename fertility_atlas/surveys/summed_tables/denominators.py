"""The women for a table that counts births alone, from an auxiliary table of people."""

import pandas as pd

from estimators.notices import Refusal, note, warning
from fertility_atlas.places.area_rows import Rows
from fertility_atlas.surveys.columns.role_names import guess_role
from fertility_atlas.surveys.layout import Request


class NeedsWomen(Refusal):
    """Births were counted, and nothing says among how many women."""


def _no_women(rows: Rows) -> NeedsWomen:
    if women := guess_role(rows.table, "exposure"):
        return NeedsWomen(
            "{file}: no column was read as the number of women. If “{column}” counts them, give "
            "it the role “exposure”.",
            file=rows.table.name,
            column=women[0],
        )
    remedy = note(
        "Add a table of people by age and sex as an auxiliary file, or give the role “exposure” "
        "a column of women."
    )
    if people := guess_role(rows.table, "population"):
        return NeedsWomen(
            "{file} has births but no women: “{column}” seems to count all people. {remedy}",
            file=rows.table.name,
            column=people[0],
            remedy=remedy,
        )
    return NeedsWomen(
        "{file} has births but no women. {remedy}", file=rows.table.name, remedy=remedy
    )


def women_for(rows: Rows, request: Request, areas: pd.Index) -> pd.DataFrame:
    """Women by five-year group, for those of `areas` that the table of people has."""
    year = request.survey.year
    file = rows.table.name
    people = request.others.women(areas, year)
    if people is None:
        raise _no_women(rows)
    women = people.by_age.dropna(axis=1, how="all").dropna()
    women = women[women.sum(axis=1) > 0]
    if women.empty:
        raise Refusal(
            "The numbers of women for {file} come from {people}, which has none of its areas. "
            "Check the area columns and the codes of both.",
            file=file,
            people=people.file,
        )
    if people.year is None or people.year == year:
        source = note(
            "The numbers of women for {file} come from {people}.", file=file, people=people.file
        )
    else:
        source = note(
            "The numbers of women for {file} come from {people}, for the year {year}.",
            file=file,
            people=people.file,
            year=str(people.year),
        )
    rows.notices.append(source)
    if areas_without_women := rows.names_of(areas.difference(women.index)):
        rows.notices.append(
            warning(
                "{people} has no women for {areas}, so their births in {file} were left out.",
                people=people.file,
                areas=areas_without_women,
                file=file,
            )
        )
    return women


def tell_of_blank_births(rows: Rows, areas: pd.Index) -> None:
    """Warn that these areas, if any, were left out for lack of a number of births."""
    if len(areas):
        rows.notices.append(
            warning(
                "{file}, column “{column}”: left out {areas}, for lack of a number of births. "
                "Write 0 for none.",
                file=rows.table.name,
                column=rows.roles["births"][0],
                areas=rows.names_of(areas),
            )
        )
