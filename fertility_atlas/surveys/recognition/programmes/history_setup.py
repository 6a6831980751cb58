"""What the programmes with birth histories share: a file may stack rounds or countries."""

from fertility_atlas.files.table import Table
from fertility_atlas.settings.survey import Survey
from fertility_atlas.surveys.columns.lookup import Roles
from fertility_atlas.surveys.programme import Setup
from fertility_atlas.surveys.stacked_files.countries import are_countries_the_areas, country_column
from fertility_atlas.surveys.stacked_files.fieldwork_dates import column_of_rounds


def history_setup(table: Table, said: Survey, columns: Roles, **settings: object) -> Setup:
    """`columns` are the roles as the programme names them."""
    columns = {role: found for role, found in columns.items() if found}
    if are_countries_the_areas(table, said):
        # Countries side by side: each numbers its own strata, and has its own year.
        columns["stratum"] = [*country_column(table), *columns.get("stratum", [])]
    else:
        spelled_out = said.model_copy(update={"columns": columns | said.columns})
        columns["year"] = column_of_rounds(table, spelled_out)
    return {"columns": columns, **settings}
