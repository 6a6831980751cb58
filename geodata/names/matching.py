"""Matching a file's area labels to the areas of a map. Nothing is matched by a guess."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

from geodata import indonesia
from geodata.geography import Geography
from geodata.names import ambiguous_names, codes, spelling
from geodata.names.codes import Basis, Label, MatchedNames, NameColumn
from geodata.names.name_index import NameIndex

__all__ = ["Label", "Match", "Matching", "NameColumn", "label_text", "match_areas"]

MOST_SUGGESTIONS = 600

How = Literal["code", "name", "chosen", "total", "left_out", "unknown", "conflict"]


@dataclass(frozen=True)
class Match:
    """The area that one label stands for, if any, and how that was decided."""

    label: str
    how: How
    area: str | None = None
    suggestion: str | None = None
    twin: str | None = None  # another area that a bare name or a reused code might mean
    unlike_name: str | None = None  # a name beside the code that is nothing like the area's


@dataclass(frozen=True)
class Matching:
    """The matches of a file's labels, in their order, and the scheme of its codes."""

    matches: list[Match]
    scheme: str | None = None  # None where the file has no Indonesian codes
    basis: Basis | None = None

    @property
    def unresolved(self) -> list[Match]:
        return [match for match in self.matches if match.how in ("unknown", "conflict")]


def label_text(label: Label) -> str:
    """A label as one text, as messages and the analyst's answers spell it."""
    return " ".join(part.strip() for part in label).strip()


def match_areas(
    labels: Sequence[Label],
    geography: Geography,
    *,
    name_columns: Sequence[NameColumn] = (),
    scheme: str = "auto",
    answers: Mapping[str, str] | None = None,
) -> Matching:
    """Match each of a file's labels to an area: by the analyst's answer, its code or its name.

    `name_columns` are the file's other text columns. One that names the coded areas settles the
    scheme, and a row whose name then contradicts its code is a conflict. `answers` holds the
    analyst's answers: an area, or "" to leave the label out.
    """
    index = NameIndex(geography)
    matches_by_answer = _match_by_answers(labels, answers or {}, index)
    # A code with a name in the same cell, unless that is how the map itself names an area.
    code_and_name = {
        label: parts
        for label in labels
        if (parts := spelling.code_and_name(label[-1]))
        and (geography.schemes or not index.candidates(label[-1]))
    }
    names_in_cells = NameColumn(
        {label: [parts[1]] for label, parts in code_and_name.items()}, "declared"
    )
    columns = [names_in_cells, *name_columns] if code_and_name else list(name_columns)
    cells = {
        label: code_and_name[label][:1] if label in code_and_name else label for label in labels
    }
    if geography.schemes:
        matches_by_code, scheme_used, basis = _match_by_indonesian_code(
            cells, columns, geography, index, scheme
        )
    else:
        matches_by_code = _match_by_key(cells, columns, index, scheme)
        scheme_used, basis = None, None

    def match(label: Label) -> Match:
        answered_or_coded = matches_by_answer.get(label) or matches_by_code.get(label)
        if label in code_and_name and (
            answered_or_coded is None or answered_or_coded.how == "unknown"
        ):
            candidates = index.candidates(code_and_name[label][1])
            if len(candidates) == 1 and not index.is_above(code_and_name[label][1]):
                return Match(label_text(label), "name", candidates[0])
        return answered_or_coded or _match_by_name(label, index)

    matches = [match(label) for label in labels]
    if index.districts:
        matches = _weigh_bare_names(labels, matches, index)
    return Matching(_with_suggestions(matches, geography, index), scheme_used, basis)


def _match_by_answers(
    labels: Sequence[Label], answers: Mapping[str, str], index: NameIndex
) -> dict[Label, Match]:
    """The matches of the labels that the analyst has answered for.

    An answer also serves other spellings, unless the file has it as it is written.
    """
    if not answers:
        return {}
    texts = {label: label_text(label) for label in labels}
    unused_answers = answers.keys() - texts.values()
    answer_by_key = {spelling.plain_key(text): answers[text] for text in sorted(unused_answers)}
    matches = {}
    for label, text in texts.items():
        answer = answers.get(text, answer_by_key.get(spelling.plain_key(text)))
        if answer == "" or answer in index.names:
            matches[label] = Match(text, "chosen", answer) if answer else Match(text, "left_out")
    return matches


def _match_by_indonesian_code(
    cells: dict[Label, Label],
    columns: list[NameColumn],
    geography: Geography,
    index: NameIndex,
    scheme: str,
) -> tuple[dict[Label, Match], str | None, Basis | None]:
    """The matches of the labels that are codes, their scheme, and what shows it."""
    label_codes = {}
    for label, parts in cells.items():
        if code := spelling.parse_code(parts):
            label_codes[label] = code
    if not label_codes:
        return {}, None, None
    readings = [
        codes.areas_in_scheme(label_codes, area_by_code)
        for area_by_code in geography.schemes.values()
    ]
    names = codes.naming_columns(columns, readings, index)
    basis: Basis = "chosen"
    if scheme == "auto":
        scheme, basis = codes.settle_scheme(label_codes, names, geography)
    file_edition, reused_codes = codes.edition_of_scheme(label_codes, names, geography, scheme)
    provinces = {code[:2] for code in file_edition} if geography.level == "district" else set()
    matches = _check_against_names(codes.areas_in_scheme(label_codes, file_edition), names, index)
    among_names = 2 * len(label_codes) < len(cells)

    def texts_beside(label: Label) -> set[str]:
        return {text for column in columns for text in column.texts.get(label, ())}

    # A column of countries says "Indonesia" beside every code.
    texts_beside_areas = set().union(
        *(texts_beside(label) for label, match in matches.items() if match.area)
    )

    def is_total(label: Label, digits: str) -> bool:
        if int(digits) == 0 or digits.ljust(4, "0") in {province + "00" for province in provinces}:
            return True
        if among_names and re.fullmatch(r"20\d\d", digits):  # an earlier year's total
            return True
        return (
            bool(texts_beside_areas)
            and not matches[label].suggestion
            and any(map(spelling.is_total, texts_beside(label) - texts_beside_areas))
        )

    for label, code in label_codes.items():
        if matches[label].how != "unknown":
            twin = reused_codes.get(code.digits)
            matches[label] = replace(
                matches[label], twin=twin if twin != matches[label].area else None
            )
        elif is_total(label, code.digits):
            matches[label] = Match(label_text(label), "total")
    if all(match.how == "total" for match in matches.values()):
        return matches, None, None
    return matches, scheme, basis


