"""The steps that every route is built from: scan a file, place its areas, sum to evidence."""

import json
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import Any, TypeVar

import pandas as pd

from estimators.demography.life_tables import Survival
from estimators.direct import rates
from estimators.direct.cells import Cells
from estimators.indicators import INDICATORS
from estimators.joint.counts.survey_waves import Kind
from estimators.notices import Notice, Refusal, note, warning
from fertility_atlas.files.opened_files import MOST_ROUNDS, OpenedFiles
from fertility_atlas.places.area_labels import WHOLE, place_labels_in_areas
from fertility_atlas.places.area_rows import Rows
from fertility_atlas.surveys import evidence
from fertility_atlas.surveys.columns.calendars import dating_of
from fertility_atlas.surveys.columns.role_names import unfiltered_sex
from fertility_atlas.surveys.evidence import Evidence, Sample
from fertility_atlas.surveys.findings import as_level_doubt
from fertility_atlas.surveys.layout import Request
from fertility_atlas.surveys.scanning.cluster_areas import place_clusters
from fertility_atlas.surveys.scanning.scan import Scan, run_scan
from fertility_atlas.surveys.scanning.tabulation import Contribution, Tabulated, tabulate
from fertility_atlas.surveys.scanning.value_sql import split_labels
from fertility_atlas.surveys.stacked_files.countries import country_notices
from fertility_atlas.surveys.stacked_files.fieldwork_dates import pooled_rounds_notices
from fertility_atlas.surveys.stacked_files.unasked_samples import unasked_notices
from geodata.geography import Geography
from geodata.names.matching import Matching

LifeTables = Callable[[pd.Index], tuple[list[Survival], list[Notice]]]
T = TypeVar("T")
# The keys of [survey] that only matter once the pass over the file is done.
_APPLIED_AFTER_SCAN = {
    "matches",
    "codes",
    "multiplier",
    "variance",
    "clusters",
    "year",
    "programme",
}


def with_multiplier(cells: Cells, multiplier: float) -> Cells:
    """The cells with their births multiplied, such as for twins."""
    if multiplier == 1:
        return cells
    squares = None if cells.squares is None else cells.squares * [multiplier**2, multiplier, 1]
    return replace(cells, births=cells.births * multiplier, squares=squares)


