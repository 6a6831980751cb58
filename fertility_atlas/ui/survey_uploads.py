"""What a new survey file does to the analysis."""

from pathlib import Path
from typing import Any

from estimators.notices import Refusal, note
from fertility_atlas.files.table import Table
from fertility_atlas.models.catalogue import suited, with_estimator
from fertility_atlas.places.area_columns import area_share, guess_area
from fertility_atlas.settings.analysis import BUILT_IN_MAPS, Analysis, KeyPath
from fertility_atlas.surveys import guess
from fertility_atlas.surveys.catalogue import LAYOUTS
from fertility_atlas.surveys.role_names import guess_role, unfiltered_sex
from fertility_atlas.ui.uploads import (
    drop_absent_covariates,
    map_of,
    offer_candidates,
    opened,
)
from fertility_atlas.ui.workspace import Workspace
from geodata import indonesia


def _guess_map(work: Workspace, table: Table, taken: list[str]) -> tuple[str, list[str]]:
    """The first map that the file's areas are on, and their columns."""
    own = work.analysis.geography
    maps = {own: map_of(work, work.analysis)} if own not in BUILT_IN_MAPS else {}
    maps |= {"indonesia": indonesia.districts(), "indonesia_provinces": indonesia.provinces()}
    for name, geography in maps.items():
        if geography and (columns := guess_area(table, geography, taken)):
            since_2022 = geography.level == "province" and area_share(
                table, columns, indonesia.provinces(True)
            ) > area_share(table, columns, geography)
            return "indonesia_provinces_38" if since_2022 else name, columns
    named = guess_area(table, None, taken)
    if not named or own not in BUILT_IN_MAPS:
        return own, named
    work.messages.append(
        note(
            "The areas in “{column}” are not on the map of Indonesia, so there is no map yet. "
            "Choose or upload boundaries under Map, at the foot of this page.",
            column=named[0],
        )
    )
    return "none", named


def guess_survey(work: Workspace, layout: str | None = None) -> None:
    """Guess the survey's roles afresh, and its layout too unless one is given."""
    table = work.runner.table(work.analysis.survey)
    layout = layout or guess.guess_layout(table)
    roles = guess.guess_roles(table, layout)
    taken = [column for columns in roles.values() for column in columns]
    geography, area = _guess_map(work, table, taken)
    survey: dict[str, Any] = work.analysis.survey.model_dump(
        include={"file", "member", "sheet", "header_row", "encoding", "decimal", "dates"}
    )
    survey |= {"layout": layout, "columns": roles | ({"area": area} if area else {})}
    if LAYOUTS[layout].women_only and (sex := unfiltered_sex(table, taken)):
        survey["filter"] = {sex: ["2"]}
        work.messages.append(
            note(
                "The file seems to hold men too, so it was filtered to {column} = 2. Check that 2 "
                "means female.",
                column=sex,
            )
        )
    before = work.analysis
    indicator = guess.guess_indicator(layout, roles)
    if before.survey.layout == layout and before.survey.columns and not LAYOUTS[layout].row_is_area:
        indicator = before.indicator
    changes: dict[KeyPath, Any] = {("survey",): survey, ("geography",): geography}
    changes["coverage",] = "provinces" if layout == "birth_history" else before.coverage
    work.analysis = suited(
        with_estimator(before.edited(changes), before.model.estimator, indicator)
    )
    work.unconfirmed = True
    drop_absent_covariates(work)


def add_survey(work: Workspace, name: str, path: Path) -> None:
    from_example = work.analysis.survey.file in work.example_files()
    table = opened(work, name, path)
    fresh = Analysis.model_validate({"survey": {"file": name, "layout": "area_estimates"}})
    before, old = work.analysis, work.analysis.survey
    if from_example:
        own = [source for source in before.auxiliary if source.file not in work.example_files()]
        analysis = fresh.edited(
            {
                ("auxiliary",): own,
                ("geography",): None if before.geography in BUILT_IN_MAPS else before.geography,
                ("boundaries",): before.boundaries,
            }
        )
    else:
        analysis = before
    # A corrected copy of the same table keeps every choice that was made for it.
    named = [column for columns in old.columns.values() for column in columns]
    same = analysis is before and table is not None and bool(named) and _has(table, named)
    if same:
        analysis = before.edited({("survey", "file"): name, ("survey", "member"): None})
    else:
        analysis = analysis.edited(
            {
                ("survey",): fresh.survey,
                ("title",): None,
                ("source",): None,
                ("report", "published"): None,
            }
        )
    work.adopt(
        analysis.edited(
            {
                ("simulated",): "simulated" in name.lower()
                or (same and before.simulated and name == old.file)
            }
        )
    )
    if table and not same:
        guess_survey(work)
        if analysis.auxiliary and not analysis.model.covariates:
            offer_candidates(work)


def _has(table: Table, columns: list[str]) -> bool:
    try:
        return bool(table.resolve(columns))
    except Refusal:
        return False


def add_clusters(work: Workspace, name: str, path: Path) -> None:
    table = opened(work, name, path)
    analysis = work.analysis
    if analysis.geography in BUILT_IN_MAPS:
        analysis = analysis.edited({("geography",): "indonesia"})
    columns = {}
    if table:
        cluster = guess_role(table, "cluster") or table.columns[:1]
        area = guess_area(table, map_of(work, analysis), cluster)
        if not area:
            area, analysis = (
                guess_area(table, None, cluster) or table.columns[-1:],
                work.analysis,
            )
        columns = {"cluster": cluster, "area": area}
    work.adopt(
        analysis.edited(
            {
                ("survey", "clusters"): {"file": name, "columns": columns},
                ("survey", "columns", "area"): None,
            }
        )
    )
    if analysis.auxiliary and not analysis.model.covariates:
        offer_candidates(work)
