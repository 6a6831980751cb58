"""A table small enough to hold in memory, with each row placed in its area."""

from collections.abc import Collection, Iterable

import numpy as np
import pandas as pd

from estimators.notices import Notice, Refusal, note
from fertility_atlas.files import find_table
from fertility_atlas.files.parsing.dates import parse_year
from fertility_atlas.files.parsing.numbers import is_missing
from fertility_atlas.files.table import Table, as_text
from fertility_atlas.files.values import Kind, Locate, Values
from fertility_atlas.places import non_area_rows, repeated_areas, row_order
from fertility_atlas.places.area_columns import is_identifier
from fertility_atlas.places.area_labels import labels_of, place, totals_notice
from fertility_atlas.settings.roles import SEVERAL
from fertility_atlas.settings.sources import TableFile
from geodata.ambiguous_names import is_ambiguous
from geodata.geography import Geography
from geodata.matching import label_text
from geodata.names import NameIndex

_MOST_WORDY = 12


def filtered_out(file: str, count: int) -> Notice:
    return note("{file}: the filter left out {count:row|rows}.", file=file, count=count)


class Rows:
    def __init__(
        self,
        table: Table,
        source: TableFile,
        geography: Geography | None,
        roles: Iterable[str] = ("area", "name"),
        only: Iterable[str] | None = None,
        several: Collection[str] = SEVERAL,
    ) -> None:
        """`only` names the further columns to load, from a table with many rows an area."""
        self.table, self.values = table, Values(table, source, roles, several)
        self.roles = self.values.roles
        self._area_columns = self.roles.get("area", [])
        self._index = NameIndex(geography) if geography else None
        self._names = self._index.names if self._index else {}
        self._wordy = table.wordy[:_MOST_WORDY]
        named = [column for own in self.roles.values() for column in own]
        self.frame = table.frame(
            table.columns if only is None else [*named, *self.values.filters, *only, *self._wordy]
        )
        self.notices = list(table.notices)
        self.area = pd.Series(dtype=str)
        self._keep_rows_of_areas(source)
        if self.frame.empty:
            raise table.no_rows()
        self._labels = pd.Series(labels_of(self.frame, self._area_columns), self.frame.index)
        if blank := [int(row) for row, label in self._labels.items() if not all(label)]:
            raise Refusal(
                "{file}, column “{column}”: these rows have values but no area: {rows}. Fill it "
                "in, or remove them.",
                file=table.name,
                column=", ".join(self._area_columns),
                rows=blank,
            )
        codes, distinct = pd.factorize(self._labels)
        self.placed = place(list(distinct), table, source, geography, self.frame)
        self.notices += self.placed.notices
        area = pd.Series(np.array(self.placed.areas, dtype=object)[codes], self.frame.index)
        self.set_aside = self.frame[area.isna()]
        self.area = area.dropna().astype(str)
        self.frame = self.frame[area.notna()]
        if only is None:
            self._drop_totals(
                non_area_rows.subtotals(self.frame, self.area, self.roles.get("age", []), None)
            )
            self._join_moved_districts()
        else:
            code = (
                self._area_columns[0]
                if len(self._area_columns) == 1 and geography and geography.schemes
                else None
            )
            self._drop_totals(non_area_rows.subtotals(self.frame, self.area, self._wordy, code))

    def _drop(self, rows: Iterable[int]) -> None:
        if rows := list(rows):
            self.frame = self.frame.drop(index=rows)
            self.area = self.area.drop(index=rows, errors="ignore")

    def _drop_totals(self, totals: dict[int, str]) -> None:
        self._drop(totals)
        if totals:
            self.notices.append(totals_notice(self.table.name, totals.values()))

    def _keep_rows_of_areas(self, source: TableFile) -> None:
        """Apply the filter, set aside what is no area, and spell out the names that need it."""
        area, lines, kinds = self._area_columns, dict[int, str](), None
        if self._index and self._index.districts and area and area[-1] in self.table.wordy:
            kinds, heads = row_order.kinds_of_rows(self.frame, area[-1], self._wordy)
            lines = as_text(self.frame.loc[heads, area[-1]]).to_dict()
            self._drop(lines)
        count = len(self.frame)
        for column in self.values.filters:
            texts = as_text(self.frame[column])
            self.frame = self.frame[texts.isin(self.values.passes(column, texts.unique()))]
        if len(self.frame) < count:
            self.notices.append(filtered_out(self.table.name, count - len(self.frame)))
        self._drop(headings := non_area_rows.headings(self.frame, area, self._index))
        if told := [text for _, text in sorted((lines | headings).items()) if text]:
            self.notices.append(find_table.set_aside(self.table.name, list(dict.fromkeys(told))))
        self._drop_totals(non_area_rows.unlabelled_totals(self.frame, area, self._index))
        if kinds is not None:
            names = as_text(self.frame[area[-1]])
            answered = [label_text(own) in source.matches for own in labels_of(self.frame, area)]
            spelled = row_order.spelled_out(names, kinds[names.index], self._lists())
            self.frame[area[-1]] = names.where(answered, spelled)

    def _lists(self) -> pd.Series:
        """The same number for the rows of one year and age."""
        year = self.roles.get("year") or filter(None, [repeated_areas.year_column(self.frame)])
        columns = [*year, *self.roles.get("age", [])]
        if not columns:
            return pd.Series(0, self.frame.index)
        return self.frame.groupby(columns, dropna=False).ngroup()

    def _join_moved_districts(self) -> None:
        """BPS lists a district under its old and its new province, with dashes under one."""
        if not (self._index and self._index.level == "district") or self.area.is_unique:
            return
        doubtful = {match.area for match in self.placed.matching.matches if match.twin}
        moved = [
            own
            for own in self.area.unique()
            if repeated_areas.has_moved(own) and own not in doubtful
        ]
        rows = self.area[self.area.isin(moved)]
        used = {c for role, own in self.roles.items() if role not in ("area", "name") for c in own}

        def is_empty(column: str, text: str) -> bool:
            return is_missing(text) or self.values.is_unknown(column, text)

        def may_differ(column: str) -> bool:
            named = column in self._area_columns or column in self.table.wordy
            return column not in used and (named or is_identifier(column))

        twice = {}
        for _, pair in rows.groupby([rows, self._lists()[rows.index]]):
            both = self.frame.loc[pair.index]
            if (
                len(pair) == 2
                and (row := repeated_areas.joined(both, is_empty, may_differ)) is not None
            ):
                self.frame.loc[pair.index[0]] = row
                twice[pair.index[1]] = self._names[pair.iloc[0]]
        self._drop(twice)
        if twice:
            self.notices.append(
                note(
                    "{file}: listed under both their old and new province, and read once: {areas}.",
                    file=self.table.name,
                    areas=list(dict.fromkeys(twice.values())),
                )
            )

    def where(self, row: int) -> Notice:
        if "area" not in self.roles:
            return note("row {row}", row=str(row))
        return note("row {row} ({area})", row=str(row), area=self.name_of(row))

    def name_of(self, row: int) -> str:
        return self._names.get(self.area[row]) or label_text(self._labels[row])

    def names_of(self, areas: pd.Index) -> list[str]:
        first_rows = self.area[self.area.isin(areas)].drop_duplicates()
        return [self.name_of(row) for row in first_rows.index]

    def years(self) -> pd.Series | None:
        """Each row's, if a column has the role `year`."""
        if "year" not in self.roles:
            return None
        texts = self.texts(self.roles["year"][0]).fillna("")
        years = texts.map({text: parse_year(text) for text in texts.unique()})
        self.refuse(years.isna(), "year", note("no year"))
        return years.astype(int)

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
        both = pd.DataFrame({"area": self.area, "within": 0 if within is None else within})
        keys = both.groupby(["area", "within"], dropna=False).ngroup()
        repeated = keys[keys.duplicated(keep=False)]
        if repeated.empty:
            return
        self.values.require("area")
        taken = [c for role, own in self.roles.items() if role != "year" for c in own]
        if question := repeated_areas.several_rows(self.table.name, self.frame, keys, taken):
            raise question
        rows = repeated.index[repeated == repeated.iloc[0]]
        names = [self._labels[row][-1] for row in rows]
        if self._index and self._index.districts and any(map(is_ambiguous, names)):
            remedy = note(
                "If one of them is another area of that name, write Kabupaten, Kota or Provinsi "
                "before it. {remedy}",
                remedy=remedy,
            )
        raise Refusal(
            "{file}, column “{column}”: {area} appears more than once, in rows {rows}. {remedy}",
            file=self.table.name,
            column=", ".join(self.roles["area"]),
            area=self.name_of(rows[0]),
            rows=[str(row) for row in rows],
            remedy=remedy,
        )
