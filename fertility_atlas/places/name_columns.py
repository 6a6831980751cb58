"""The columns of a table that may name its coded areas."""

import re
from collections import defaultdict
from collections.abc import Sequence

import pandas as pd

from fertility_atlas.files.column_headings import heading_words
from fertility_atlas.files.grid.column_names import PART_SEPARATOR
from fertility_atlas.files.parsing.numbers import is_missing
from fertility_atlas.files.table import Table, as_text
from fertility_atlas.settings.sources import TableFile
from geodata.names.codes import Claim
from geodata.names.matching import Label, NameColumn
from geodata.names.spelling import plain_key

_MOST_COLUMNS = 12
_AREA_WORD = "kab(upaten)?|kota|wilayah|daerah|district|regency|municipality|area|region|adm2"
_HEADING = re.compile(rf"((bps|kemendagri|nama|name|nm|of|en|2|{_AREA_WORD}) ?)+")


def _is_headed_as_name(table: Table, column: str) -> bool:
    headings = column.split(PART_SEPARATOR)[-1], table.labels.get(column, "")
    return any(_HEADING.fullmatch(heading_words(heading)) for heading in headings)


def _texts_by_label(
    frame: pd.DataFrame, area: Sequence[str], column: str, labels: Sequence[Label]
) -> dict[Label, list[str]]:
    pairs = frame[[*area, column]].drop_duplicates()
    texts_by_label = defaultdict(list)
    for *label, text in zip(*(as_text(pairs[heading]) for heading in pairs), strict=True):
        if not is_missing(text):
            texts_by_label[tuple(label)].append(text)
    # A pass over microdata may spell 5301 as 5301.0.
    texts_by_key = {tuple(map(plain_key, label)): texts for label, texts in texts_by_label.items()}
    return {
        label: texts_by_label.get(label) or texts_by_key.get(tuple(map(plain_key, label)), [])
        for label in labels
    }


def name_columns(
    table: Table, source: TableFile, labels: Sequence[Label], rows: pd.DataFrame | None
) -> list[NameColumn]:
    """The columns that may hold the names of the coded areas, with each label's texts.

    `rows` is the whole table. Without it, only a sure column of names is read whole.
    """
    area_columns = table.resolve(source.columns.get("area", []))
    declared = [
        column
        for column in table.resolve(source.columns.get("name", []))
        if column not in area_columns
    ]
    text_columns = [
        column
        for column in table.columns_with_words
        if column not in area_columns and (rows is None or column in rows)
    ]
    headed = [column for column in text_columns if _is_headed_as_name(table, column)]
    candidates = []
    for position, column in enumerate(area_columns):
        if names := table.value_labels.get(column):
            name_of = {label: names.get(plain_key(label[position])) for label in labels}
            texts = {label: [name] for label, name in name_of.items() if name}
            candidates.append(NameColumn(texts, "headed" if column == area_columns[-1] else "none"))
    if not any(re.search(r"\d", part) for label in labels for part in label) and not declared:
        return candidates  # the labels are names themselves
    sure_columns = declared or headed
    all_rows = (
        table.distinct([*area_columns, *sure_columns]) if rows is None and sure_columns else rows
    )
    for column in list(dict.fromkeys([*declared, *headed, *text_columns]))[:_MOST_COLUMNS]:
        frame = all_rows if all_rows is not None and column in all_rows else table.sample
        texts = _texts_by_label(frame, area_columns, column, labels)
        if names := table.value_labels.get(column):
            texts = {label: [names.get(text, text) for text in texts[label]] for label in texts}
        claim: Claim = "none"
        if column in declared:
            claim = "declared"
        elif column in headed:
            claim = "headed"
        candidates.append(NameColumn(texts, claim))
    return candidates
