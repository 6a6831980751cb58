"""Which scheme a file's codes are in, and whether its names bear them out."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

from geodata.geography import Geography
from geodata.names import spelling
from geodata.names.name_index import NameIndex

Label = tuple[str, ...]
Basis = Literal["chosen", "names", "unique_codes", "one_unique_code", "dots", "same", "assumed"]
Claim = Literal["declared", "headed", "none"]
AreaByLabel = Mapping[Label, str | None]  # the area of each coded label, under one scheme


@dataclass(frozen=True)
class NameColumn:
    """The texts beside each label. `claim` is how surely they are meant as its area's name."""

    texts: Mapping[Label, Sequence[str]]
    claim: Claim = "none"


class MatchedNames:
    """A column's names for the coded labels, looked up on the map."""

    def __init__(self, column: NameColumn, labels: Sequence[Label], index: NameIndex) -> None:
        self.column, self._index = column, index
        self.texts = {label: column.texts[label] for label in labels if column.texts.get(label)}
        distinct_names = {text for texts in self.texts.values() for text in texts}
        # Not the names of provinces, which repeat, nor those of villages, which abound.
        are_about_as_many = len(self.texts) / 2 < len(distinct_names) <= 3 * len(self.texts)
        self.has_one_name_a_label = are_about_as_many and not all(
            map(index.is_above, distinct_names)
        )
        may_name_areas = self.has_one_name_a_label or column.claim == "declared"
        self._areas = {
            text: index.candidates(text) if may_name_areas else [] for text in distinct_names
        }
        area_names = (
            [text for text in distinct_names if not index.is_above(text)] if may_name_areas else []
        )
        self.are_areas = 2 * sum(bool(self._areas[text]) for text in area_names) > len(area_names)

    def agreement(self, reading: AreaByLabel) -> int:
        """The number of labels with a name that fits the area of their code."""
        return sum(
            any(reading[label] in self._areas[text] for text in texts)
            for label, texts in self.texts.items()
        )

    def other_areas(self, label: Label, area: str | None) -> list[str]:
        """What the label's names mean instead of `area`, if one of them cannot mean it."""
        areas_by_name = (self._areas[text] for text in self.texts.get(label, ()))
        return next((areas for areas in areas_by_name if areas and area not in areas), [])

    def unlike_name(self, label: Label, area: str) -> str | None:
        """A name beside the label that is nothing like its area's."""
        unlike = (
            text
            for text in self.texts.get(label, ())
            if area not in self._areas[text]
            and not self._index.is_above(text)
            and (self._areas[text] or not self._index.resembles(text, area))
        )
        return next(unlike, None)


def naming_columns(
    columns: Sequence[NameColumn], readings: Sequence[AreaByLabel], index: NameIndex
) -> list[MatchedNames]:
    """The declared columns of names, or else the one that best fits a reading of the codes."""
    matched_columns = [MatchedNames(column, list(readings[0]), index) for column in columns]
    if declared := [names for names in matched_columns if names.column.claim == "declared"]:
        return declared
    likely_columns = [
        names
        for names in matched_columns
        if names.are_areas or (names.has_one_name_a_label and names.column.claim != "none")
    ]
    likely_columns.sort(
        key=lambda names: (-max(map(names.agreement, readings)), names.column.claim == "none")
    )
    return likely_columns[:1]


def areas_in_scheme(codes: Mapping[Label, spelling.Code], scheme: Mapping[str, str]) -> AreaByLabel:
    """The area of each label's code under one scheme, or None where the scheme lacks it."""
    return {label: scheme.get(code.digits) for label, code in codes.items()}


def _evidence(reading: AreaByLabel, names: Sequence[MatchedNames]) -> tuple[int, int]:
    """How many labels agree with their names, and how many areas the codes give."""
    return sum(column.agreement(reading) for column in names), len(set(reading.values()) - {None})


def edition_of_scheme(
    codes: Mapping[Label, spelling.Code],
    names: Sequence[MatchedNames],
    geography: Geography,
    scheme: str,
) -> tuple[dict[str, str], dict[str, str]]:
    """A scheme's codes as this file uses them, and what others they may mean if it cannot tell."""
    present = geography.schemes[scheme]
    older = geography.older_codes.get(scheme, {})
    if geography.level != "district":
        return older | present, {}
    renumbered = set(older.values())
    # The codes that replaced the older ones were not in use beside them.
    earlier_edition = {
        code: area
        for code, area in present.items()
        if area not in renumbered or not any(code[:2] == older_code[:2] for older_code in older)
    } | older
    present_evidence = _evidence(areas_in_scheme(codes, present), names)
    earlier_evidence = _evidence(areas_in_scheme(codes, earlier_edition), names)
    if earlier_evidence > present_evidence:
        return earlier_edition, {}
    if earlier_evidence == present_evidence:
        return older | present, older
    return older | present, {}


def settle_scheme(
    codes: Mapping[Label, spelling.Code], names: Sequence[MatchedNames], geography: Geography
) -> tuple[str, Basis]:
    """The scheme that the codes are in, BPS's or Kemendagri's, and what shows it."""
    bps, _ = edition_of_scheme(codes, names, geography, "bps")
    ministry, _ = edition_of_scheme(codes, names, geography, "kemendagri")
    digits = {code.digits for code in codes.values()}
    if all(bps.get(code) == ministry.get(code) for code in digits):
        return "bps", "same"
    agreeing_with_bps, _ = _evidence(areas_in_scheme(codes, bps), names)
    agreeing_with_ministry, _ = _evidence(areas_in_scheme(codes, ministry), names)
    if lead_of_bps := agreeing_with_bps - agreeing_with_ministry:
        return "bps" if lead_of_bps > 0 else "kemendagri", "names"
    if lead_of_bps := len(digits & bps.keys()) - len(digits & ministry.keys()):
        # A single code may be a slip of the keyboard, so it is weaker evidence.
        basis: Basis = "unique_codes" if abs(lead_of_bps) > 1 else "one_unique_code"
        return "bps" if lead_of_bps > 0 else "kemendagri", basis
    if any(code.dotted for code in codes.values()):
        return "kemendagri", "dots"
    return "bps", "assumed"
