"""Which areas and provinces a sentence may speak of."""

import numpy as np
import pandas as pd

from fertility_atlas.results import flags
from fertility_atlas.results.result import AnalysisResult, Provinces
from fertility_atlas.surveys.evidence import WHOLE_SURVEY
from fertility_atlas.text.wording import CLEAR, MOST_NAMED_AREAS, format_value


def supported_rows(result: AnalysisResult, province: Provinces) -> pd.DataFrame:
    """The rows with an estimate that is not far from the sample."""
    table = result.within(province)
    return table[table["estimate"].notna() & ~flags.has_flag(table, "extrapolated")]


def draws_of(result: AnalysisResult, areas: pd.Index) -> np.ndarray:
    """The draws of these areas' rates, with a column for each area."""
    return result.draws[:, result.table.index.get_indexer(areas)]


def wholes(result: AnalysisResult, province: Provinces) -> list[str]:
    """The nation if all of it is in view, and else the provinces in view if they are few."""
    table = supported_rows(result, province)
    complete_wholes = result.province_estimates.members.complete
    area_counts = table["province"].value_counts(sort=False)
    if len(table) < 2:
        return []
    is_everything = len(result.within(province)) == len(result.table)
    is_one_province = len(area_counts) == 1 and area_counts.index[0] != WHOLE_SURVEY
    if is_everything and WHOLE_SURVEY in complete_wholes and not is_one_province:
        return [WHOLE_SURVEY]
    names = [
        name
        for name in area_counts.index[area_counts > 1]
        if name in complete_wholes and name != WHOLE_SURVEY
    ]
    return names if len(names) <= MOST_NAMED_AREAS else []


def look_the_same(result: AnalysisResult, table: pd.DataFrame) -> bool:
    """Whether the highest and the lowest estimate are printed alike."""
    highest = format_value(result, table["estimate"].max())
    lowest = format_value(result, table["estimate"].min())
    return highest == lowest


def cannot_be_told_apart(result: AnalysisResult, table: pd.DataFrame) -> bool:
    """Whether a model leaves even its highest area not clearly above its lowest."""
    if not result.is_modelled:
        return False
    ends = pd.Index([table["estimate"].idxmax(), table["estimate"].idxmin()])
    highest, lowest = draws_of(result, ends).T
    return bool(np.mean(highest > lowest) < CLEAR)
