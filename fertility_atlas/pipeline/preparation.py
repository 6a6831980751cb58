"""What an estimator needs, from an analysis's files: evidence, areas, covariates, neighbours."""

import re
from collections.abc import Hashable, Iterable
from dataclasses import replace
from functools import partial

import pandas as pd
from scipy import sparse

from estimators.indicators import INDICATORS, TFR
from estimators.notices import Notice, Refusal
from fertility_atlas.covariates.auxiliary import (
    Covariates,
    covariates_of_rows,
    nearest_first,
    read_auxiliary,
)
from fertility_atlas.covariates.pool import (
    covariates_at_year,
    join_covariates,
    numeric_column,
    respell_areas,
    with_derived,
)
from fertility_atlas.files.locations import FileFinder, base_name
from fertility_atlas.files.opened_files import MOST_ROUNDS
from fertility_atlas.models.catalogue import is_joint, request_of
from fertility_atlas.pipeline.covariate_defaults import Prepared
from fertility_atlas.pipeline.saved_summaries import StandIns, auxiliary_key, survey_key
from fertility_atlas.places.neighbours import listed_neighbours
from fertility_atlas.settings.analysis import Analysis
from fertility_atlas.settings.sources import Auxiliary, TableFile
from fertility_atlas.settings.survey import Survey
from fertility_atlas.storage.temporary_files import NoRoom
from fertility_atlas.surveys.catalogue import layout_of, route_of
from fertility_atlas.surveys.evidence import Evidence
from fertility_atlas.surveys.file_to_evidence import read_survey
from fertility_atlas.surveys.groups.characteristics import (
    WHOLE_PERIOD,
    GroupRates,
    group_columns,
    without_groups,
)
from fertility_atlas.surveys.groups.group_rates import read_groups
from fertility_atlas.surveys.layout import OtherSources, WomenByAge
from fertility_atlas.surveys.own_children.area_life_tables import survival_by_area
from fertility_atlas.surveys.reading_steps import Reading
from fertility_atlas.surveys.rounds.combining import combine_rounds
from fertility_atlas.surveys.rounds.sources import in_surveyed_provinces
from fertility_atlas.surveys.rounds.survey_round import Round, as_round
from fertility_atlas.surveys.rounds.year_column import split_by_year_column, without_other_years
from fertility_atlas.surveys.rounds.year_headings import split_by_year_headings
from geodata.geography import Geography
from geodata.neighbours import sparse_adjacency


def _natural_order(area: str) -> list[str]:
    return [
        part.zfill(20) if part.isdecimal() else part.casefold() for part in re.split(r"(\d+)", area)
    ]


def _areas(
    evidence: Evidence, tables: Iterable[Covariates], geography: Geography | None, coverage: str
) -> pd.DataFrame:
    index = evidence.areas.index
    for table in tables:
        index = index.union((table.frame if geography else respell_areas(table.frame, index)).index)
    if geography and coverage != "files":
        provinces = geography.areas["province"]
        covered = provinces.isin(provinces[evidence.areas.index]) | (coverage == "map")
        index = provinces.index[covered]
    index = pd.Index(sorted(index, key=_natural_order), dtype=str)
    if geography:
        return evidence.for_areas(index).join(geography.areas[["name", "province"]])
    return evidence.for_areas(index).assign(name=index, province="")