class Reading:
    """One reading of a survey file, in progress. A route is handed it, and calls its steps.

    `notices` and `matching` gather what there is to say of the file and of its areas.
    """

    def __init__(
        self,
        inputs: OpenedFiles,
        request: Request,
        geography: Geography | None,
        life_tables: LifeTables,
    ) -> None:
        self.inputs = inputs
        self.request = request
        self.survey = request.survey
        self.indicator = request.indicator
        self.geography = geography
        self.life_tables = life_tables
        self.table = inputs.table(self.survey)
        self.notices: list[Notice] = []
        self.matching: Matching | None = None
        self.women: int | None = None

    def rows(self) -> Rows:
        """The rows of a table that is already summed to areas."""
        if self.survey.clusters:
            raise Refusal("A table of clusters works with microdata only. Remove survey.clusters.")
        layout = self.request.layout
        rows = Rows(
            self.table, self.survey, self.geography, layout.roles, several=layout.multi_column_roles
        )
        self.notices = rows.notices
        self.matching = rows.placed.matching
        return rows

    def scan(
        self,
        name: object,
        read_rows: Callable[[Scan], T],
        memory: str = "1GB",
        unused: tuple[str, ...] = (),
    ) -> T:
        """The result of a pass over microdata, cached by `name` and the settings that it reads.

        `unused` are keys of [survey] that this pass does not read. Areas are matched afterwards.
        """
        without_clusters = self.survey.model_copy(update={"clusters": None})
        key = (
            name,
            *(self.inputs.version(source.file) for source in without_clusters.sources),
            json.dumps(
                self.survey.model_dump(mode="json", exclude={*_APPLIED_AFTER_SCAN, *unused})
            ),
            self.survey.variance == "independent_ages",
            bool(self.survey.clusters),
        )
        return self.inputs.cache.recall(
            "scan", key, partial(self._scan_afresh, read_rows, memory), MOST_ROUNDS
        )

    def _scan_afresh(self, read_rows: Callable[[Scan], T], memory: str) -> T:
        progress = self.inputs.progress(note("Reading {file}", file=self.table.name))
        return run_scan(self.table, self.request, read_rows, progress, memory)

    def areas_of_labels(self, labels: pd.Index) -> list[str | None]:
        """The area of each label that a pass found."""
        has_areas = self.survey.columns.get("area") or self.survey.clusters
        label_parts: list[tuple[str, ...]] = split_labels(labels) if has_areas else [(WHOLE,)]
        key = (
            *(self.inputs.version(source.file) for source in self.survey.sources),
            self.geography,
            # The rounds of a file share their matches, but each has its own clusters.
            self.survey.model_dump_json(
                exclude=set() if self.survey.clusters else {"year", "filter", "shift_ages"}
            ),
            tuple(label_parts),
        )
        if self.survey.clusters:
            find_areas = partial(
                place_clusters, self.inputs, self.survey, label_parts, self.geography
            )
        else:
            find_areas = partial(
                place_labels_in_areas, label_parts, self.table, self.survey, self.geography
            )
        placed = self.inputs.cache.recall("placed", key, find_areas, MOST_ROUNDS)
        self.notices += self._how_it_was_read()
        self.notices += placed.notices
        self.matching = placed.matching if placed.matching.matches else None
        return placed.areas

    def name_of(self, area: str) -> str:
        """An area's name on the map, or else its label in the file."""
        return self.geography.areas["name"].get(area, area) if self.geography else area

    def _how_it_was_read(self) -> list[Notice]:
        table, survey = self.table, self.survey
        return [
            *dating_of(table, survey).notices(table.name),
            *country_notices(table, survey),
            *pooled_rounds_notices(table, survey),
            *unasked_notices(table, survey, self.request.layout.required),
        ]

    def tabulated(self, contribution: Callable[[Scan], Contribution]) -> Tabulated:
        """Microdata summed to cells, whose areas are still the file's labels."""
        return self.scan(contribution, lambda scan: tabulate(scan, contribution(scan)))

    def cells_in_areas(self, tabulated: Tabulated, cautions: Sequence[Notice] = ()) -> list[Cells]:
        """The cells of each period, in the areas of the analysis. The pass's notices are kept."""
        self.notices += [*tabulated.notices, *self._design_cautions(), *cautions]
        self.women = tabulated.women
        areas = self.areas_of_labels(tabulated.periods[0].areas)
        return [cells.regroup(areas) for cells in tabulated.periods]

    def evidence(
        self,
        cells: Cells,
        variance: str | None = None,
        *,
        equal_ages: bool = False,
        kind: Kind = "recent",
        yearly: Callable[[], list[Cells]] | None = None,
        **period: Any,
    ) -> Evidence:
        """The evidence that cells give for the indicator, after the multiplier.

        With `equal_ages`, the file sees only part of ages 10-14, so each counts a fifth. `kind`,
        `yearly` and `period` describe the period, as in `Sample`.
        """
        rate = rates.rate_of(self.indicator)
        if equal_ages and INDICATORS[self.indicator].is_under_15:
            rate = rates.EQUAL_AGES_10_14
        variance = variance or self.survey.variance
        provinces = self.geography.areas["province"] if self.geography else None

        with_twins = partial(with_multiplier, multiplier=self.survey.multiplier)
        summarise = partial(evidence.from_cells, rate=rate, variance=variance, provinces=provinces)
        yearly_with_twins = (lambda: list(map(with_twins, yearly()))) if yearly else None
        sample = Sample(
            with_twins(cells), summarise, variance, kind, yearly=yearly_with_twins, **period
        )
        return replace(summarise(sample.cells), sample=sample, women=self.women)

    def _design_cautions(self) -> list[Notice]:
        columns = self.survey.columns
        notices = []
        used = self.table.resolve([*self.survey.filter, *chain.from_iterable(columns.values())])
        if sex := unfiltered_sex(self.table, used):
            notices.append(
                as_level_doubt(
                    warning(
                        "{file} seems to hold men too (column “{column}”), and every row was "
                        "counted as a woman. Filter it to women, for example {column} = 2.",
                        file=self.table.name,
                        column=sex,
                    )
                )
            )
        if not columns.get("cluster"):
            notices.append(
                note(
                    "No cluster column was given, so the margins of error assume a simple random "
                    "sample. For a clustered survey they are too small."
                )
            )
        return notices
