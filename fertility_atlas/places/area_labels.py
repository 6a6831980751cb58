"""From a file's area labels to the areas of the analysis, with a warning for each doubtful one."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import pandas as pd

from estimators.notices import N_, Notice, Refusal, note, warning
from fertility_atlas.files import limits
from fertility_atlas.files.table import Table, as_text
from fertility_atlas.places.name_columns import name_columns
from fertility_atlas.settings.sources import TableFile
from geodata.geography import Geography
from geodata.names import spelling
from geodata.names.matching import Label, Match, Matching, label_text, match_areas
from geodata.names.name_index import NameIndex, district_index, province_named

WHOLE = "all"  # the one area of a file that has no area column
SCHEMES = {"bps": "BPS", "kemendagri": "Kemendagri"}
_SCHEME_NOTICES = {
    "chosen": N_("{file}: the codes were read as {scheme} codes."),
    "names": N_("{file}: the codes were read as {scheme} codes, which agree with its names."),
    "unique_codes": N_(
        "{file}: the codes were read as {scheme} codes, because some exist only in that scheme."
    ),
    "one_unique_code": N_(
        "{file}: the codes were read as {scheme} codes, but only one code shows it. If that code "
        "is a mistake, other districts are misplaced too. Say whether they are BPS or Kemendagri "
        "codes (in an analysis file: codes)."
    ),
    "dots": N_("{file}: the codes were read as {scheme} codes, because they have dots."),
    "same": N_(
        "{file}: the codes were read as {scheme} codes. They mean the same in both schemes."
    ),
    "assumed": N_(
        "{file}: the codes were read as {scheme} codes, but nothing in the file proves it, and as "
        "Kemendagri codes they would name other districts. Add a column of names, or say whether "
        "they are BPS or Kemendagri codes (in an analysis file: codes)."
    ),
}


@dataclass(frozen=True)
class PlacedLabels:
    """For each label its area, or None where its rows are set aside."""

    areas: list[str | None]
    matching: Matching
    notices: list[Notice]


class Unmatched(Refusal):
    """The refusal of labels that are not on the map, or whose code and name disagree."""

    def __init__(self, file: str, matching: Matching, names: Mapping[str, str]) -> None:
        def describe(match: Match) -> Notice:
            if match.suggestion is None:
                return note("“{label}”", label=match.label)
            guess = f"{match.suggestion} {names[match.suggestion]}"
            if match.how == "conflict":
                return note("“{label}” (its name says {area})", label=match.label, area=guess)
            return note("“{label}” (did you mean {area}?)", label=match.label, area=guess)

        conflicts = [match for match in matching.unresolved if match.how == "conflict"]
        refused_matches = conflicts or matching.unresolved
        if conflicts:
            template = N_(
                "{file} has {count:code that contradicts its name|codes that contradict their "
                "names}: {labels}. If the names are right, make them the area column, or check "
                "whether the codes are those of BPS or Kemendagri. Otherwise correct the file, or "
                "choose the area that each code means (in an analysis file: codes, matches)."
            )
        else:
            template = N_(
                "{file} names {count:area that is|areas that are} not on the map: {labels}. Match "
                "each to an area of the map, or leave it out (in an analysis file: matches). Or "
                "correct the file, or choose another map."
            )
        super().__init__(
            template,
            file=file,
            count=len(refused_matches),
            labels=list(map(describe, refused_matches)),
        )
        self.matching = matching


def labels_of(frame: pd.DataFrame, columns: Sequence[str]) -> list[Label]:
    """Each row's label: its texts in the area columns."""
    if not columns:
        return [(WHOLE,)] * len(frame)
    return list(zip(*(as_text(frame[column]) for column in columns), strict=True))


def _joined_codes(labels: list[Label]) -> list[Label]:
    """One code from the parts of each label: 53 and 1 give 5301."""
    codes = [[spelling.plain_key(part) for part in label] for label in labels]
    later_columns = list(zip(*codes, strict=True))[1:]
    widths = [0] + [max(2, *map(len, column)) for column in later_columns]
    return [
        ("".join(part.zfill(width) for part, width in zip(code, widths, strict=True)),)
        for code in codes
    ]


def _spell_out(
    labels: list[Label], table: Table, columns: Sequence[str], geography: Geography | None
) -> list[Label]:
    """Use value labels where they name the areas, and join the parts of a code."""
    if len(columns) > 1 and not (geography and geography.schemes):
        if all(spelling.plain_key(part).isdecimal() for label in labels for part in label):
            return _joined_codes(labels)
        return labels
    names = table.value_labels.get(columns[0], {}) if len(columns) == 1 else {}
    if not names:
        return labels
    keys = [spelling.plain_key(label[0]) for label in labels]
    names = {spelling.plain_key(code): name for code, name in names.items()}
    if geography:
        index = NameIndex(geography)
        full_codes = bool(geography.schemes) and all(len(key) == 4 for key in keys)
        if full_codes or not any(index.candidates(names.get(key, "")) for key in keys):
            return labels
    codes_per_name = Counter(names[key] for key in set(keys) if key in names)

    def named_label(key: str) -> Label:
        return (names[key] if codes_per_name[names[key]] == 1 else f"{names[key]} ({key})",)

    return [
        named_label(key) if key in names else label for label, key in zip(labels, keys, strict=True)
    ]


