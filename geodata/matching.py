"""Matching a file's area labels to the areas of a map. Nothing is matched by a guess."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

from geodata import ambiguous_names, codes, indonesia, spelling
from geodata.codes import Basis, Label, MatchedNames, NameColumn
from geodata.geography import Geography
from geodata.names import NameIndex

__all__ = ["Label", "Match", "Matching", "NameColumn", "label_text", "match_areas"]

MOST_SUGGESTIONS = 600

How = Literal["code", "name", "chosen", "total", "left_out", "unknown", "conflict"]


@dataclass(frozen=True)
class Match:
    label: str
    how: How
    area: str | None = None
    suggestion: str | None = None
    twin: str | None = None  # another area that a bare name or a reused code might mean
    stranger: str | None = None  # a name beside the code that is nothing like the area's


@dataclass(frozen=True)
class Matching:
    matches: list[Match]
    scheme: str | None = None  # None where the file has no Indonesian codes
    basis: Basis | None = None

    @property
    def unresolved(self) -> list[Match]:
        return [match for match in self.matches if match.how in ("unknown", "conflict")]


def label_text(label: Label) -> str:
    return " ".join(part.strip() for part in label).strip()


def match_areas(
    labels: Sequence[Label],
    geography: Geography,
    *,
    name_columns: Sequence[NameColumn] = (),
    scheme: str = "auto",
    chosen: Mapping[str, str] | None = None,
) -> Matching:
    """Match each label.

    `name_columns` are the file's other text columns. One that names the coded areas settles the
    scheme, and a row whose name then contradicts its code is a conflict.
    `chosen` holds the analyst's answers: an area, or "" to leave the label out.
    """
    index = NameIndex(geography)
    answers = _answers(labels, chosen or {}, index)
    # A code with a name in the same cell, unless that is how the map itself names an area.
    split = {
        label: parts
        for label in labels
        if (parts := spelling.code_and_name(label[-1]))
        and (geography.schemes or not index.candidates(label[-1]))
    }
    inside = NameColumn({label: [parts[1]] for label, parts in split.items()}, "declared")
    columns = [inside] * bool(split) + list(name_columns)
    cells = {label: split[label][:1] if label in split else label for label in labels}
    if geography.schemes:
        coded, used, basis = _by_indonesian_code(cells, columns, geography, index, scheme)
    else:
        coded, used, basis = _by_key(cells, columns, index, scheme), None, None

    def match(label: Label) -> Match:
        found = answers.get(label) or coded.get(label)
        if label in split and (found is None or found.how == "unknown"):
            named = index.candidates(split[label][1])
            if len(named) == 1 and not index.is_above(split[label][1]):
                return Match(label_text(label), "name", named[0])
        return found or _by_name(label, index)

    matches = [match(label) for label in labels]
    if index.districts:
        matches = _weigh_bare_names(labels, matches, index)
    return Matching(_with_suggestions(matches, geography, index), used, basis)


def _answers(
    labels: Sequence[Label], chosen: Mapping[str, str], index: NameIndex
) -> dict[Label, Match]:
    """An answer also serves other spellings, unless the file has it as it is written."""
    texts = {label: label_text(label) for label in labels}
    unused = chosen.keys() - texts.values()
    loose = {spelling.plain_key(text): chosen[text] for text in sorted(unused)}
    found = {}
    for label, text in texts.items() if chosen else ():
        answer = chosen.get(text, loose.get(spelling.plain_key(text)))
        if answer == "" or answer in index.names:
            found[label] = Match(text, "chosen", answer) if answer else Match(text, "left_out")
    return found


def _by_indonesian_code(
    cells: dict[Label, Label],
    columns: list[NameColumn],
    geography: Geography,
    index: NameIndex,
    scheme: str,
) -> tuple[dict[Label, Match], str | None, Basis | None]:
    parsed = {label: code for label, own in cells.items() if (code := spelling.parse_code(own))}
    if not parsed:
        return {}, None, None
    readings = [codes.read_with(parsed, own) for own in geography.schemes.values()]
    names = codes.naming_columns(columns, readings, index)
    basis: Basis = "chosen"
    if scheme == "auto":
        scheme, basis = codes.settle_scheme(parsed, names, geography)
    areas, reused = codes.edition(parsed, names, geography, scheme)
    provinces = {code[:2] for code in areas} if geography.level == "district" else set()
    found = _checked(codes.read_with(parsed, areas), names, index)
    among_names = 2 * len(parsed) < len(cells)

    def beside(label: Label) -> set[str]:
        return {text for column in columns for text in column.texts.get(label, ())}

    # A column of countries says "Indonesia" beside every code.
    ordinary = set().union(*(beside(label) for label, match in found.items() if match.area))
    for label, code in parsed.items():
        if found[label].how != "unknown":
            twin = reused.get(code.digits)
            found[label] = replace(found[label], twin=twin if twin != found[label].area else None)
        elif (
            not int(code.digits)
            or code.digits.ljust(4, "0") in {province + "00" for province in provinces}
            or (
                bool(ordinary)
                and not found[label].suggestion
                and any(map(spelling.is_total, beside(label) - ordinary))
            )
            or (among_names and re.fullmatch(r"20\d\d", code.digits))  # an earlier year's total
        ):
            found[label] = Match(label_text(label), "total")
    if all(match.how == "total" for match in found.values()):
        return found, None, None
    return found, scheme, basis


def _by_key(
    cells: dict[Label, Label], columns: list[NameColumn], index: NameIndex, scheme: str
) -> dict[Label, Match]:
    """On a user's own map. HDX writes ID3201 where BPS writes 3201."""

    def bare(key: str) -> str:
        return re.sub(r"^idn?(?=\d{2})", "", key)

    keys = {spelling.plain_key(area): area for area in index.names}
    keys = {bare(key): area for key, area in keys.items()} | keys
    reading = {}
    for label, own in cells.items():
        key = spelling.plain_key("".join(part.strip() for part in own))
        if area := keys.get(key) or keys.get(bare(key)):
            reading[label] = area
    if scheme != "auto" and index.districts:
        # The chosen scheme says which district a code is, whatever the map's keys are in.
        districts = indonesia.districts()
        said = {
            label: [districts.areas["name"][district]]
            for label in reading
            if (code := spelling.parse_code(cells[label]))
            and (district := districts.schemes[scheme].get(code.digits))
        }
        columns = [*columns, NameColumn(said, "headed")]
    has_names = any(area != name for area, name in index.names.items())
    names = codes.naming_columns(columns, [reading], index) if has_names else []
    return _checked(reading, names, index)


