"""The life table of each area, for the own-children method."""

from collections.abc import Callable

import pandas as pd

from estimators.demography import life_tables
from estimators.notices import Notice, Refusal, note, warning
from fertility_atlas.files.opened_files import OpenedFiles
from fertility_atlas.files.table import Table
from fertility_atlas.places.area_rows import Rows
from fertility_atlas.settings.model import Model
from fertility_atlas.settings.sources import TableFile

DEFAULT_LEVEL = 22.0


def survival_by_area(
    inputs: OpenedFiles, model: Model, areas: pd.Index, auxiliary_column: Callable[[str], pd.Series]
) -> tuple[list[life_tables.Survival], list[Notice]]:
    """The life table of each area, and the notices that say which it is.

    `auxiliary_column` gives a column by area, where the model names one.
    """
    settings = [
        setting
        for setting in (model.life_table, model.life_table_level, model.life_expectancy)
        if setting is not None
    ]
    if len(settings) > 1:
        raise Refusal(
            "Mortality is given in more than one way. Give only one of life_table, "
            "life_table_level and life_expectancy."
        )
    if model.life_table:
        return [read_life_table(inputs.table(model.life_table), model.life_table)] * len(areas), []
    level_or_column = settings[0] if settings else DEFAULT_LEVEL
    levels = (
        auxiliary_column(level_or_column)
        if isinstance(level_or_column, str)
        else pd.Series(level_or_column, areas)
    )
    if model.life_expectancy is not None:
        levels = levels.map(life_tables.west_level)
    if not levels.between(1, 25).all():
        raise Refusal(
            "The life table is missing or out of range for {areas}. Use a level from 1 to 25, or a "
            "female life expectancy from 20 to 80.",
            areas=list(areas[~levels.between(1, 25)]),
        )
    notices = []
    if not settings:
        notices.append(
            warning(
                "No life table was chosen, so Coale-Demeny West level 22 was assumed (female life "
                "expectancy 72.5). Where mortality is higher, fertility comes out too low."
            )
        )
    elif levels.nunique() == 1:
        notices.append(
            note("The life table is Coale-Demeny West level {level:.3g}.", level=levels.iloc[0])
        )
    return [life_tables.coale_demeny_west(level) for level in levels], notices


def read_life_table(table: Table, source: TableFile) -> life_tables.Survival:
    """A life table from the columns `age`, `female` and `male`, which hold the survivors l(x)."""
    rows = Rows(table, source, None)
    columns = {name: rows.numbers(table.column(name)) for name in ("age", "female", "male")}
    frame = pd.DataFrame(columns).sort_values("age")
    survivors = frame[["female", "male"]][frame["age"] <= life_tables.OLDEST + 5]
    has_all_ages = (
        list(frame["age"][:2]) == [0, 1]
        and frame["age"].max() >= life_tables.OLDEST
        and frame["age"].is_unique
    )
    are_positive = (survivors > 0).all(axis=None)
    never_rise = (survivors.diff()[1:] <= 0).all(axis=None)
    if not (has_all_ages and are_positive and never_rise):
        raise Refusal(
            "{file} is not a life table. It needs the ages 0, 1 and onwards to at least 65, with "
            "female and male survivors that are above zero and never rise.",
            file=table.name,
        )
    return life_tables.from_survivors(*frame.dropna().to_numpy().T)
