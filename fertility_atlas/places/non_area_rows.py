"""The rows of a table of areas that are no area's: headings, notes and totals."""

import re

import pandas as pd

from fertility_atlas.files.parsing.numbers import is_missing, parse_number
from fertility_atlas.files.table import as_text
from fertility_atlas.places.area_labels import labels_of
from geodata import spelling
from geodata.matching import label_text
from geodata.names import NameIndex

_MOST_TOTALS, _MOST_COLUMNS = 2000, 50


def headings(frame: pd.DataFrame, area: list[str], index: NameIndex | None) -> dict[int, str]:
    """The rows with no value that name no area, with their text."""
    others = frame.columns.difference(area, sort=False)
    if not area or others.empty:
        return {}
    thin = frame[frame[others[:5]].isna().all(axis=1)]  # spares a look at every cell
    empty = thin.index[thin[others].isna().all(axis=1)]
    sparse = frame[frame.index.isin(empty) | frame[area].isna().all(axis=1)]
    found = {}
    for row, label in zip(sparse.index, labels_of(sparse, area), strict=True):
        if text := label_text(label):
            name = label[-1] or text
            if index and not (
                spelling.parse_code(label) or index.candidates(name) or index.near(name)
            ):
                found[row] = text
        else:
            cells = [cell for cell in as_text(frame.loc[row, others]) if not is_missing(cell)]
            if len(cells) <= 1 and not any(map(parse_number, cells)):
                found[row] = " ".join(cells)
    return found


def unlabelled_totals(
    frame: pd.DataFrame, area: list[str], index: NameIndex | None
) -> dict[int, str]:
    """The rows with no area that say in another column that they are a total or a province."""
    is_above = index.is_above if index else spelling.is_total
    blank = pd.Series([not all(label) for label in labels_of(frame, area)], frame.index, bool)
    found, provinces = {}, {}
    for row in frame.index[blank][:_MOST_TOTALS]:
        cells = as_text(frame.loc[row].iloc[:_MOST_COLUMNS])
        if index and any(index.candidates(own) and not is_above(own) for own in cells if own):
            continue  # an area that only lacks its code
        for column, text in cells.items():
            if parse_number(text) or not is_above(text):
                continue
            alike = frame.index[as_text(frame[column]) == text]
            if blank[alike].all() or cells.tolist().count(text) > 1:
                found[row] = text
            elif blank[alike].sum() == 1 and row in (alike[0], alike[-1]):
                provinces[row] = text
    # One blank at the edge of a province's rows may be a slip; in several provinces it is a habit.
    return found | (provinces if len(provinces) > 1 else {})


def _unit_code(text: str) -> str:
    """3201000000 and 32.01 are both 3201. Empty for what is no such code."""
    digits = text.replace(".", "")
    return re.sub(r"(?<=\d{4})(000)+$", "", digits) if digits.isdecimal() else ""


def subtotals(
    frame: pd.DataFrame, areas: pd.Series, wordy: list[str], code: str | None
) -> dict[int, str]:
    """The rows that sum other rows of their area, by a word in `wordy` or by a shorter `code`."""
    found: dict[int, str] = {}
    for column in wordy:
        texts = as_text(frame[column])
        worded = texts[texts.str.contains("total|jumlah|jml", case=False)].unique()
        sums = texts.isin(list(filter(spelling.is_sum, worded)))
        found |= texts[sums & ~sums.groupby(areas).transform("all")].to_dict()
    if code:
        texts = as_text(frame[code])
        units = {text: _unit_code(text) for text in texts.unique()}
        parents = {own[:k] for own in units.values() for k in (4, 6, 7) if len(own) > k + 1}
        found |= texts[texts.map(units).isin(parents)].to_dict()
    return found
