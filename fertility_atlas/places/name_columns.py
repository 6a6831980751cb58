"""The columns of a table that may name its coded areas."""

import re
from collections import defaultdict
from collections.abc import Sequence

import pandas as pd

from fertility_atlas.files.column_headings import spelled
from fertility_atlas.files.find_table import PART_SEPARATOR
from fertility_atlas.files.parsing.numbers import is_missing
from fertility_atlas.files.table import Table, as_text
from fertility_atlas.settings.sources import TableFile
from geodata.codes import Claim
from geodata.matching import Label, NameColumn
from geodata.spelling import plain_key

_MOST_COLUMNS = 12
_AREA_WORD = "kab(upaten)?|kota|wilayah|daerah|district|regency|municipality|area|region|adm2"
_HEADING = re.compile(rf"((bps|kemendagri|nama|name|nm|of|en|2|{_AREA_WORD}) ?)+")


def _is_headed(table: Table, column: str) -> bool:
    headings = column.split(PART_SEPARATOR)[-1], table.labels.get(column, "")
    return any(_HEADING.fullmatch(spelled(own)) for own in headings)


def _beside(
    frame: pd.DataFrame, area: Sequence[str], column: str, labels: Sequence[Label]
) -> dict[Label, list[str]]:
    pairs = frame[[*area, column]].drop_duplicates()
    found = defaultdict(list)
    for *label, text in zip(*(as_text(pairs[own]) for own in pairs), strict=True):
        if not is_missing(text):
            found[tuple(label)].append(text)
    # A pass over microdata may spell 5301 as 5301.0.
    keyed = {tuple(map(plain_key, label)): texts for label, texts in found.items()}
    return {
        label: found.get(label) or keyed.get(tuple(map(plain_key, label)), []) for label in labels
    }


def name_columns(
    table: Table, source: TableFile, labels: Sequence[Label], rows: pd.DataFrame | None
) -> list[NameColumn]:
    """`rows` is the whole table. Without it, only a sure column of names is read whole."""
    area = table.resolve(source.columns.get("area", []))
    declared = [c for c in table.resolve(source.columns.get("name", [])) if c not in area]
    wordy = [c for c in table.wordy if c not in area and (rows is None or c in rows)]
    headed = [column for column in wordy if _is_headed(table, column)]
    found = []
    for position, column in enumerate(area):
        if names := table.value_labels.get(column):
            texts = {own: [name] for own in labels if (name := names.get(plain_key(own[position])))}
            found.append(NameColumn(texts, "headed" if column == area[-1] else "none"))
    if not any(re.search(r"\d", part) for label in labels for part in label) and not declared:
        return found  # the labels are names themselves
    sure = declared or headed
    whole = table.distinct([*area, *sure]) if rows is None and sure else rows
    for column in list(dict.fromkeys([*declared, *headed, *wordy]))[:_MOST_COLUMNS]:
        frame = whole if whole is not None and column in whole else table.sample
        texts = _beside(frame, area, column, labels)
        if names := table.value_labels.get(column):
            texts = {label: [names.get(own, own) for own in texts[label]] for label in texts}
        claim: Claim = (
            "declared" if column in declared else "headed" if column in headed else "none"
        )
        found.append(NameColumn(texts, claim))
    return found
