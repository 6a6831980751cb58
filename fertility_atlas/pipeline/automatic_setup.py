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

_ON_THE_MAP = 0.6  # the share of a column's labels
Maps = Iterator[dict[str, Geography]]


def _spells_out_none(document: dict[str, Any]) -> bool:
    return any(
        value is None or (isinstance(value, dict) and _spells_out_none(value))
        for value in document.values()
    )


def _said(settings: Settings) -> dict[str, Any]:
    """What the analyst wrote. Of settings that were edited since, whatever is not a default.

    An edit spells out every key, also those with no value, which TOML cannot do.
    """
    edited = _spells_out_none(settings.model_dump(exclude_unset=True))
    return settings.model_dump(exclude_defaults=edited, exclude_unset=not edited, exclude_none=True)


def maps_to_try(inputs: Inputs, analysis: Analysis, free: bool) -> Maps:
    """The analyst's own first, and Indonesia's if it is free to choose. Rivals come together."""
    choices = [] if free and analysis.geography in BUILT_IN_MAPS else [[analysis.geography]]
    if free:
        choices += [["indonesia"], ["indonesia_provinces", "indonesia_provinces_38"]]
    for names in choices:
        with suppress(Refusal):
            maps = {
                name: inputs.map_and_notices(analysis.model_copy(update={"geography": name}))[0]
                for name in names
            }
            yield {name: geography for name, geography in maps.items() if geography}


def _is_worded(table: Table, column: str) -> bool:
    return column in table.value_labels or not "".join(sample_values(table, column)).isdecimal()


def _area(
    table: Table, survey: Survey, programme: Programme | None, maps: Maps, taken: list[str]
) -> tuple[str | None, list[str]]:
    """The first map that the file's areas are on, or None; and their columns."""

    def options(geography: Geography | None) -> list[list[str]]:
        if given := survey.columns.get("area"):
            return [table.resolve(given)]
        found = programme.areas(table) if programme else [guess_area(table, geography, taken)]
        return list(filter(None, found))

    # Regions 11 to 19 of another country are not Sumatra's provinces.
    foreign = programme and not programme.is_indonesian(table)
    for rivals in maps if not programme or options(None) else ():
        fitting = [
            (share, name, columns)
            for name, geography in rivals.items()
            for columns in options(geography)
            if not (foreign and geography.level == "province") or _is_worded(table, columns[0])
            if (share := area_share(table, columns, geography)) >= _ON_THE_MAP
        ]
        if fitting:
            return max(fitting, key=lambda own: own[0])[1:]
    return None, next(iter(options(None)), [])


def with_clusters(inputs: Inputs, survey: Survey, maps: Maps) -> tuple[Survey, str | None]:
    """The survey with the roles of its table of clusters; and the first map that they are on."""
    assert survey.clusters is not None
    source, table = survey.clusters, inputs.table(survey.clusters)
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
        if shares and max(shares.values()) >= _ON_THE_MAP:
            name = max(shares, key=shares.__getitem__)
            geography = rivals[name]
            break
    roles = cluster_roles(table, source.columns, geography)
    clusters = source.model_copy(update={"columns": roles})
    return survey.model_copy(update={"clusters": clusters}), name


def _merged(layout: str, setup: Setup, survey: Survey) -> Setup:
    """What the analyst said stands, role by role and column by column."""
    own, said = LAYOUTS[layout], _said(survey)
    columns = {
        role: found for role, found in setup["columns"].items() if found and role in own.roles
    }
    if survey.columns.keys() & set(own.one_of):
        columns = {role: found for role, found in columns.items() if role not in own.one_of}
    merged = {key: value for key, value in setup.items() if value is not None} | {
        "columns": columns
    }
    for key, value in said.items():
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
    name = programme_of(table)
    programme = PROGRAMMES.get(name or "")
    if programme:
        table.prefetch(columns_named(table, programme.usual_columns))
        refuse_empty_filter(table, survey)
        survey = with_one_country(table, survey)
        table = rows_of_country(table, survey)
    else:
        refuse_cluster_points(table)
    chosen, setup = (
        guesses.guess_setup(table, layout, indicator)
        if layout or not programme
        else ("", {"columns": {}})
    )
    taken = [column for own in setup["columns"].values() for column in own]
    area: list[str] = []
    if survey.clusters:
        survey, geography = with_clusters(inputs, survey, maps)
    else:
        geography, area = _area(table, survey, programme, maps, taken)
    if area:
        survey = survey.model_copy(update={"columns": {"area": area} | survey.columns})
    setups = programme.setups(table, without_groups(survey)) if programme else {}
    if programme and (layout is None or layout in setups):
        chosen = layout or next(iter(setups))
        setup = setups[chosen] | {"programme": name}
        setup["columns"] = setup["columns"] | group_roles(table, programme.groups(table))
    merged = _merged(chosen, setup, survey)
    if programme and survey.births:
        found = programme.births(inputs.table(survey.births))
        merged["births"]["columns"] = {
            role: own for role, own in found.items() if own
        } | survey.births.columns
    return Survey.model_validate(merged), geography


