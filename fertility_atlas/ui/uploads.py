"""What a new file does to the analysis. A file that cannot be read changes nothing."""

from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd

from estimators.notices import Refusal, note, warning
from fertility_atlas.covariates.pool import is_no_covariate, offered_covariates
from fertility_atlas.export import saved
from fertility_atlas.files.formats import SeveralMembers
from fertility_atlas.files.locations import base_name, sha256
from fertility_atlas.files.table import Table
from fertility_atlas.models.catalogue import method_of, suited, with_estimator
from fertility_atlas.places import boundaries
from fertility_atlas.places.area_columns import area_share, guess_area
from fertility_atlas.settings.analysis import BUILT_IN_MAPS, Analysis, KeyPath
from fertility_atlas.settings.sources import Boundaries, Source
from fertility_atlas.stand_ins import StandIns
from fertility_atlas.surveys import guess
from fertility_atlas.surveys.catalogue import LAYOUTS
from fertility_atlas.surveys.role_names import guess_role, unfiltered_sex
from fertility_atlas.ui.workspace import Workspace
from geodata import indonesia
from geodata.geography import Geography

_MOST_CANDIDATES = 30
_LARGEST_TOML = 1_000_000


def _opened(work: Workspace, name: str, path: Path) -> Table | None:
    """Put the file among the workspace's if it opens. None for a zip that needs a choice."""
    before = dict(work.files)
    work.files[name] = path
    try:
        table = work.runner.table(Source(file=name))
        table.sample  # noqa: B018
    except SeveralMembers:
        return None
    except Refusal:
        work.switch_files(before)
        raise
    return table


def _map(work: Workspace, analysis: Analysis) -> Geography | None:
    with suppress(Refusal):
        return work.runner.map_and_notices(analysis)[0]
    return None


def _guess_map(work: Workspace, table: Table, taken: list[str]) -> tuple[str, list[str]]:
    """The first map that the file's areas are on, and their columns."""
    own = work.analysis.geography
    maps = {own: _map(work, work.analysis)} if own not in BUILT_IN_MAPS else {}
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
    table = _opened(work, name, path)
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


def guess_auxiliary(work: Workspace, position: int) -> None:
    table = work.runner.table(work.analysis.auxiliary[position])
    area = guess_area(table, _map(work, work.analysis), []) or table.columns[:1]
    # A few repeats are a fault to be reported; many mean a row for each village.
    villages = table.sample.duplicated(area).mean() >= 0.5
    work.edit(
        {
            ("auxiliary", position, "columns"): {"area": area},
            ("auxiliary", position, "aggregate"): {"villages": {"count": True}}
            if villages
            else None,
        }
    )
    offer_candidates(work)


def add_auxiliary(work: Workspace, name: str, path: Path) -> None:
    table = _opened(work, name, path)
    sources = work.analysis.auxiliary
    if name not in [source.file for source in sources]:
        work.adopt(work.analysis.edited({("auxiliary",): [*sources, {"file": name}]}))
        if table:
            guess_auxiliary(work, len(sources))
    if "simulated" in name.lower():
        work.edit({("simulated",): True})


def offer_candidates(work: Workspace) -> None:
    """Hand the recommended model the auxiliary files' complete numeric columns to choose from."""
    analysis = work.analysis
    with suppress(Refusal):
        pool = work.runner.pool(analysis)
        own = {
            name
            for source in analysis.auxiliary
            for name in work.runner.auxiliary(analysis, source).frame
        }
        usable = [
            name
            for name in offered_covariates(pool, analysis)
            if name in own
            and pd.api.types.is_numeric_dtype(column := pool.frame[name])
            and column.notna().all()
            and column.nunique() > 1
            and not is_no_covariate(name)
        ]
        if method_of(analysis.model).weighs_covariates and 0 < len(usable) <= _MOST_CANDIDATES:
            work.edit(
                {
                    ("model", "covariates"): list(
                        dict.fromkeys([*analysis.model.covariates, *usable])
                    )
                }
            )


def drop_absent_covariates(work: Workspace) -> None:
    """After a file has gone, so that the analysis does not ask for its columns."""
    analysis = work.analysis
    with suppress(Refusal):
        present = set(work.runner.pool(analysis).frame.columns)
        if gone := [name for name in analysis.model.covariates if name not in present]:
            work.messages.append(
                note("No longer in the files, so no longer covariates: {names}.", names=gone)
            )
        lists: dict[KeyPath, Any] = {
            ("model", key): [n for n in analysis.get(("model", key)) if n in present]
            for key in ("covariates", "categorical")
        }
        singles = [("population",), ("report", "published"), ("report", "truth")]
        work.edit(lists | {path: None for path in singles if analysis.get(path) not in present})


def add_clusters(work: Workspace, name: str, path: Path) -> None:
    table = _opened(work, name, path)
    analysis = work.analysis
    if analysis.geography in BUILT_IN_MAPS:
        analysis = analysis.edited({("geography",): "indonesia"})
    columns = {}
    if table:
        cluster = guess_role(table, "cluster") or table.columns[:1]
        area = guess_area(table, _map(work, analysis), cluster)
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


def add_model_table(key: str, work: Workspace, name: str, path: Path) -> None:
    _opened(work, name, path)
    others: dict[KeyPath, None] = (
        {("model", "life_table_level"): None, ("model", "life_expectancy"): None}
        if key == "life_table"
        else {}
    )
    work.adopt(work.analysis.edited({("model", key): name, **others}))


def add_boundaries(work: Workspace, name: str, path: Path) -> None:
    key = label = None
    with suppress(boundaries.NoProjection):
        attributes = boundaries.read_shapes(name, path, Boundaries()).attributes
        unique = [column for column in attributes if attributes[column].is_unique] or list(
            attributes
        )
        worded = [
            column for column in unique if attributes[column].str.contains("[^\\W\\d]{3}").all()
        ]
        key, label = (
            next(iter([c for c in unique if c not in worded] or unique), None),
            next(iter(worded), None),
        )
    work.files[name] = path
    work.adopt(
        work.analysis.edited({("geography",): name, ("boundaries",): {"key": key, "name": label}})
    )


def add_missing(work: Workspace, name: str, path: Path) -> None:
    """A file that the open analysis names but did not bring."""
    wanted = [own for own in work.analysis.files() if base_name(own) == name]
    if not wanted:
        raise Refusal(
            "This analysis has no file named {file}. Upload the files under the names that it "
            "lists.",
            file=name,
        )
    work.files[name] = path
    if work.runner.saved.hashes.get(wanted[0], "") not in ("", sha256(path)):
        work.messages.append(
            warning(
                "{file} is not the same as when this analysis was saved, so the numbers may "
                "differ.",
                file=name,
            )
        )


def open_saved(work: Workspace, name: str, path: Path) -> None:
    if name.lower().endswith(".toml"):
        with path.open("rb") as file:
            analysis = saved.read_settings(file.read(_LARGEST_TOML), name)
        names = [base_name(own) for own in analysis.files()]
        if len(set(names)) < len(names):
            raise Refusal(
                "{file} names two files that differ only in their folder. Rename one.", file=name
            )
        work.switch(saved.Saved(analysis, work.files, StandIns()))
    else:
        work.switch(saved.load(name, path, work.new_folder()))
    work.unconfirmed = False
