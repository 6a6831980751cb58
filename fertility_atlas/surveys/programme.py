"""What a survey programme states about its files."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from estimators.notices import Notice
from fertility_atlas.files.table import Table
from fertility_atlas.settings.survey import Survey
from fertility_atlas.surveys.columns.group_codes import GroupColumn
from fertility_atlas.surveys.columns.lookup import Roles

Setup = dict[str, Any]  # keys of [survey]
SEXES = {  # from a pattern for a label to its code
    "male|man|masculin|homme|hombre|masculino": 1,
    "female|woman|feminin|femme|mujer|fem[ei]nino": 2,
}


@dataclass(frozen=True)
class Programme:
    """A family of surveys whose files can be recognised and set up, such as the DHS.

    `setups` gives the settings for each layout that a file allows, the best first. It is handed
    what the analyst has said. `areas` are the columns that could be the area, the finest first.
    `periods` are the months that its questions on recent births cover, by column.
    """

    label: str
    matches: Callable[[Table], bool]
    setups: Callable[[Table, Survey], dict[str, Setup]]
    areas: Callable[[Table], list[list[str]]]
    is_indonesian: Callable[[Table], bool] = lambda _table: False
    periods: Callable[[Table], dict[str, float]] = lambda _table: {}
    warnings: Callable[[Table, Roles], list[Notice]] = lambda _table, _roles: []
    births: Callable[[Table], Roles] = lambda _table: {}  # the roles in its file of births
    life_table_level: float | None = None
    has_gps_file: bool = False  # and names no districts itself
    usual_columns: str = ""  # a pattern for the columns that are read from the file at once
    zip_file_stems: tuple[str, ...] = ()  # the names of its zip's files of women and of births
    groups: Callable[[Table], tuple[GroupColumn, ...]] = lambda _table: ()
    # Where its files have no dates: the month of a year's main round, from 1 for January.
    main_round: Callable[[int], int | None] = lambda _year: None
