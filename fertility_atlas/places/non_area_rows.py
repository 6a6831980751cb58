"""The rows of a table of areas that are no area's: headings, notes and totals."""

import re

import pandas as pd

from fertility_atlas.files.parsing.numbers import is_missing, parse_number
from fertility_atlas.files.table import as_text
from fertility_atlas.places.area_labels import labels_of
from geodata.names import spelling
from geodata.names.matching import label_text
from geodata.names.name_index import NameIndex

_MOST_TOTALS = 2000
_MOST_COLUMNS = 50
_PARENT_CODE_LENGTHS = (4, 6, 7)  # a district's, and a subdistrict's in either scheme


def headings(frame: pd.DataFrame, area: list[str], index: NameIndex | None) -> dict[int, str]:
    """The rows with no value that name no area, with their text."""
    other_columns = frame.columns.difference(area, sort=False)
    if not area or other_columns.empty:
        return {}
    maybe_empty = frame[frame[other_columns[:5]].isna().all(axis=1)]  # spares a look at every cell
    empty_rows = maybe_empty.index[maybe_empty[other_columns].isna().all(axis=1)]
    suspect_rows = frame[frame.index.isin(empty_rows) | frame[area].isna().all(axis=1)]
    heading_rows = {}
    for row, label in zip(suspect_rows.index, labels_of(suspect_rows, area), strict=True):
        if text := label_text(label):
            name = label[-1] or text
            if index and not (
                spelling.parse_code(label) or index.candidates(name) or index.near(name)
            ):
                heading_rows[row] = text
        else:
            cells = [
                cell for cell in as_text(frame.loc[row, other_columns]) if not is_missing(cell)
            ]
            if len(cells) <= 1 and not any(map(parse_number, cells)):
                heading_rows[row] = " ".join(cells)
    return heading_rows


def unlabelled_totals(
    frame: pd.DataFrame, area: list[str], index: NameIndex | None
) -> dict[int, str]:
    """The rows with no area that say in another column that they are a total or a province."""
    is_above = index.is_above if index else spelling.is_total
    lacks_area = pd.Series([not all(label) for label in labels_of(frame, area)], frame.index, bool)
    total_rows, province_rows = {}, {}
    for row in frame.index[lacks_area][:_MOST_TOTALS]:
        cells = as_text(frame.loc[row].iloc[:_MOST_COLUMNS])
        if index and any(index.candidates(cell) and not is_above(cell) for cell in cells if cell):
            continue  # an area that only lacks its code
        for column, text in cells.items():
            if parse_number(text) or not is_above(text):
                continue
            rows_with_text = frame.index[as_text(frame[column]) == text]
            if lacks_area[rows_with_text].all() or cells.tolist().count(text) > 1:
                total_rows[row] = text
            elif lacks_area[rows_with_text].sum() == 1 and row in (
                rows_with_text[0],
                rows_with_text[-1],
            ):
                province_rows[row] = text
    # One blank at the edge of a province's rows may be a slip; in several provinces it is a habit.
    return total_rows | (province_rows if len(province_rows) > 1 else {})


def _unit_code(text: str) -> str:
    """A code without dots or padding: 3201 for 3201000000 and 32.01. Empty for other text."""
    digits = text.replace(".", "")
    return re.sub(r"(?<=\d{4})(000)+$", "", digits) if digits.isdecimal() else ""


def subtotals(
    frame: pd.DataFrame, areas: pd.Series, text_columns: list[str], code: str | None
) -> dict[int, str]:
    """The rows that sum others of their area, by a word in a text column or by a shorter `code`."""
    subtotal_rows: dict[int, str] = {}
    for column in text_columns:
        texts = as_text(frame[column])
        with_word_of_sum = texts[texts.str.contains("total|jumlah|jml", case=False)].unique()
        is_sum = texts.isin(list(filter(spelling.is_sum, with_word_of_sum)))
        subtotal_rows |= texts[is_sum & ~is_sum.groupby(areas).transform("all")].to_dict()
    if code:
        texts = as_text(frame[code])
        units = {text: _unit_code(text) for text in texts.unique()}
        parents = {
            unit[:length]
            for unit in units.values()
            for length in _PARENT_CODE_LENGTHS
            if len(unit) > length + 1
        }
        subtotal_rows |= texts[texts.map(units).isin(parents)].to_dict()
    return subtotal_rows
