"""What an estimator needs, from an analysis's files: evidence, areas, covariates, neighbours."""

from collections.abc import Hashable
from dataclasses import replace
from functools import partial

import pandas as pd
from scipy import sparse

from estimators.indicators import INDICATORS, TFR
from estimators.notices import Notice, Refusal
from fertility_atlas.covariates.auxiliary import (
    Covariates,
    covariates_of_rows,
    read_auxiliary,
)
from fertility_atlas.covariates.pool import (
    covariates_at_year,
    join_covariates,
    numeric_column,
    with_derived,
)
from fertility_atlas.files.locations import FileFinder, base_name
from fertility_atlas.files.opened_files import MOST_ROUNDS
from fertility_atlas.models.catalogue import is_joint, request_of
from fertility_atlas.pipeline.areas import areas_to_estimate, tables_of_women, women_in_nearest_year
from fertility_atlas.pipeline.covariate_defaults import CovariateInputs
from fertility_atlas.pipeline.saved_summaries import SavedSummaries, auxiliary_key, survey_key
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
from fertility_atlas.surveys.rounds.combining import combine_rounds
from fertility_atlas.surveys.rounds.sources import in_surveyed_provinces
from fertility_atlas.surveys.rounds.survey_round import Round, as_round
from fertility_atlas.surveys.rounds.year_column import split_by_year_column, without_other_years
from fertility_atlas.surveys.rounds.year_headings import split_by_year_headings
from fertility_atlas.surveys.route_steps import Reading
from geodata.neighbours import sparse_adjacency


