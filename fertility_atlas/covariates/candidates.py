"""How a new auxiliary file is set up, and which covariates are offered to the model unasked."""

import re
from collections.abc import Collection, Iterable
from pathlib import PurePosixPath
from typing import Any

import pandas as pd

from estimators.notices import Notice, note
from fertility_atlas.covariates.auxiliary import Covariates
from fertility_atlas.covariates.people_layout import people_layout
from fertility_atlas.files.column_headings import heading_words
from fertility_atlas.files.grid.column_names import PART_SEPARATOR
from fertility_atlas.files.table import Table, as_text
from fertility_atlas.places import repeated_areas
from fertility_atlas.places.area_columns import guess_area, is_identifier
from geodata.geography import DEFAULT_COVARIATES, Geography

_MOST_COLUMNS = 60
_YEAR = re.compile(r"(?<!\d)(?:19|20)\d\d(?!\d)")


def readable_names(table: Table, taken: list[str], in_use: Collection[str]) -> dict[str, str]:
    """Plainer names for BPS's "[Metode Baru] IPM / 2024", for a bare year, and for one in use."""
    subject = PurePosixPath(table.name).stem.replace("_", " ")[:60]
    names: dict[str, str] = {}
    for column in table.columns:
        if column in taken:
            continue
        parts = re.sub(r"^\[[^\]]*\] *(?=\w)", "", column).split(PART_SEPARATOR)
        name = f"{subject} {column}" if _YEAR.fullmatch(column) else ", ".join(parts)
        if name in in_use and not is_no_covariate(name):
            name = f"{name} ({subject})"
        if name != column and name not in (*table.columns, *names.values()):
            names[column] = name
    return names


def guess_auxiliary_settings(
    table: Table, geography: Geography | None, in_use: Collection[str] = ()
) -> tuple[dict[str, Any], list[Notice]]:
    """The settings that an auxiliary file seems to need, and what to say of them."""
    area = guess_area(table, geography, []) or guess_area(table, None, []) or table.columns[:1]
    columns = {"area": area}
    filters: dict[str, list[str]] = {}
    notices: list[Notice] = []
    if people := people_layout(table):
        return {"columns": columns | ({"year": [people.year]} if people.year else {})}, notices
    frame = table.sample
    areas_repeat = frame.dropna(subset=area).duplicated(area).mean() >= 0.3
    if areas_repeat or repeated_areas.headed_as_year(table.columns):
        columns_to_search = table.columns if len(table.columns) <= _MOST_COLUMNS else []
        frame = table.frame(
            [*area, *columns_to_search, *repeated_areas.headed_as_year(table.columns)]
        )
    frame = frame.dropna(subset=area)
    while question := repeated_areas.question_about_repeats(
        table.name, frame, frame.groupby(area).ngroup(), [*area, *filters]
    ):
        if question.offer is None:
            return {"columns": columns, "filter": filters}, notices  # for the analyst to answer
        filters[question.column] = [question.offer]
        frame = frame[as_text(frame[question.column]) == question.offer]
        values = {"file": table.name, "column": question.column, "value": question.offer}
        if question.are_years:
            columns["year"] = [question.column]
            notices.append(
                note("{file} holds several years, and the latest is used: {value}.", **values)
            )
        else:
            notices.append(
                note("{file}: only the rows where {column} is {value} are used.", **values)
            )
    settings: dict[str, Any] = {"columns": columns, "filter": filters}
    # A few repeats are a fault to be reported; many mean a row for each village.
    if frame.duplicated(area).mean() >= 0.5:
        settings["aggregate"] = {"villages": {"count": True}}
    elif len(table.columns) <= _MOST_COLUMNS:
        settings["rename"] = readable_names(table, [*area, *filters], in_use)
    return settings, notices


def is_no_covariate(name: str) -> bool:
    """Whether a column is a code, a row number, a year, a head count or the answer itself."""
    pattern = r"(true|published|women|wus|population|penduduk)( .*)?|\d+|tahun|year"
    pattern += r"|(jumlah )?(births|kelahiran)( \d{4})?"
    return is_identifier(name) or bool(re.fullmatch(pattern, heading_words(name)))


def _of_latest_year(names: list[str]) -> list[str]:
    """Of columns that differ only in their year, the last."""
    last = {_YEAR.sub("#", name): name for name in sorted(names, key=_YEAR.findall)}
    return [name for name in names if name in last.values()]


def file_candidates(pool: Covariates, names: Iterable[str]) -> tuple[list[str], list[str]]:
    """Those of a file's columns that could serve the model, and those that have gaps."""
    usable_columns = [
        name
        for name in names
        if pd.api.types.is_numeric_dtype(pool.frame[name])
        and pool.frame[name].nunique() > 1
        and name not in pool.problems
        and not is_no_covariate(name)
    ]
    complete_columns = _of_latest_year(
        [name for name in usable_columns if pool.frame[name].notna().all()]
    )
    return complete_columns, [
        name for name in _of_latest_year(usable_columns) if name not in complete_columns
    ]


def default_candidates(pool: Covariates | None, geography: Geography | None) -> list[str]:
    """The map's own covariates that are worth offering, but for those that do not vary."""
    if geography is None or geography.statistics is None:
        return []
    frame = geography.covariates if pool is None else pool.frame
    return [name for name in DEFAULT_COVARIATES if name in frame and frame[name].nunique() > 1]