class Preparation(Prepared):
    """A step is repeated only when something that it depends on has changed."""

    def __init__(self, files: FileFinder) -> None:
        super().__init__(files)
        self.saved = StandIns()

    def auxiliary(self, analysis: Analysis, source: Auxiliary) -> Covariates:
        saved = self.saved.covariates.get(auxiliary_key(analysis, source))
        if saved and self.version(source.file) is None:
            return saved
        key = (source.model_dump_json(), self.version(source.file), self.map_key(analysis))
        geography = self.map_and_notices(analysis)[0]
        return self.cache.recall(
            "auxiliary", key, lambda: read_auxiliary(self.table(source), source, geography), most=12
        )

    def _versions(self, analysis: Analysis) -> Hashable:
        return tuple(map(self.version, analysis.files()))

    def _survey_versions(self, analysis: Analysis, survey: Survey) -> Hashable:
        """Those of every file but the other surveys'."""
        if not layout_of(survey).microdata:  # quickly read, and in the light of the other sources
            others = analysis.model_dump_json(include={"survey", "rounds", "auxiliary"})
            if not route_of(request_of(analysis, survey)).needs_life_table:
                return others, is_joint(analysis), self._versions(analysis), self.map_key(analysis)
        alone = analysis.model_copy(update={"survey": survey, "rounds": []})
        needs_more = route_of(request_of(analysis, survey)).needs_life_table
        names = alone.files() if needs_more else [own.file for own in survey.sources]
        return (*map(self.version, names), self.map_key(analysis))

    def _stacked(self, survey: Survey) -> list[tuple[Survey, int]]:
        if layout_of(survey).has_groups:
            survey = without_groups(survey)
        key = (survey.model_dump_json(), self.version(survey.file))

        def split() -> list[tuple[Survey, int]]:
            table = self.table(survey)
            return [
                (one, 0) for one in split_by_year_headings(table, survey)
            ] or split_by_year_column(table, survey)

        return self.cache.recall("stacked", key, split, most=MOST_ROUNDS)

    def rounds(self, analysis: Analysis, survey: Survey) -> list[Round]:
        """What one survey file holds: a round, or one for each value of its column of years."""
        key = survey_key(analysis, survey)
        if key in self.saved.rounds and not all(self.version(own.file) for own in survey.sources):
            return self.saved.rounds[key]

        return self.cache.recall(
            "rounds",
            (key, self._survey_versions(analysis, survey)),
            lambda: [self._round(analysis, survey, *one) for one in self._stacked(survey)],
            most=2 * MOST_ROUNDS,
        )

    def _round(self, analysis: Analysis, survey: Survey, one: Survey, other_rows: int) -> Round:
        """`one` is the survey of one of the file's years."""

        def read() -> Round:
            found = read_survey(self._reading(analysis, one))
            notices = without_other_years(found.notices, base_name(one.file), other_rows)
            return as_round(one, replace(found, notices=notices), analysis.indicator)

        key = (survey_key(analysis, survey), self._survey_versions(analysis, survey))
        return self.cache.recall("round", (key, one.model_dump_json()), read, 3 * MOST_ROUNDS)

    def evidence(self, analysis: Analysis) -> Evidence:
        rounds, references = list[Round](), list[Round]()
        for survey in analysis.surveys.values():
            rounds += (of_survey := self.rounds(analysis, survey))
            if survey.reference:
                references += of_survey
        key = (tuple(rounds), tuple(references), analysis.year, is_joint(analysis))
        geography = None if analysis.coverage == "map" else self.geography(analysis)
        return self.cache.recall(
            "evidence",
            (key, geography),
            lambda: in_surveyed_provinces(combine_rounds(*key), geography),
            most=8,
        )

    def groups_of_round(
        self, analysis: Analysis, survey: Survey, position: int, every_year: bool = True
    ) -> GroupRates:
        """Of one of a file's rounds. Each characteristic takes a pass of its own over the file."""
        found = self.rounds(analysis, survey)[position]
        if found.groups is not None:
            return found.groups
        columns = group_columns(survey)
        if not (columns and found.evidence.sample and INDICATORS[analysis.indicator].is_joint):
            return GroupRates()
        # The TFR and the AFR are worked out together, whichever is reported.
        key = (
            survey_key(analysis.model_copy(update={"indicator": TFR.key}), survey),
            self._survey_versions(analysis, survey),
            position,
            every_year,
        )

        def read() -> GroupRates:
            reading = self._reading(analysis, self._stacked(survey)[position][0])
            return read_groups(reading, columns, found.evidence, every_year)

        return self.cache.recall("groups", key, read, most=MOST_ROUNDS)

    def groups(self, analysis: Analysis) -> GroupRates:
        """Of the reported round and period, before any suppression."""
        try:
            return self._reported_groups(analysis)
        except NoRoom:
            raise  # it passes, so no remembered answer may hold it
        except Refusal as refusal:  # a file has gone since it was read
            return GroupRates(notices=(refusal.notice,))

    def _reported_groups(self, analysis: Analysis) -> GroupRates:
        evidence = self.evidence(analysis)
        if evidence.round_position is None:
            return GroupRates()
        survey, position, reported = [
            (survey, position, found)
            for survey in analysis.surveys.values()
            for position, found in enumerate(self.rounds(analysis, survey))
        ][evidence.round_position]
        is_one_year = evidence.period != reported.evidence.period
        years_back = (reported.year or 0) - evidence.period[0] if is_one_year else WHOLE_PERIOD
        return self.groups_of_round(analysis, survey, position, is_one_year).for_period(years_back)

    def _reading(self, analysis: Analysis, survey: Survey) -> Reading:
        def life_tables(areas: pd.Index) -> tuple[list, list[Notice]]:
            return survival_by_area(
                self,
                analysis.model,
                areas,
                lambda name: numeric_column(self._pool(analysis, pd.Series(areas, areas)), name),
            )

        geography = self.geography(analysis.model_copy(update={"survey": survey}))
        request = replace(request_of(analysis, survey), others=self._others(analysis, survey))
        return Reading(self, request, geography, life_tables)

    def _others(self, analysis: Analysis, survey: Survey) -> OtherSources:
        surveys = list(analysis.surveys.values())
        # One of a file's years has other settings than the file, but the same name and layout.
        places = [(other.file, other.layout) for other in surveys]
        del surveys[places.index((survey.file, survey.layout))]

        def with_ages() -> list[Evidence]:
            by_age = [other for other in surveys if not layout_of(other).row_is_area]
            return [self.rounds(analysis, other)[-1].evidence for other in by_age]

        layouts = tuple(map(layout_of, surveys))
        return OtherSources(layouts, with_ages, partial(self._women, analysis), is_joint(analysis))

    def _women(self, analysis: Analysis, areas: pd.Index, year: int | None) -> WomenByAge | None:
        """From the tables of people. Each area takes the nearest year that has it."""
        tables: list[WomenByAge] = []
        for source in analysis.auxiliary:
            found, file = self.auxiliary(analysis, source), base_name(source.file)
            if found.women_by_year:
                tables += [WomenByAge(women, file, of) for of, women in found.women_by_year.items()]
            elif found.women is not None:
                tables.append(WomenByAge(found.women, file, None))
        if not tables:
            return None
        years = {table.year for table in tables if table.year}
        order = [*(nearest_first(years, year) if years else []), None]
        tables.sort(key=lambda table: order.index(table.year))
        stacked = pd.concat(respell_areas(table.by_age, areas) for table in tables)
        by_age = stacked.groupby(level=0).first().sort_index(axis=1).reindex(areas)
        return replace(tables[0], by_age=by_age)

    def women_by_age(self, analysis: Analysis, year: int | None = None) -> pd.DataFrame | None:
        """The women of every area of the result, or None if there is no table of people.

        A column is a five-year group, named by its first age: 10 or 15, to 45. An area that the
        table lacks has NaN. They are those of the year nearest to `year`, by default to the
        middle of the reported period.
        """
        period = self.evidence(analysis).period
        year = year or period[len(period) // 2] or None
        found = self._women(analysis, self.areas(analysis).index, year)
        return found.by_age if found else None

    def _file_covariates(self, analysis: Analysis) -> list[Covariates]:
        parts = [self.auxiliary(analysis, source) for source in analysis.auxiliary]
        if analysis.rounds or not request_of(analysis).layout.row_is_area:
            return parts
        surveys = [own for own, _others in self._stacked(analysis.survey)]
        survey = next((own for own in surveys if own.year == analysis.year), surveys[-1])
        key = (survey_key(analysis, survey), self._versions(analysis))
        own = self.cache.recall(
            "own columns", key, lambda: covariates_of_rows(self._reading(analysis, survey).rows())
        )
        return [own, *parts]

    def _pool(self, analysis: Analysis, names: pd.Series, year: int | None = None) -> Covariates:
        joined = join_covariates(
            covariates_at_year(self._file_covariates(analysis), year),
            names.index,
            self.geography(analysis),
        )
        return with_derived(joined, analysis, names)

    def areas(self, analysis: Analysis) -> pd.DataFrame:
        """The evidence on every area of the result, with its name and province."""
        evidence, geography = self.evidence(analysis), self.geography(analysis)
        tables = tuple(self.auxiliary(analysis, source) for source in analysis.auxiliary)
        key = (evidence, tables, geography, analysis.coverage)
        return self.cache.recall("areas", key, lambda: _areas(*key)).copy()

    def pool(self, analysis: Analysis) -> Covariates:
        """Every covariate that the analysis could use."""
        period = self.evidence(analysis).period
        return self._pool(analysis, self.areas(analysis)["name"], period[len(period) // 2] or None)

    def _listed_neighbours(
        self, analysis: Analysis, source: TableFile, areas: pd.Index
    ) -> tuple[sparse.csr_array, list[Notice]]:
        key = (
            self.map_key(analysis),
            tuple(areas),
            source.model_dump_json(),
            self.version(source.file),
        )
        return self.cache.recall(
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
        return self.cache.recall(
            "neighbours",
            (self.map_key(analysis), tuple(areas)),
            lambda: sparse_adjacency(shapes)[0],
        )