def recognised(
    inputs: covariate_defaults.Prepared,
    analysis: Analysis,
    check: Callable[[Analysis], None] | None = None,
) -> tuple[Analysis, list[Notice]]:
    """The analysis with every file set up, and what to say of that.

    If its survey had to be recognised and it lists no covariates, it gets the dashboard's.
    Choosing those reads the whole survey, so `check` may refuse the analysis before that.
    """
    lists_covariates = "covariates" in _said(analysis).get("model", {})
    wants_defaults = analysis.survey.layout is None and not lists_covariates
    analysis, of_surveys = _with_surveys(inputs, analysis)
    analysis, of_auxiliary = covariate_defaults.with_auxiliary_roles(inputs, analysis)
    if check:
        check(analysis)
    of_covariates: list[Notice] = []
    if wants_defaults and method_of(analysis.model).weighs_covariates:
        analysis, of_covariates = covariate_defaults.with_default_covariates(inputs, analysis)
    return analysis, [*of_surveys, *of_auxiliary, *of_covariates]


def _with_surveys(inputs: Inputs, analysis: Analysis) -> tuple[Analysis, list[Notice]]:
    """The analysis with every survey set up, and what to say of that.

    It is free to choose the map unless the analysis names one.
    """
    unread = {path: own for path, own in analysis.surveys.items() if own.layout is None}
    if not unread:
        return analysis, []
    said, notices = _said(analysis), list[Notice]()
    free = "geography" not in said
    for path, survey in unread.items():
        free = free and path == ("survey",)
        refuse_table_of_people(inputs.table(with_zip_members(inputs, survey)))
        maps = maps_to_try(inputs, analysis, free)
        survey, geography = set_up(inputs, survey, maps, indicator=analysis.indicator)
        analysis = analysis.edited({path: survey.model_dump()})
        if free:
            analysis = with_map(analysis, geography, notices)
        analysis = analysis.edited(defaults_for(inputs, analysis, survey, said))
        notices += _told(inputs.table(survey), survey)
    return analysis, notices


def with_map(analysis: Analysis, geography: str | None, notices: list[Notice]) -> Analysis:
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
    inputs: Inputs, analysis: Analysis, survey: Survey, said: Container[str]
) -> dict[KeyPath, Any]:
    """The rest of the analysis, but for the keys that the analyst has `said`."""
    changes: dict[KeyPath, Any] = {}
    with suppress(Refusal):
        geography = inputs.geography(analysis)
        if "coverage" not in said and geography and geography.areas["province"].any():
            changes["coverage",] = "provinces"
    if "indicator" not in said and not analysis.rounds:
        changes["indicator",] = guesses.guess_indicator(survey)
    is_total = layout_of(survey).row_is_area and "births" in survey.columns
    if is_total and analysis.rounds and analysis.indicator == TFR.key and not survey.indicator:
        # They are all births, and stay so if the analyst turns to the AFR.
        for path, other in analysis.surveys.items():
            if other.model_dump() == survey.model_dump():
                changes[*path, "indicator"] = TFR.key
    model, programme = analysis.model, PROGRAMMES.get(survey.programme or "")
    if programme and not (model.life_table or model.life_table_level or model.life_expectancy):
        changes["model", "life_table_level"] = programme.life_table_level
    return changes


def _told(table: Table, survey: Survey) -> list[Notice]:
    roles = "; ".join(f"{role} = {', '.join(own[:4])}" for role, own in survey.columns.items())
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
            "Check them: {layout}: {roles}.",
            **values,
        )
    ]