def _labels_as_areas(labels: list[Label], source: TableFile) -> Matching:
    """With no map, a label is its own area, spelled as it first appears."""
    first_spellings: dict[str, str] = {}
    matches = []

    def is_total(text: str) -> bool:
        """Indonesia is the total of its own regions, but an area among other countries."""
        regions = (
            province_named(label[-1]) or district_index().find(label[-1]) for label in labels
        )
        return spelling.is_total(text) and (spelling.words(text) != "indonesia" or any(regions))

    for text in map(label_text, labels):
        if text in source.matches:
            area = source.matches[text]
            matches.append(Match(text, "chosen", area) if area else Match(text, "left_out"))
        elif len(labels) > 1 and is_total(text):
            matches.append(Match(text, "total"))
        else:
            matches.append(
                Match(text, "name", first_spellings.setdefault(spelling.plain_key(text), text))
            )
    return Matching(matches)


def place_labels_in_areas(
    labels: list[Label],
    table: Table,
    source: TableFile,
    geography: Geography | None,
    rows: pd.DataFrame | None = None,
) -> PlacedLabels:
    """Match a table's distinct labels to areas, or refuse those that cannot be matched.

    `rows` is the whole table, where it is small enough to hold.
    """
    columns = table.resolve(source.columns.get("area", []))
    limits.check_areas(table.name, len(labels))
    labels = _spell_out(labels, table, columns, geography)
    if geography is None or not columns:
        matching = _labels_as_areas(labels, source)
    else:
        names = name_columns(table, source, labels, rows) if len(labels[0]) == len(columns) else []
        matching = match_areas(
            labels, geography, name_columns=names, scheme=source.codes, answers=source.matches
        )
        if matching.unresolved:
            raise Unmatched(table.name, matching, geography.areas["name"].to_dict())
    areas = [match.area for match in matching.matches]
    if not any(areas):
        raise Refusal(
            "{file} has only totals or areas that you left out. If its areas are provinces, "
            "choose the map of provinces.",
            file=table.name,
        )
    return PlacedLabels(areas, matching, _notices(table.name, matching, geography))


def totals_notice(file: str, labels: Iterable[str]) -> Notice:
    labels = list(dict.fromkeys(labels))
    return note("{file}: set aside as totals: {labels}.", file=file, labels=labels)


def _notices(file: str, matching: Matching, geography: Geography | None) -> list[Notice]:
    notices = []
    if matching.scheme and matching.basis:
        values = {"file": file, "scheme": SCHEMES[matching.scheme]}
        is_warning = matching.basis in ("assumed", "one_unique_code")
        notices.append(Notice(_SCHEME_NOTICES[matching.basis], values, is_warning))
    if totals := [match.label for match in matching.matches if match.how == "total"]:
        notices.append(totals_notice(file, totals))
    if left_out := [match.label for match in matching.matches if match.how == "left_out"]:
        notices.append(
            note("{file}: left out, as you chose: {labels}.", file=file, labels=left_out)
        )
    return notices + (
        _doubtful_match_warnings(file, matching, geography.areas["name"]) if geography else []
    )


def _doubtful_match_warnings(file: str, matching: Matching, names: pd.Series) -> list[Notice]:
    def read_as(match: Match) -> str:
        name_beside = f", {match.unlike_name}" if match.unlike_name else ""
        return f"“{match.label}{name_beside}” = {match.area} {names[match.area]}"

    twins = [match for match in matching.matches if match.twin]
    matches_by_template = {
        N_(
            "{file}: a regency and a city share these names, and the file has only one of each "
            "pair: {labels}. If the other is meant, or both, use codes or write Kota or "
            "Kabupaten."
        ): [match for match in twins if match.how == "name"],
        N_(
            "{file}: Kemendagri has renumbered Papua Barat Daya, and these codes were read as in "
            "its list of 2025: {labels}. If the file is older, add a column of names."
        ): [match for match in twins if match.how == "code"],
        N_(
            "{file}: the names beside these codes are not those of the map, and the codes were "
            "followed: {labels}. If the names are right, correct the codes, or make the names the "
            "area column."
        ): [match for match in matching.matches if match.unlike_name],
    }
    return [
        warning(template, file=file, labels=list(map(read_as, matches)))
        for template, matches in matches_by_template.items()
        if matches
    ]
