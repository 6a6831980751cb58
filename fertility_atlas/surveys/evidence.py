"""All that a survey says, area by area. Every estimator starts here, and none sees a person."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from estimators.direct import rates
from estimators.direct.cells import Cells
from estimators.direct.effective_counts import effective_counts
from estimators.joint.counts.survey_waves import Kind
from estimators.notices import Notice
from geodata.names.matching import Matching

WHOLE_SURVEY = ""  # its row in `totals`
PAST_YEARS = 10  # of a birth history or a roster; before that, too many births are missed
_COLUMN_DEFAULTS = {
    "direct": np.nan,
    "variance": np.nan,
    "women": np.nan,
    "size": np.nan,
    "relative": 0.0,
    "expected": 0.0,
    "one_cluster": False,
    "few_clusters": False,
    "empty_age_group": False,
}


@dataclass(frozen=True, eq=False)
class Evidence:
    """The direct estimates of a survey, and the tables behind them.

    `areas` has the columns of _COLUMN_DEFAULTS. `size` is an area's weighted exposure. `relative` ×
    `overall` is its rate, and `expected` / `design_effect` the Poisson count that its sample is
    worth at the overall rate. `tables` may hold `ages`, `totals`, `single_ages`, `years`, `people`
    and `children`; and for a model over the years, `panel`, `published`, `direct_series` and
    `rounds`.
    """

    areas: pd.DataFrame
    overall: float
    design_effect: float = 1.0
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    notices: tuple[Notice, ...] = ()
    matching: Matching | None = None
    women: int | None = None  # interviewed, and aged 15-49
    period: tuple[int, ...] = (0,)  # the calendar years that `areas` describes; 0 if unknown
    years: tuple[int, ...] = ()  # the years that could be reported
    sample: "Sample | None" = None
    # What a table with no ages gives, where that is not the analysis's indicator.
    measure: str | None = None  # a key for `measure_named`
    is_official: bool = False  # the figures come with no errors
    level_in_doubt: tuple[Notice, ...] = ()  # those of `notices` that put every rate in doubt
    round_position: int | None = None  # of the reported round, among those that were combined
    # For a seed and a share: the evidence from that share of the clusters, and from the rest.
    split: Callable[[int, float], tuple["Evidence", "Evidence"]] | None = None

    def for_areas(self, areas: pd.Index) -> pd.DataFrame:
        """Every column for these areas, with its default where the survey has nothing."""
        columns = {}
        for name, default in _COLUMN_DEFAULTS.items():
            if name in self.areas:
                columns[name] = self.areas[name].reindex(areas, fill_value=default)
            else:
                columns[name] = default
        return pd.DataFrame(columns, areas)

    def with_tables(self, **tables: pd.DataFrame) -> "Evidence":
        return replace(self, tables=self.tables | tables)

    def without(self, areas: pd.Index) -> "Evidence":
        """The evidence as if these areas had no data, in any round."""
        tables = {
            name: table[~table["area"].isin(areas)] if "area" in table else table
            for name, table in self.tables.items()
        }
        split_of_all_areas = self.split

        def split(seed: int, share: float) -> tuple[Evidence, Evidence]:
            assert split_of_all_areas is not None
            first, second = split_of_all_areas(seed, share)
            return first.without(areas), second.without(areas)

        return replace(
            self,
            areas=self.areas.drop(areas, errors="ignore"),
            tables=tables,
            sample=None,
            split=split if split_of_all_areas else None,
        )


@dataclass(frozen=True, eq=False)
class Sample:
    """The cells behind some evidence, and how it was made from them.

    `cells` covers `span` years: those that lie `years_back` before the latest. `yearly` gives the
    same rows for each past year, the latest first. `year` is the latest, where the file has dates.
    """

    cells: Cells
    summarise: Callable[[Cells], Evidence]
    variance: str
    kind: Kind
    span: float = 1
    years_back: Sequence[int] = (0,)
    yearly: Callable[[], list[Cells]] | None = None
    year: int | None = None

    def part(self, copies: np.ndarray) -> "Sample":
        """The sample with each row of its cells taken `copies` times."""
        all_yearly = self.yearly
        yearly = (
            (lambda: [year_cells.part(copies) for year_cells in all_yearly()])
            if all_yearly
            else None
        )
        return replace(self, cells=self.cells.part(copies), yearly=yearly)


def _totals(
    grouped: rates.GroupedCells, areas: pd.Index, rate: rates.Rate, provinces: pd.Series | None
) -> pd.DataFrame:
    """The direct rate of the whole survey, and of each province."""
    province_of_area = pd.Series(WHOLE_SURVEY, areas) if provinces is None else provinces[areas]
    members = {WHOLE_SURVEY: province_of_area.notna()}
    for province in province_of_area.unique():
        if province:
            members[province] = province_of_area == province
    direct = []
    for is_member in members.values():
        births = grouped.area_births[is_member.to_numpy()].sum(axis=0)
        exposure = grouped.area_exposure[is_member.to_numpy()].sum(axis=0)
        if exposure.any():
            direct.append(rate.factor * rates.ratio(births, exposure).sum())
        else:
            direct.append(np.nan)
    return pd.DataFrame({"group": list(members), "direct": direct})


def from_cells(
    cells: Cells, rate: rates.Rate, variance: str, provinces: pd.Series | None
) -> Evidence:
    """The evidence of births and exposure by cluster and age. `variance` names a method."""
    grouped = rates.GroupedCells(cells, rate)
    counts = effective_counts(grouped)
    areas = rates.direct_rates(grouped, variance).assign(
        relative=counts.relative, expected=counts.expected
    )
    if rate is rates.EQUAL_AGES_10_14:
        areas["empty_age_group"] = False  # the youngest ages are never seen, by design
    totals = _totals(grouped, cells.areas, rate, provinces)
    del grouped  # its arrays are large
    tables = {
        "totals": totals,
        "ages": rates.age_specific_rates(cells, rates.five_year_groups(10, 50), variance),
    }
    if any(10 < age < 15 for age in cells.ages):
        tables["single_ages"] = rates.age_specific_rates(
            cells, rates.EQUAL_AGES_10_14.groups, variance
        )
    return Evidence(areas, counts.overall, counts.design_effect, tables)