def _middle_year(evidence: Evidence) -> int | None:
    """The middle of the reported period, or None for data whose year is not known."""
    return evidence.period[len(evidence.period) // 2] or None


class Preparation(CovariateInputs):
    """The steps from an analysis's files to what its estimator needs, each cached.

    A step is repeated only when something that it depends on has changed.
    """

    def __init__(self, files: FileFinder) -> None:
        super().__init__(files)
        self.saved = SavedSummaries()

    def auxiliary(self, analysis: Analysis, source: Auxiliary) -> Covariates:
        """The covariates of one auxiliary file, or the saved ones if the file is not at hand."""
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
        """The versions of the files that a survey's evidence depends on."""
        needs_life_table = route_of(request_of(analysis, survey)).needs_life_table
        if not (layout_of(survey).microdata or needs_life_table):
            # Such a table is quickly read, and in the light of the other sources.
            others = analysis.model_dump_json(include={"survey", "rounds", "auxiliary"})
            return others, is_joint(analysis), self._versions(analysis), self.map_key(analysis)
        without_other_surveys = analysis.model_copy(update={"survey": survey, "rounds": []})
        names = (
            without_other_surveys.files()
            if needs_life_table
            else [source.file for source in survey.sources]
        )
        return (*map(self.version, names), self.map_key(analysis))

    def _split_by_year(self, survey: Survey) -> list[tuple[Survey, int]]:
        """A file's survey of each year, with the number of rows that are of other years."""
        if layout_of(survey).has_groups:
            survey = without_groups(survey)
        key = (survey.model_dump_json(), self.version(survey.file))

        def split() -> list[tuple[Survey, int]]:
            table = self.table(survey)
            if by_headings := split_by_year_headings(table, survey):
                return [(year_survey, 0) for year_survey in by_headings]
            return split_by_year_column(table, survey)

        return self.cache.recall("stacked", key, split, most=MOST_ROUNDS)

    def rounds(self, analysis: Analysis, survey: Survey) -> list[Round]:
        """What one survey file holds: a round, or one for each value of its column of years."""
        key = survey_key(analysis, survey)
        if key in self.saved.rounds and not all(
            self.version(source.file) for source in survey.sources
        ):
            return self.saved.rounds[key]

        return self.cache.recall(
            "rounds",
            (key, self._survey_versions(analysis, survey)),
            lambda: [
                self._round(analysis, survey, year_survey, other_rows)
                for year_survey, other_rows in self._split_by_year(survey)
            ],
            most=2 * MOST_ROUNDS,
        )

    def _round(
        self, analysis: Analysis, survey: Survey, year_survey: Survey, other_rows: int
    ) -> Round:
        """The round of `year_survey`, which is one of the years of the file `survey`."""

        def read() -> Round:
            evidence = read_survey(self._reading(analysis, year_survey))
            notices = without_other_years(evidence.notices, base_name(year_survey.file), other_rows)
            return as_round(year_survey, replace(evidence, notices=notices), analysis.indicator)

        key = (survey_key(analysis, survey), self._survey_versions(analysis, survey))
        return self.cache.recall(
            "round", (key, year_survey.model_dump_json()), read, 3 * MOST_ROUNDS
        )

    def evidence(self, analysis: Analysis) -> Evidence:
        """The evidence of every round and source together, for the reported period."""
        rounds: list[Round] = []
        references: list[Round] = []
        for survey in analysis.surveys.values():
            survey_rounds = self.rounds(analysis, survey)
            rounds += survey_rounds
            if survey.reference:
                references += survey_rounds
        joint = is_joint(analysis)
        geography = None if analysis.coverage == "map" else self.geography(analysis)

        def combine() -> Evidence:
            combined = combine_rounds(tuple(rounds), tuple(references), analysis.year, joint)
            return in_surveyed_provinces(combined, geography)

        return self.cache.recall(
            "evidence",
            (tuple(rounds), tuple(references), analysis.year, joint, geography),
            combine,
            most=8,
        )

    def groups_of_round(
        self, analysis: Analysis, survey: Survey, position: int, every_year: bool = True
    ) -> GroupRates:
        """The rates by residence, education and wealth in one of a file's rounds.

        Each characteristic takes a pass of its own over the file.
        """
        survey_round = self.rounds(analysis, survey)[position]
        if survey_round.groups is not None:
            return survey_round.groups
        columns = group_columns(survey)
        if not (
            columns and survey_round.evidence.sample and INDICATORS[analysis.indicator].is_joint
        ):
            return GroupRates()
        # The TFR and the AFR are worked out together, whichever is reported.
        key = (
            survey_key(analysis.model_copy(update={"indicator": TFR.key}), survey),
            self._survey_versions(analysis, survey),
            position,
            every_year,
        )

        def read() -> GroupRates:
            year_survey, _other_rows = self._split_by_year(survey)[position]
            reading = self._reading(analysis, year_survey)
            return read_groups(reading, columns, survey_round.evidence, every_year)

        return self.cache.recall("groups", key, read, most=MOST_ROUNDS)

    def groups(self, analysis: Analysis) -> GroupRates:
        """The groups' rates in the reported round and period, before any suppression."""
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
        every_round = [
            (survey, position, survey_round)
            for survey in analysis.surveys.values()
            for position, survey_round in enumerate(self.rounds(analysis, survey))
        ]
        survey, position, reported = every_round[evidence.round_position]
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
        request = replace(
            request_of(analysis, survey), others=self._other_sources(analysis, survey)
        )
        return Reading(self, request, geography, life_tables)

    def _other_sources(self, analysis: Analysis, survey: Survey) -> OtherSources:
        """What the reader of one survey may ask about the analysis's other files."""
        surveys = list(analysis.surveys.values())
        # One of a file's years has other settings than the file, but the same name and layout.
        files_and_layouts = [(other.file, other.layout) for other in surveys]
        del surveys[files_and_layouts.index((survey.file, survey.layout))]

        def with_ages() -> list[Evidence]:
            by_age = [other for other in surveys if not layout_of(other).row_is_area]
            return [self.rounds(analysis, other)[-1].evidence for other in by_age]

        layouts = tuple(map(layout_of, surveys))
        return OtherSources(
            layouts=layouts,
            with_ages=with_ages,
            women=partial(self._counted_women, analysis),
            is_joint=is_joint(analysis),
        )

    def _counted_women(
        self, analysis: Analysis, areas: pd.Index, year: int | None
    ) -> WomenByAge | None:
        """Women by age from the tables of people, for each area in its nearest year."""
        tables = [
            table
            for source in analysis.auxiliary
            for table in tables_of_women(self.auxiliary(analysis, source), base_name(source.file))
        ]
        return women_in_nearest_year(tables, areas, year) if tables else None

    def women_by_age(self, analysis: Analysis, year: int | None = None) -> pd.DataFrame | None:
        """The women of every area of the result, or None if there is no table of people.

        A column is a five-year group, named by its first age: 10 or 15, to 45. An area that the
        table lacks has NaN. They are those of the year nearest to `year`, by default to the
        middle of the reported period.
        """
        year = year or _middle_year(self.evidence(analysis))
        women = self._counted_women(analysis, self.areas(analysis).index, year)
        return women.by_age if women else None

    def _file_covariates(self, analysis: Analysis) -> list[Covariates]:
        """The auxiliary files' covariates, after those of a lone survey with a row an area."""
        parts = [self.auxiliary(analysis, source) for source in analysis.auxiliary]
        if analysis.rounds or not request_of(analysis).layout.row_is_area:
            return parts
        surveys = [year_survey for year_survey, _other_rows in self._split_by_year(analysis.survey)]
        survey = next(
            (year_survey for year_survey in surveys if year_survey.year == analysis.year),
            surveys[-1],
        )
        key = (survey_key(analysis, survey), self._versions(analysis))
        survey_columns = self.cache.recall(
            "own columns", key, lambda: covariates_of_rows(self._reading(analysis, survey).rows())
        )
        return [survey_columns, *parts]

    def _pool(self, analysis: Analysis, names: pd.Series, year: int | None = None) -> Covariates:
        joined = join_covariates(
            covariates_at_year(self._file_covariates(analysis), year),
            names.index,
            self.geography(analysis),
        )
        return with_derived(joined, analysis, names)

    def areas(self, analysis: Analysis) -> pd.DataFrame:
        """The evidence on every area of the result, with its name and province."""
        evidence = self.evidence(analysis)
        geography = self.geography(analysis)
        tables = tuple(self.auxiliary(analysis, source) for source in analysis.auxiliary)
        key = (evidence, tables, geography, analysis.coverage)
        return self.cache.recall(
            "areas", key, lambda: areas_to_estimate(evidence, tables, geography, analysis.coverage)
        ).copy()

    def pool(self, analysis: Analysis) -> Covariates:
        """Every covariate that the analysis could use."""
        year = _middle_year(self.evidence(analysis))
        return self._pool(analysis, self.areas(analysis)["name"], year)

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
        """Which areas are neighbours: by the analyst's list, or else by the map."""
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
