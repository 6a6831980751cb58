"""A table small enough to hold in memory, with each row placed in its area."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from estimators.notices import Notice, Refusal, note
from fertility_atlas.files import headers
from fertility_atlas.files.numbers import is_missing, parse_number
from fertility_atlas.files.table import Table, as_text
from fertility_atlas.files.values import Kind, Locate, Values
from fertility_atlas.places.labels import labels_of, place
from fertility_atlas.settings.sources import Source
from geodata.geography import Geography
from geodata.matching import label_text
from geodata.names import NameIndex
from geodata.spelling import parse_code


def filtered_out(file: str, count: int) -> Notice:
    return note("{file}: the filter left out {count:row|rows}.", file=file, count=count)


class Rows:
    def __init__(
        self,
        table: Table,
        source: Source,
        geography: Geography | None,
        roles: Iterable[str] = ("area", "name"),
        only: Iterable[str] | None = None,
    ) -> None:
        """`only` names the further columns to load, where not all are needed."""
        self.table, self.values = table, Values(table, source, roles)
        self.roles = self.values.roles
        area_columns = self.roles.get("area", [])
        columns = table.columns
        if only is not None:
            wordy = [
                c
                for c in columns
                if as_text(table.sample[c].head(20)).str.contains("[A-Za-z]{3}").any()
            ]
            columns = [
                *(c for own in self.roles.values() for c in own),
                *self.values.filters,
                *only,
                *wordy[:12],
            ]
        frame = table.frame(columns)
        self.notices = list(table.notices)
        count = len(frame)
        for column in self.values.filters:
            texts = as_text(frame[column])
            frame = frame[texts.isin(self.values.passes(column, texts.unique()))]
        if len(frame) < count:
            self.notices.append(filtered_out(table.name, count - len(frame)))
        frame = self._without_headings(frame, area_columns, geography)
        if frame.empty:
            raise table.no_rows()
        labels = pd.Series(labels_of(frame, area_columns), frame.index)
        if blank := [int(row) for row, label in labels.items() if not all(label)]:
            raise Refusal(
                "{file}, column “{column}”: these rows have values but no area: {rows}. Fill it "
                "in, or remove them.",
                file=table.name,
                column=", ".join(area_columns),
                rows=blank,
            )
        codes, distinct = pd.factorize(labels)
        self.placed = place(list(distinct), table, source, geography, frame)
        self.notices += self.placed.notices
        area = pd.Series(np.array(self.placed.areas, dtype=object)[codes], frame.index)
        kept = area.notna()
        self.set_aside = frame[~kept]
        self.frame, self.area, self._labels = frame[kept], area[kept].astype(str), labels[kept]
        self._names = geography.areas["name"].to_dict() if geography else {}

    def _without_headings(
        self, frame: pd.DataFrame, columns: list[str], geography: Geography | None
    ) -> pd.DataFrame:
        """Drop rows with no value that name no area: section headings, and notes."""
        others = [column for column in frame.columns if column not in columns]
        if not columns or not others:
            return frame
        filled = frame[others].notna().sum(axis=1)
        index = NameIndex(geography) if geography else None
        dropped, lines = [], []
        sparse = frame[(filled <= 1) | (frame[columns].isna().all(axis=1))]
        for row, label in zip(sparse.index, labels_of(sparse, columns), strict=True):
            text = label_text(label)
            if not text:
                cells = [c for c in as_text(frame.loc[row, others]) if not is_missing(c)]
                heading, text = (
                    len(cells) <= 1 and not any(map(parse_number, cells)),
                    " ".join(cells),
                )
            else:
                known = (
                    index is None
                    or parse_code(label)
                    or index.candidates(label[-1])
                    or index.near(label[-1])
                )
                heading = not filled[row] and not known
            if heading:
                dropped.append(row)
                lines += [text] * bool(text)
        if lines:
            self.notices.append(headers.set_aside(self.table.name, lines))
        return frame.drop(index=dropped)

    def where(self, row: int) -> Notice:
        if "area" not in self.roles:
            return note("row {row}", row=str(row))
        return note("row {row} ({area})", row=str(row), area=self.name_of(row))

    def name_of(self, row: int) -> str:
        return self._names.get(self.area[row]) or label_text(self._labels[row])

    def locator(self, texts: pd.Series) -> Locate:
        return lambda text: self.where((texts == text).idxmax())

    def numbers(self, column: str, kind: Kind = "number") -> pd.Series:
        cells = self.frame[column]
        if pd.api.types.is_numeric_dtype(cells) and column not in self.values.recodes:
            return cells.astype(float).replace([np.inf, -np.inf], np.nan)
        texts = as_text(cells)
        return texts.map(
            self.values.parse(column, texts.unique(), kind, self.locator(texts))
        ).astype(float)

    def role(self, role: str, kind: Kind = "number") -> pd.Series:
        self.values.require(role)
        return self.numbers(self.roles[role][0], kind)

    def texts(self, column: str) -> pd.Series:
        texts = as_text(self.frame[column])
        texts = texts.replace(self.table.value_labels.get(column, {}))
        return texts.mask(texts.isin([text for text in texts.unique() if is_missing(text)]))

    def refuse(self, bad: pd.Series, role: str, problem: Notice) -> None:
        if bad.any():
            raise Refusal(
                "{file}, column “{column}”: {problem} in {count:row|rows}: {places}. Correct the "
                "file, or choose another column.",
                file=self.table.name,
                column=self.roles[role][0],
                problem=problem,
                count=int(bad.sum()),
                places=[self.where(row) for row in bad.index[bad][:50]],
            )

    def refuse_repeats(self, remedy: Notice, within: pd.Series | None = None) -> None:
        """Each area may appear once, or once for each value of `within`."""
        keys = pd.DataFrame({"area": self.area, "within": 0 if within is None else within})
        repeated = keys[keys.duplicated(keep=False)]
        if len(repeated):
            self.values.require("area")
            rows = repeated.index[(repeated == repeated.iloc[0]).all(axis=1)]
            raise Refusal(
                "{file}, column “{column}”: {area} appears more than once, in rows {rows}. "
                "{remedy}",
                file=self.table.name,
                column=", ".join(self.roles["area"]),
                area=self.name_of(rows[0]),
                rows=[str(row) for row in rows],
                remedy=remedy,
            )
