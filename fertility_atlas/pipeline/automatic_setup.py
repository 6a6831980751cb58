"""Setting an analysis up from its survey files, wherever it names no layout."""

from collections.abc import Callable, Container, Iterator
from contextlib import suppress
from typing import Any

from estimators.indicators import TFR
from estimators.notices import Notice, Refusal, note, warning
from fertility_atlas.files.column_headings import heading_words
from fertility_atlas.files.filtered_rows import refuse_empty_filter
from fertility_atlas.files.locations import base_name
from fertility_atlas.files.table import Table
from fertility_atlas.models.catalogue import method_of
from fertility_atlas.pipeline import covariate_defaults
from fertility_atlas.pipeline.file_kinds import refuse_table_of_people
from fertility_atlas.pipeline.inputs import Inputs
from fertility_atlas.places.area_columns import area_share, guess_area
from fertility_atlas.places.clusters.cluster_points import share_on_map
from fertility_atlas.places.clusters.cluster_roles import (
    COORDINATES,
    cluster_roles,
    refuse_cluster_points,
)
from fertility_atlas.settings.analysis import BUILT_IN_MAPS, Analysis, KeyPath
from fertility_atlas.settings.base import Settings
from fertility_atlas.settings.survey import Survey
from fertility_atlas.surveys.catalogue import LAYOUTS, layout_of
from fertility_atlas.surveys.columns.lookup import columns_named, group_roles, sample_values
from fertility_atlas.surveys.groups.characteristics import without_groups
from fertility_atlas.surveys.programme import Programme, Setup
from fertility_atlas.surveys.quality.settings_checks import refuse_file_of_births
from fertility_atlas.surveys.recognition import guesses
from fertility_atlas.surveys.recognition.programmes.catalogue import PROGRAMMES, programme_of
from fertility_atlas.surveys.recognition.zip_downloads import with_zip_members
from fertility_atlas.surveys.stacked_files.countries import (
    countries_in,
    rows_of_country,
    with_one_country,
)
from geodata.geography import Geography

_LEAST_SHARE_ON_MAP = 0.6  # the share of a column's labels
Maps = Iterator[dict[str, Geography]]


def _spells_out_none(document: dict[str, Any]) -> bool:
    return any(
        value is None or (isinstance(value, dict) and _spells_out_none(value))
        for value in document.values()
    )


def _written_settings(settings: Settings) -> dict[str, Any]:
    """What the analyst wrote. Of settings that were edited since, whatever is not a default.

    An edit spells out every key, also those with no value, which TOML cannot do.
    """
    edited = _spells_out_none(settings.model_dump(exclude_unset=True))
    return settings.model_dump(exclude_defaults=edited, exclude_unset=not edited, exclude_none=True)


def maps_to_try(inputs: Inputs, analysis: Analysis, may_choose_map: bool) -> Maps:
    """The maps that a file's areas may be on, in order, with rival maps together.

    The analyst's map comes first, and then Indonesia's if the map may be chosen.
    """
    choices = (
        [] if may_choose_map and analysis.geography in BUILT_IN_MAPS else [[analysis.geography]]
    )
    if may_choose_map:
        choices += [["indonesia"], ["indonesia_provinces", "indonesia_provinces_38"]]
    for names in choices:
        with suppress(Refusal):
            maps = {
                name: inputs.map_and_notices(analysis.model_copy(update={"geography": name}))[0]
                for name in names
            }
            yield {name: geography for name, geography in maps.items() if geography}


def _holds_names(table: Table, column: str) -> bool:
    return column in table.value_labels or not "".join(sample_values(table, column)).isdecimal()


def _map_and_area_columns(
    table: Table, survey: Survey, programme: Programme | None, maps: Maps, taken: list[str]
) -> tuple[str | None, list[str]]:
    """The first map that the file's areas are on, or None; and their columns."""

    def area_options(geography: Geography | None) -> list[list[str]]:
        if written_columns := survey.columns.get("area"):
            return [table.resolve(written_columns)]
        candidates = programme.areas(table) if programme else [guess_area(table, geography, taken)]
        return list(filter(None, candidates))

    # Regions 11 to 19 of another country are not Sumatra's provinces.
    is_foreign = programme is not None and not programme.is_indonesian(table)
    if programme and not area_options(None):
        return None, []
    for rivals in maps:
        matches = []
        for name, geography in rivals.items():
            for columns in area_options(geography):
                needs_names = is_foreign and geography.level == "province"
                if needs_names and not _holds_names(table, columns[0]):
                    continue
                share = area_share(table, columns, geography)
                if share >= _LEAST_SHARE_ON_MAP:
                    matches.append((share, name, columns))
        if matches:
            _share, best_map, best_columns = max(matches, key=lambda match: match[0])
            return best_map, best_columns
    return None, next(iter(area_options(None)), [])


