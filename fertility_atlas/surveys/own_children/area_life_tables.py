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
    inputs: OpenedFiles, model: Model, areas: pd.Index, column: Callable[[str], pd.Series]
) -> tuple[list[life_tables.Survival], list[Notice]]:
    """`column` gives an auxiliary column by area, where the model names one."""
    given = [
        own
        for own in (model.life_table, model.life_table_level, model.life_expectancy)
        if own is not None
    ]
    if len(given) > 1:
        raise Refusal("Give only one of life_table, life_table_level and life_expectancy.")
    if model.life_table:
        return [read_life_table(inputs.table(model.life_table), model.life_table)] * len(areas), []
    value = given[0] if given else DEFAULT_LEVEL
    levels = column(value) if isinstance(value, str) else pd.Series(value, areas)
    if model.life_expectancy is not None:
        levels = levels.map(life_tables.west_level)
    if not levels.between(1, 25).all():
        raise Refusal(
            "The life table is missing or out of range for {areas}. Use a level from 1 to 25, or a "
            "female life expectancy from 20 to 80.",
            areas=list(areas[~levels.between(1, 25)]),
        )
    assumed = warning(
        "No life table was chosen, so Coale-Demeny West level 22 was assumed (female life "
        "expectancy 72.5). Where mortality is higher, fertility comes out too low."
    )
    used = note("The life table is Coale-Demeny West level {level:.3g}.", level=levels.iloc[0])
    told = [used] * (levels.nunique() == 1) if given else [assumed]
    return [life_tables.coale_demeny_west(level) for level in levels], told


def read_life_table(table: Table, source: TableFile) -> life_tables.Survival:
    """From the columns `age`, `female` and `male`, which hold the survivors l(x)."""
    rows = Rows(table, source, None)
    columns = {name: rows.numbers(table.column(name)) for name in ("age", "female", "male")}
    frame = pd.DataFrame(columns).sort_values("age")
    survivors = frame[["female", "male"]][frame["age"] <= life_tables.OLDEST + 5]
    complete = (
        list(frame["age"][:2]) == [0, 1]
        and frame["age"].max() >= life_tables.OLDEST
        and frame["age"].is_unique
    )
    if not (
        complete and (survivors > 0).all(axis=None) and (survivors.diff()[1:] <= 0).all(axis=None)
    ):
        raise Refusal(
            "{file} is not a life table. It needs the ages 0, 1 and onwards to at least 65, with "
            "female and male survivors that are above zero and never rise.",
            file=table.name,
        )
    return life_tables.from_survivors(*frame.dropna().to_numpy().T)
