"""A table with a column for each year, taken apart into a survey for each round."""

from estimators.notices import Refusal
from fertility_atlas.files.table import Table
from fertility_atlas.settings.survey import Survey
from fertility_atlas.surveys.catalogue import layout_of
from fertility_atlas.surveys.columns.year_values import columns_by_year


def split_by_year_headings(table: Table, survey: Survey) -> list[Survey]:
    """A survey for each year of a table with a column for each year, or none for another table.

    A role whose heading has no year serves every round.
    """
    layout = layout_of(survey)
    columns_by_role = {
        role: table.resolve(survey.columns.get(role, [])) for role in layout.roles_by_year
    }
    years_by_role = {role: columns_by_year(columns) for role, columns in columns_by_role.items()}
    dated_roles = {role: years for role, years in years_by_role.items() if years}
    if all(len(years) == 1 for years in dated_roles.values()):
        for role, columns in columns_by_role.items():
            if len(columns) > 1 and role not in layout.roles_by_age:
                raise Refusal(
                    "The role “{role}” takes one column of {file}, or one for each year with the "
                    "year in its heading.",
                    role=role,
                    file=table.name,
                )
        return []
    every_year = sorted(set().union(*dated_roles.values()))
    for role, yearly_columns in dated_roles.items():
        is_single = role in layout.roles_by_age or all(
            len(columns) == 1 for columns in yearly_columns.values()
        )
        if list(yearly_columns) != every_year or not is_single or survey.columns.get("year"):
            raise Refusal(
                "{file} has a column for each year, so the role “{role}” needs one column for "
                "each of {years}, and the role “year” must have none.",
                file=table.name,
                role=role,
                years=list(map(str, every_year)),
            )
    return [
        survey.model_copy(
            update={
                "year": year,
                "columns": survey.columns | {role: dated_roles[role][year] for role in dated_roles},
            }
        )
        for year in every_year
    ]
