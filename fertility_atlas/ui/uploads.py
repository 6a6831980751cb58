"""What a new file does to the analysis. A file that cannot be read changes nothing."""

from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd

from estimators.notices import Refusal, note
from fertility_atlas.covariates.pool import is_no_covariate, offered_covariates
from fertility_atlas.files.formats import SeveralMembers
from fertility_atlas.files.table import Table
from fertility_atlas.models.catalogue import method_of
from fertility_atlas.places import boundaries
from fertility_atlas.places.area_columns import guess_area
from fertility_atlas.settings.analysis import Analysis, KeyPath
from fertility_atlas.settings.sources import Boundaries, Source
from fertility_atlas.ui.workspace import Workspace
from geodata.geography import Geography

_MOST_CANDIDATES = 30


def opened(work: Workspace, name: str, path: Path) -> Table | None:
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


def map_of(work: Workspace, analysis: Analysis) -> Geography | None:
    with suppress(Refusal):
        return work.runner.map_and_notices(analysis)[0]
    return None


def guess_auxiliary(work: Workspace, position: int) -> None:
    table = work.runner.table(work.analysis.auxiliary[position])
    area = guess_area(table, map_of(work, work.analysis), []) or table.columns[:1]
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
    table = opened(work, name, path)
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


def add_model_table(key: str, work: Workspace, name: str, path: Path) -> None:
    opened(work, name, path)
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