def _checked(
    reading: codes.Reading, names: list[MatchedNames], index: NameIndex
) -> dict[Label, Match]:
    """Each coded label's match, given what its names say."""
    binding = [
        own
        for own in names
        if own.are_areas
        and (own.column.claim != "none" or 2 * own.agreement(reading) > len(own.texts))
    ]

    def check(label: Label, area: str | None) -> Match:
        text = label_text(label)
        other = min((a for own in binding for a in own.other_areas(label, area)), default=None)
        if area is None or other:
            return Match(text, "conflict" if area else "unknown", suggestion=other)
        strangers = (own.stranger(label, area) for own in names if index.level != "province")
        return Match(text, "code", area, stranger=next(filter(None, strangers), None))

    return {label: check(label, area) for label, area in reading.items()}


def _by_name(label: Label, index: NameIndex) -> Match:
    # With several columns, such as province and district, the last may name the area alone.
    text = label_text(label)
    for name in (text, label[-1]):
        if area := index.find(name):
            return Match(text, "name", area)
    return Match(text, "total" if index.is_above(label[-1]) else "unknown")


def _weigh_bare_names(
    labels: Sequence[Label], matches: list[Match], index: NameIndex
) -> list[Match]:
    """Decide what "Jambi" or "Kupang" means from what else the file holds."""
    district_of = {area: own for own, areas in index.districts.items() for area in areas}
    names = [
        label_text(label) if index.candidates(label_text(label)) else label[-1] for label in labels
    ]
    bare = {
        k: name
        for k, (name, match) in enumerate(zip(names, matches, strict=True))
        if match.how == "name" and ambiguous_names.is_ambiguous(name)
    }
    context = ambiguous_names.OtherRows(
        {
            names[k]: district_of[match.area]
            for k, match in enumerate(matches)
            if match.area in district_of and k not in bare
        },
        [name for name, match in zip(names, matches, strict=True) if match.how == "total"],
        list(bare.values()),
    )
    for k, name in bare.items():
        meaning = context.meaning(name, labels[k][0] if len(labels[k]) > 1 else "")
        area, twin = (
            next(iter(index.districts.get(own or "", [])), None)
            for own in (meaning.area, meaning.twin)
        )
        if meaning.area == ambiguous_names.PROVINCE:
            matches[k] = Match(matches[k].label, "total")
        elif index.level == "area" and index.candidates(name) == [matches[k].area]:
            continue  # a user's own map has just one area of that name
        elif area:
            matches[k] = replace(matches[k], area=area, twin=twin)
        elif index.level == "district":
            matches[k] = Match(matches[k].label, "unknown", suggestion=twin)
    present = {match.area for match in matches if match.how == "name"}
    return [replace(m, twin=None) if m.how == "name" and m.twin in present else m for m in matches]


def _with_suggestions(matches: list[Match], geography: Geography, index: NameIndex) -> list[Match]:
    """Suggest a similar name, preferring an area that the file lacks in a province that it has."""
    province = geography.areas["province"].to_dict()
    present = {match.area for match in matches if match.area}
    provinces = {province[area] for area in present}
    unknown = [
        k for k, match in enumerate(matches) if match.how == "unknown" and not match.suggestion
    ]
    for k in unknown[:MOST_SUGGESTIONS]:
        near = index.near(matches[k].label)
        best = min(
            near, key=lambda area: area in present or province[area] not in provinces, default=None
        )
        matches[k] = replace(matches[k], suggestion=best)
    return matches