def _match_by_key(
    cells: dict[Label, Label], columns: list[NameColumn], index: NameIndex, scheme: str
) -> dict[Label, Match]:
    """The matches of the labels that are keys of a user's own map."""

    def without_country(key: str) -> str:
        """HDX writes ID3201 where BPS writes 3201."""
        return re.sub(r"^idn?(?=\d{2})", "", key)

    keys = {spelling.plain_key(area): area for area in index.names}
    keys = {without_country(key): area for key, area in keys.items()} | keys
    reading = {}
    for label, parts in cells.items():
        key = spelling.plain_key("".join(part.strip() for part in parts))
        if area := keys.get(key) or keys.get(without_country(key)):
            reading[label] = area
    if scheme != "auto" and index.districts:
        # The chosen scheme says which district a code is, whatever the map's keys are in.
        districts = indonesia.districts()
        district_names = {}
        for label in reading:
            code = spelling.parse_code(cells[label])
            district = districts.schemes[scheme].get(code.digits) if code else None
            if district:
                district_names[label] = [districts.areas["name"][district]]
        columns = [*columns, NameColumn(district_names, "headed")]
    has_names = any(area != name for area, name in index.names.items())
    names = codes.naming_columns(columns, [reading], index) if has_names else []
    return _check_against_names(reading, names, index)


def _check_against_names(
    reading: codes.AreaByLabel, names: list[MatchedNames], index: NameIndex
) -> dict[Label, Match]:
    """Each coded label's match, checked against the names beside it."""
    binding_columns = [
        matched_names
        for matched_names in names
        if matched_names.are_areas
        and (
            matched_names.column.claim != "none"
            or 2 * matched_names.agreement(reading) > len(matched_names.texts)
        )
    ]

    def check(label: Label, area: str | None) -> Match:
        text = label_text(label)
        contradicting_area = min(
            (
                other_area
                for matched_names in binding_columns
                for other_area in matched_names.other_areas(label, area)
            ),
            default=None,
        )
        if area is None or contradicting_area:
            return Match(text, "conflict" if area else "unknown", suggestion=contradicting_area)
        unlike_names = (
            matched_names.unlike_name(label, area)
            for matched_names in names
            if index.level != "province"
        )
        return Match(text, "code", area, unlike_name=next(filter(None, unlike_names), None))

    return {label: check(label, area) for label, area in reading.items()}


def _match_by_name(label: Label, index: NameIndex) -> Match:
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
    district_of = {area: district for district, areas in index.districts.items() for area in areas}
    names = [
        label_text(label) if index.candidates(label_text(label)) else label[-1] for label in labels
    ]
    bare_names = {
        position: name
        for position, (name, match) in enumerate(zip(names, matches, strict=True))
        if match.how == "name" and ambiguous_names.is_ambiguous(name)
    }
    other_rows = ambiguous_names.OtherRows(
        {
            names[position]: district_of[match.area]
            for position, match in enumerate(matches)
            if match.area in district_of and position not in bare_names
        },
        [name for name, match in zip(names, matches, strict=True) if match.how == "total"],
        list(bare_names.values()),
    )

    def area_on_map(district: str | None) -> str | None:
        return next(iter(index.districts.get(district or "", [])), None)

    for position, name in bare_names.items():
        meaning = other_rows.meaning(name, labels[position][0] if len(labels[position]) > 1 else "")
        area = area_on_map(meaning.area)
        twin = area_on_map(meaning.twin)
        if meaning.area == ambiguous_names.PROVINCE:
            matches[position] = Match(matches[position].label, "total")
        elif index.level == "area" and index.candidates(name) == [matches[position].area]:
            continue  # a user's own map has just one area of that name
        elif area:
            matches[position] = replace(matches[position], area=area, twin=twin)
        elif index.level == "district":
            matches[position] = Match(matches[position].label, "unknown", suggestion=twin)
    areas_present = {match.area for match in matches if match.how == "name"}
    return [
        replace(match, twin=None) if match.how == "name" and match.twin in areas_present else match
        for match in matches
    ]


def _with_suggestions(matches: list[Match], geography: Geography, index: NameIndex) -> list[Match]:
    """Suggest a similar name, preferring an area that the file lacks in a province that it has."""
    province_of = geography.areas["province"].to_dict()
    areas_present = {match.area for match in matches if match.area}
    provinces = {province_of[area] for area in areas_present}
    unknown = [
        position
        for position, match in enumerate(matches)
        if match.how == "unknown" and not match.suggestion
    ]
    for position in unknown[:MOST_SUGGESTIONS]:
        similar_areas = index.near(matches[position].label)
        suggestion = min(
            similar_areas,
            key=lambda area: area in areas_present or province_of[area] not in provinces,
            default=None,
        )
        matches[position] = replace(matches[position], suggestion=suggestion)
    return matches