def with_clusters(inputs: Inputs, survey: Survey, maps: Maps) -> tuple[Survey, str | None]:
    """The survey with the roles of its table of clusters; and the first map that they are on."""
    assert survey.clusters is not None
    source = survey.clusters
    table = inputs.table(survey.clusters)
    countries = countries_in(rows_of_country(inputs.table(survey), survey))
    # Another country's district 1101 is not Simeulue.
    abroad = heading_words(countries.column) == "v000" and "ID" not in countries.values

    def share(geography: Geography) -> float:
        roles = cluster_roles(table, source.columns, geography)
        if "area" in roles:
            return area_share(table, table.resolve(roles["area"]), geography)
        if not roles.keys() >= set(COORDINATES):
            return 0
        # The analyst's own map may be of one province.
        inside = share_on_map(table, roles, geography)
        return float(inside > 0) if geography.level == "area" else inside

    name, geography = None, None
    for rivals in maps:
        shares = {
            key: share(rivals[key]) for key in rivals if not (abroad and key in BUILT_IN_MAPS)
        }
        if shares and max(shares.values()) >= _LEAST_SHARE_ON_MAP:
            name = max(shares, key=shares.__getitem__)
            geography = rivals[name]
            break
    roles = cluster_roles(table, source.columns, geography)
    clusters = source.model_copy(update={"columns": roles})
    return survey.model_copy(update={"clusters": clusters}), name


def _with_written_settings(layout: str, setup: Setup, survey: Survey) -> Setup:
    """The setup under what the analyst wrote, which stands role by role and column by column."""
    file_layout = LAYOUTS[layout]
    written = _written_settings(survey)
    columns = {
        role: names
        for role, names in setup["columns"].items()
        if names and role in file_layout.roles
    }
    if survey.columns.keys() & set(file_layout.one_of):
        columns = {role: names for role, names in columns.items() if role not in file_layout.one_of}
    merged = {key: value for key, value in setup.items() if value is not None} | {
        "columns": columns
    }
    for key, value in written.items():
        merged[key] = merged[key] | value if isinstance(merged.get(key), dict) else value
    return merged | {"layout": layout}


def set_up(
    inputs: Inputs,
    survey: Survey,
    maps: Maps,
    layout: str | None = None,
    indicator: str | None = None,
) -> tuple[Survey, str | None]:
    """A survey with its settings spelled out, in a given layout or its best; and its map."""
    survey = with_zip_members(inputs, survey)
    table = inputs.table(survey)
    refuse_file_of_births(table)
    programme_key = programme_of(table)
    programme = PROGRAMMES.get(programme_key or "")
    if programme:
        table.prefetch(columns_named(table, programme.usual_columns))
        refuse_empty_filter(table, survey)
        survey = with_one_country(table, survey)
        table = rows_of_country(table, survey)
    else:
        refuse_cluster_points(table)
    setup: Setup
    if layout or not programme:
        best_layout, setup = guesses.guess_setup(table, layout, indicator)
    else:  # the programme gives both, below
        best_layout, setup = "", {"columns": {}}
    taken = [column for names in setup["columns"].values() for column in names]
    area: list[str] = []
    if survey.clusters:
        survey, geography = with_clusters(inputs, survey, maps)
    else:
        geography, area = _map_and_area_columns(table, survey, programme, maps, taken)
    if area:
        survey = survey.model_copy(update={"columns": {"area": area} | survey.columns})
    setups = programme.setups(table, without_groups(survey)) if programme else {}
    if programme and (layout is None or layout in setups):
        best_layout = layout or next(iter(setups))
        setup = setups[best_layout] | {"programme": programme_key}
        setup["columns"] = setup["columns"] | group_roles(table, programme.groups(table))
    merged = _with_written_settings(best_layout, setup, survey)
    if programme and survey.births:
        birth_columns = programme.births(inputs.table(survey.births))
        merged["births"]["columns"] = {
            role: names for role, names in birth_columns.items() if names
        } | survey.births.columns
    return Survey.model_validate(merged), geography


