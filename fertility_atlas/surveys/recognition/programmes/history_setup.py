"""What the programmes with birth histories share: a file may stack rounds or countries."""

from fertility_atlas.files.table import Table
from fertility_atlas.settings.survey import Survey
from fertility_atlas.surveys.columns.lookup import Roles
from fertility_atlas.surveys.programme import Setup
from fertility_atlas.surveys.stacked_files.countries import are_countries_the_areas, country_column
from fertility_atlas.surveys.stacked_files.fieldwork_dates import column_of_rounds


def history_setup(table: Table, survey: Survey, columns: Roles, **settings: object) -> Setup:
    """The settings for a file of birth histories, whose roles the programme names in `columns`."""
    columns = {role: names for role, names in columns.items() if names}
    if are_countries_the_areas(table, survey):
        # Countries side by side: each numbers its own strata, and has its own year.
        columns["stratum"] = [*country_column(table), *columns.get("stratum", [])]
    else:
        with_roles = survey.model_copy(update={"columns": columns | survey.columns})
        columns["year"] = column_of_rounds(table, with_roles)
    return {"columns": columns, **settings}
