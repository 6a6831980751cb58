"""What an estimator needs, from an analysis's files: evidence, areas, covariates, neighbours."""

import re
from collections.abc import Hashable
from dataclasses import replace

import pandas as pd
from scipy import sparse

from estimators.notices import Notice
from fertility_atlas.covariates.auxiliary import Covariates, area_columns, read_auxiliary
from fertility_atlas.covariates.pool import (
    numeric_column,
    side_by_side,
    spelled_as,
    with_derived,
)
from fertility_atlas.files.locations import Files, base_name
from fertility_atlas.inputs import MOST_ROUNDS, Inputs
from fertility_atlas.models.catalogue import is_joint, request_of
from fertility_atlas.places.neighbours import listed_neighbours
from fertility_atlas.settings.analysis import Analysis
from fertility_atlas.settings.sources import Auxiliary, Source
from fertility_atlas.settings.survey import Survey
from fertility_atlas.stand_ins import StandIns, auxiliary_key, survey_key
from fertility_atlas.surveys.evidence import Evidence
from fertility_atlas.surveys.mortality import survival_by_area
from fertility_atlas.surveys.reader import read_survey
from fertility_atlas.surveys.reading import Reading
from fertility_atlas.surveys.rounds import Round, as_round
from fertility_atlas.surveys.stacked import rounds_in, without_other_years
from fertility_atlas.surveys.timeline import check_rounds, combined
from geodata.neighbours import sparse_adjacency


def _natural_order(area: str) -> list[str]:
    return [
        part.zfill(20) if part.isdecimal() else part.casefold() for part in re.split(r"(\d+)", area)
    ]


class Preparation(Inputs):
    """A step is repeated only when something that it depends on has changed."""

    def __init__(self, files: Files) -> None:
        super().__init__(files)
        self.saved = StandIns()

    def auxiliary(self, analysis: Analysis, source: Auxiliary) -> Covariates:
        saved = self.saved.covariates.get(auxiliary_key(analysis, source))
        if saved and self.version(source.file) is None:
            return saved
        key = (source.model_dump_json(), self.version(source.file), self.map_key(analysis))
        geography = self.map_and_notices(analysis)[0]
        return self.memory.recall(
            "auxiliary", key, lambda: read_auxiliary(self.table(source), source, geography), most=12
        )

    def _versions(self, analysis: Analysis) -> Hashable:
        return tuple(map(self.version, analysis.files()))

    def _survey_versions(self, analysis: Analysis, survey: Survey) -> Hashable:
        """Those of every file but the other surveys'."""
        alone = analysis.model_copy(update={"survey": survey, "rounds": []})
        needs_more = request_of(analysis, survey).route.needs_life_table
        names = alone.files() if needs_more else [own.file for own in survey.sources]
        return (*map(self.version, names), self.map_key(analysis))

    def _stacked(self, survey: Survey) -> list[tuple[Survey, int]]:
        key = (survey.model_dump_json(), self.version(survey.file))
        return self.memory.recall(
            "stacked", key, lambda: rounds_in(self.table(survey), survey), most=MOST_ROUNDS
        )

    def rounds(self, analysis: Analysis, survey: Survey) -> list[Round]:
        """What one survey file holds: a round, or one for each value of its column of years."""
        key = survey_key(analysis, survey)
        if key in self.saved.rounds and not all(self.version(own.file) for own in survey.sources):
            return self.saved.rounds[key]

        def read(own: Survey, other_rows: int) -> Round:
            found = read_survey(self._reading(analysis, own))
            notices = without_other_years(found.notices, base_name(own.file), other_rows)
            return as_round(own, replace(found, notices=notices), analysis.indicator)

        return self.memory.recall(
            "rounds",
            (key, self._survey_versions(analysis, survey)),
            lambda: [read(*own) for own in self._stacked(survey)],
            most=2 * MOST_ROUNDS,
        )

    def evidence(self, analysis: Analysis) -> Evidence:
        rounds = [
            own for survey in analysis.surveys.values() for own in self.rounds(analysis, survey)
        ]
        check_rounds(rounds)
        key = (tuple(rounds), analysis.year, is_joint(analysis))
        return self.memory.recall("evidence", key, lambda: combined(*key), most=8)

    def _reading(self, analysis: Analysis, survey: Survey) -> Reading:
        def life_tables(areas: pd.Index) -> tuple[list, list[Notice]]:
            return survival_by_area(
                self,
                analysis.model,
                areas,
                lambda name: numeric_column(self._pool(analysis, pd.Series(areas, areas)), name),
            )

        geography = self.geography(analysis.model_copy(update={"survey": survey}))
        return Reading(self, request_of(analysis, survey), geography, life_tables)

    def _file_covariates(self, analysis: Analysis) -> list[Covariates]:
        parts = [self.auxiliary(analysis, source) for source in analysis.auxiliary]
        if analysis.rounds or not request_of(analysis).layout.row_is_area:
            return parts
        surveys = [own for own, _others in self._stacked(analysis.survey)]
        survey = next((own for own in surveys if own.year == analysis.year), surveys[-1])
        key = (survey_key(analysis, survey), self._versions(analysis))
        own = self.memory.recall(
            "own columns", key, lambda: area_columns(self._reading(analysis, survey).rows())
        )
        return [own, *parts]

    def _pool(self, analysis: Analysis, names: pd.Series, year: int | None = None) -> Covariates:
        joined = side_by_side(
            [part.at(year) for part in self._file_covariates(analysis)],
            names.index,
            self.geography(analysis),
        )
        return with_derived(joined, analysis, names)

    def areas(self, analysis: Analysis) -> pd.DataFrame:
        """The evidence on every area of the result, with its name and province."""
        evidence, geography = self.evidence(analysis), self.geography(analysis)
        index = evidence.areas.index
        for source in analysis.auxiliary:
            frame = self.auxiliary(analysis, source).frame
            index = index.union((frame if geography else spelled_as(frame, index)).index)
        if geography and analysis.coverage != "files":
            provinces = geography.areas["province"]
            covered = provinces.isin(provinces[evidence.areas.index]) | (analysis.coverage == "map")
            index = provinces.index[covered]
        index = pd.Index(sorted(index, key=_natural_order), dtype=str)
        if geography:
            return evidence.on(index).join(geography.areas[["name", "province"]])
        return evidence.on(index).assign(name=index, province="")

    def pool(self, analysis: Analysis) -> Covariates:
        """Every covariate that the analysis could use."""
        period = self.evidence(analysis).period
        return self._pool(analysis, self.areas(analysis)["name"], period[len(period) // 2] or None)

    def _listed_neighbours(
        self, analysis: Analysis, source: Source, areas: pd.Index
    ) -> tuple[sparse.csr_array, list[Notice]]:
        key = (
            self.map_key(analysis),
            tuple(areas),
            source.model_dump_json(),
            self.version(source.file),
        )
        return self.memory.recall(
            "neighbours",
            key,
            lambda: listed_neighbours(self.table(source), source, self.geography(analysis), areas),
        )

    def links(self, analysis: Analysis, areas: pd.Index) -> sparse.csr_array | None:
        if source := analysis.model.neighbours:
            return self._listed_neighbours(analysis, source, areas)[0]
        if (geography := self.geography(analysis)) is None:
            return None
        shapes = geography.areas["geometry"][areas].to_numpy()
        return self.memory.recall(
            "neighbours",
            (self.map_key(analysis), tuple(areas)),
            lambda: sparse_adjacency(shapes)[0],
        )