def with_files_recognised(
    inputs: covariate_defaults.CovariateInputs,
    analysis: Analysis,
    check: Callable[[Analysis], None] | None = None,
) -> tuple[Analysis, list[Notice]]:
    """The analysis with every file set up, and what to say of that.

    If its survey had to be recognised and it lists no covariates, it gets the dashboard's.
    Choosing those reads the whole survey, so `check` may refuse the analysis before that.
    """
    lists_covariates = "covariates" in _written_settings(analysis).get("model", {})
    wants_defaults = analysis.survey.layout is None and not lists_covariates
    analysis, survey_notices = _with_surveys(inputs, analysis)
    analysis, auxiliary_notices = covariate_defaults.with_auxiliary_roles(inputs, analysis)
    if check:
        check(analysis)
    covariate_notices: list[Notice] = []
    if wants_defaults and method_of(analysis.model).weighs_covariates:
        analysis, covariate_notices = covariate_defaults.with_default_covariates(inputs, analysis)
    return analysis, [*survey_notices, *auxiliary_notices, *covariate_notices]


def _with_surveys(inputs: Inputs, analysis: Analysis) -> tuple[Analysis, list[Notice]]:
    """The analysis with every survey set up, and what to say of that.

    The map may be chosen unless the analysis names one.
    """
    unread = {path: survey for path, survey in analysis.surveys.items() if survey.layout is None}
    if not unread:
        return analysis, []
    written = _written_settings(analysis)
    notices: list[Notice] = []
    may_choose_map = "geography" not in written
    for path, survey in unread.items():
        may_choose_map = may_choose_map and path == ("survey",)
        refuse_table_of_people(inputs.table(with_zip_members(inputs, survey)))
        maps = maps_to_try(inputs, analysis, may_choose_map)
        survey, geography = set_up(inputs, survey, maps, indicator=analysis.indicator)
        analysis = analysis.edited({path: survey.model_dump()})
        if may_choose_map:
            analysis = with_map(analysis, geography, notices)
        analysis = analysis.edited(defaults_for(inputs, analysis, survey, written))
        notices += _recognition_notices(inputs.table(survey), survey)
    return analysis, notices


def with_map(analysis: Analysis, geography: str | None, notices: list[Notice]) -> Analysis:
    """The analysis on the map that was found, or on none. It adds a reason to `notices`."""
    clusters = analysis.survey.clusters
    area = (clusters or analysis.survey).columns.get("area")
    if geography is None and clusters and not area and analysis.geography in BUILT_IN_MAPS:
        geography = "none"  # reading the points then asks for their map
    if geography is None and area and analysis.geography in BUILT_IN_MAPS:
        notices.append(
            note(
                "The areas in “{column}” are not on the map of Indonesia, so there is no map yet. "
                "Choose or upload boundaries.",
                column=area[0],
            )
        )
        geography = "none"
    return analysis.edited({("geography",): geography or analysis.geography})


def defaults_for(
    inputs: Inputs, analysis: Analysis, survey: Survey, written: Container[str]
) -> dict[KeyPath, Any]:
    """The changes that suit the analysis to a survey, but for keys that were `written`."""
    changes: dict[KeyPath, Any] = {}
    with suppress(Refusal):
        geography = inputs.geography(analysis)
        if "coverage" not in written and geography and geography.areas["province"].any():
            changes["coverage",] = "provinces"
    if "indicator" not in written and not analysis.rounds:
        changes["indicator",] = guesses.guess_indicator(survey)
    is_total = layout_of(survey).row_is_area and "births" in survey.columns
    if is_total and analysis.rounds and analysis.indicator == TFR.key and not survey.indicator:
        # They are all births, and stay so if the analyst turns to the AFR.
        for path, other in analysis.surveys.items():
            if other.model_dump() == survey.model_dump():
                changes[*path, "indicator"] = TFR.key
    model = analysis.model
    programme = PROGRAMMES.get(survey.programme or "")
    if programme and not (model.life_table or model.life_table_level or model.life_expectancy):
        changes["model", "life_table_level"] = programme.life_table_level
    return changes


def _recognition_notices(table: Table, survey: Survey) -> list[Notice]:
    roles = "; ".join(f"{role} = {', '.join(names[:4])}" for role, names in survey.columns.items())
    values = {"file": base_name(survey.file), "layout": survey.layout, "roles": roles or "–"}
    if survey.programme in PROGRAMMES:
        label = PROGRAMMES[survey.programme].label
        return [
            note(
                "{file} was recognised as {programme}, and read as {layout}: {roles}.",
                programme=label,
                **values,
            )
        ]
    if guesses.is_unambiguous(table, survey):
        return [note("{file} was read by its headings, as {layout}: {roles}.", **values)]
    return [
        warning(
            "{file} was not recognised as a known survey, so its layout and roles were guessed. "
            "Check them. It was read as {layout}: {roles}.",
            **values,
        )
    ]
