"""The areas of a survey that names only its clusters, from its table of clusters."""

from estimators.notices import Notice, Refusal, warning
from fertility_atlas.files.filtered_rows import kept_rows, without_filter_on
from fertility_atlas.files.opened_files import OpenedFiles
from fertility_atlas.files.table import Table
from fertility_atlas.places.area_labels import PlacedLabels
from fertility_atlas.places.area_rows import Rows
from fertility_atlas.places.clusters.cluster_points import SurveyFacts, areas_of_points
from fertility_atlas.places.clusters.cluster_roles import CLUSTER_ROLES, COORDINATES, cluster_roles
from fertility_atlas.places.clusters.cluster_table import areas_of_clusters, cluster_key
from fertility_atlas.settings.survey import Survey
from fertility_atlas.surveys.columns.calendars import dating_of
from fertility_atlas.surveys.columns.lookup import columns_named, first_filled_column
from fertility_atlas.surveys.stacked_files.countries import countries_in
from geodata.geography import Geography
from geodata.names.matching import Label, Matching


def _survey_facts(table: Table, survey: Survey, clusters: list[Label]) -> SurveyFacts:
    """The survey's regions, country and year, to check the points of its clusters against."""
    rows = kept_rows(table, survey)
    regions = {}
    cluster = table.resolve(survey.columns["cluster"])
    for column in first_filled_column(rows, "v024", "hh7"):
        names = table.value_labels.get(column, {})
        cells = rows.tally([*cluster, column]).index.to_frame(index=False)
        for label, region in zip(cells[cluster].to_numpy(), cells[column], strict=True):
            regions[cluster_key(tuple(label))] = names.get(region, region)
    countries = list(countries_in(rows).values) if columns_named(table, "v000") else []
    country = countries[0] if len(countries) == 1 else None
    return SurveyFacts(table.name, clusters, regions, country, dating_of(table, survey).year)


def _shared_table_warnings(survey_table: Table, survey: Survey, table: Table) -> list[Notice]:
    """A warning if one table of clusters serves several rounds with the same numbers.

    Each round of a DHS or a MICS numbers new clusters from 1.
    """
    if not survey.columns.get("year") or columns_named(table, "dhsyear"):
        return []
    (year,) = survey_table.resolve(survey.columns["year"])
    cluster = survey_table.resolve(survey.columns["cluster"])
    all_rounds = kept_rows(survey_table, without_filter_on(survey_table, survey, year))
    women = kept_rows(survey_table, survey).tally(cluster)
    if (all_rounds.tally(cluster).reindex(women.index) == women).all():
        return []
    return [
        warning(
            "{file} serves several rounds that use the same cluster numbers. That is right only "
            "if a number is the same place in each. Otherwise add each round as a survey of its "
            "own, with its own table of clusters.",
            file=table.name,
        )
    ]


def place_clusters(
    inputs: OpenedFiles, survey: Survey, clusters: list[Label], geography: Geography | None
) -> PlacedLabels:
    """The area of each cluster: the one that its table names, or that its point lies in."""
    assert survey.clusters is not None
    table = inputs.table(survey.clusters)
    survey_table = inputs.table(survey)
    roles = cluster_roles(table, survey.clusters.columns, geography)
    source = survey.clusters.model_copy(update={"columns": roles})
    warnings = _shared_table_warnings(survey_table, survey, table)
    if "area" not in roles and roles.keys() & set(COORDINATES):
        facts = _survey_facts(survey_table, survey, clusters)
        areas, notices = areas_of_points(table, source, facts, geography)
        return PlacedLabels(areas, Matching([]), [*notices, *warnings])
    if "area" not in roles:
        raise Refusal(
            "{file} must say where each cluster is. Give the role “area” a column, or the roles "
            "“latitude” and “longitude”. Its columns are: {columns}.",
            file=table.name,
            columns=table.columns,
        )
    rows = Rows(table, source, geography, CLUSTER_ROLES)
    areas = areas_of_clusters(rows, clusters, survey_table.name)
    return PlacedLabels(areas, rows.placed.matching, [*rows.notices, *warnings])
