"""One reading of a survey file: the steps that the layouts share."""

import json
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

import pandas as pd

from estimators.demography.life_tables import Survival
from estimators.direct import rates
from estimators.direct.cells import Cells
from estimators.indicators import INDICATORS
from estimators.joint.counts.observations import Kind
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
from fertility_atlas.surveys.scanning.scan import Scan, scanned
from fertility_atlas.surveys.scanning.tabulation import Contribution, Tabulated, tabulate
from fertility_atlas.surveys.scanning.value_sql import split_labels
from fertility_atlas.surveys.stacked_files.countries import country_notices
from fertility_atlas.surveys.stacked_files.fieldwork_dates import pooled_rounds_notices
from fertility_atlas.surveys.stacked_files.unasked_samples import unasked_notices
from geodata.geography import Geography
from geodata.names.matching import Matching

LifeTables = Callable[[pd.Index], tuple[list[Survival], list[Notice]]]
T = TypeVar("T")


def with_multiplier(cells: Cells, multiplier: float) -> Cells:
    """With more births, such as for twins."""
    if multiplier == 1:
        return cells
    squares = None if cells.squares is None else cells.squares * [multiplier**2, multiplier, 1]
    return replace(cells, births=cells.births * multiplier, squares=squares)


class Reading:
    """`notices` and `matching` gather what there is to say of the file and of its areas."""

    def __init__(
        self,
        inputs: OpenedFiles,
        request: Request,
        geography: Geography | None,
        life_tables: LifeTables,
    ) -> None:
        self.inputs, self.request, self.survey = inputs, request, request.survey
        self.indicator, self.geography, self.life_tables = request.indicator, geography, life_tables
        self.table = inputs.table(self.survey)
        self.notices: list[Notice] = []
        self.matching: Matching | None = None
        self.women: int | None = None

    def rows(self) -> Rows:
        """A table that is already summed to areas."""
        if self.survey.clusters:
            raise Refusal("A table of clusters works with microdata only. Remove survey.clusters.")
        layout = self.request.layout
        rows = Rows(
            self.table, self.survey, self.geography, layout.roles, several=layout.multi_column_roles
        )
        self.notices, self.matching = rows.notices, rows.placed.matching
        return rows

    def scan(
        self,
        name: object,
        work: Callable[[Scan], T],
        memory: str = "1GB",
        unused: tuple[str, ...] = (),
    ) -> T:
        """A pass over microdata, remembered by what it depends on: matching areas comes after."""
        after = {
            "matches",
            "codes",
            "multiplier",
            "variance",
            "clusters",
            "year",
            "programme",
            *unused,
        }
        without_clusters = self.survey.model_copy(update={"clusters": None})
        key = (
            name,
            *(self.inputs.version(source.file) for source in without_clusters.sources),
            json.dumps(self.survey.model_dump(mode="json", exclude=after)),
            self.survey.variance == "independent_ages",
            bool(self.survey.clusters),
        )
        return self.inputs.cache.recall(
            "scan", key, partial(self._scanned, work, memory), MOST_ROUNDS
        )

    def _scanned(self, work: Callable[[Scan], T], memory: str) -> T:
        progress = self.inputs.progress(note("Reading {file}", file=self.table.name))
        return scanned(self.table, self.request, work, progress, memory)

    def place(self, labels: pd.Index) -> list[str | None]:
        """The area of each label that a pass found."""
        divided = self.survey.columns.get("area") or self.survey.clusters
        parts: list[tuple[str, ...]] = split_labels(labels) if divided else [(WHOLE,)]
        key = (
            *(self.inputs.version(source.file) for source in self.survey.sources),
            self.geography,
            # The rounds of a file share their matches, but each has its own clusters.
            self.survey.model_dump_json(
                exclude=set() if self.survey.clusters else {"year", "filter", "shift_ages"}
            ),
            tuple(parts),
        )
        if self.survey.clusters:
            work = partial(place_clusters, self.inputs, self.survey, parts, self.geography)
        else:
            work = partial(place_labels_in_areas, parts, self.table, self.survey, self.geography)
        placed = self.inputs.cache.recall("placed", key, work, MOST_ROUNDS)
        self.notices += self._how_it_was_read()
        self.notices += placed.notices
        self.matching = placed.matching if placed.matching.matches else None
        return placed.areas

    def _how_it_was_read(self) -> list[Notice]:
        table, survey = self.table, self.survey
        return [
            *dating_of(table, survey).notices(table.name),
            *country_notices(table, survey),
            *pooled_rounds_notices(table, survey),
            *unasked_notices(table, survey, self.request.layout.required),
        ]

    def cells(
        self, contribution: Callable[[Scan], Contribution], cautions: tuple[Notice, ...] = ()
    ) -> Cells:
        """Microdata summed to cells, in the areas of the analysis."""
        found = self.scan(contribution, lambda scan: tabulate(scan, contribution(scan)))
        return self.placed(found, cautions)[0]

    def placed(self, found: Tabulated, cautions: Sequence[Notice] = ()) -> list[Cells]:
        self.notices += [*found.notices, *self._design_cautions(), *cautions]
        self.women = found.women
        areas = self.place(found.periods[0].areas)
        return [cells.regroup(areas) for cells in found.periods]

    def evidence(
        self,
        cells: Cells,
        variance: str | None = None,
        equal_ages: bool = False,
        kind: Kind = "recent",
        yearly: Callable[[], list[Cells]] | None = None,
        **when: Any,
    ) -> Evidence:
        """With `equal_ages`, the file sees only part of ages 10-14, so each counts a fifth.

        `kind`, `yearly` and `when` describe the period, as in `Sample`.
        """
        rate = rates.rate_of(self.indicator)
        if equal_ages and INDICATORS[self.indicator].is_under_15:
            rate = rates.EQUAL_AGES_10_14
        variance = variance or self.survey.variance
        provinces = self.geography.areas["province"] if self.geography else None

        with_twins = partial(with_multiplier, multiplier=self.survey.multiplier)
        summarise = partial(evidence.from_cells, rate=rate, variance=variance, provinces=provinces)
        past = (lambda: list(map(with_twins, yearly()))) if yearly else None
        sample = Sample(with_twins(cells), summarise, variance, kind, yearly=past, **when)
        return replace(summarise(sample.cells), sample=sample, women=self.women)

    def _design_cautions(self) -> list[Notice]:
        columns, notices = self.survey.columns, []
        used = self.table.resolve(
            [*self.survey.filter, *(c for own in columns.values() for c in own)]
        )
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
                    "No cluster column was given, so the errors assume a simple random sample. For "
                    "a clustered survey they are too small."
                )
            )
        return notices
