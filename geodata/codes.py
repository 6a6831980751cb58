"""Which scheme a file's codes are in, and whether its names bear them out."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

from geodata import spelling
from geodata.geography import Geography
from geodata.names import NameIndex

Label = tuple[str, ...]
Basis = Literal["chosen", "names", "unique_codes", "one_unique_code", "dots", "same", "assumed"]
Claim = Literal["declared", "headed", "none"]
Reading = Mapping[Label, str | None]  # the area of each coded label, under one scheme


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
        distinct = {text for texts in self.texts.values() for text in texts}
        # Not the names of provinces, which repeat, nor those of villages, which abound.
        self.one_each = len(self.texts) / 2 < len(distinct) <= 3 * len(self.texts) and not all(
            map(index.is_above, distinct)
        )
        wanted = self.one_each or column.claim == "declared"
        self._areas = {text: index.candidates(text) if wanted else [] for text in distinct}
        placed = [text for text in distinct if not index.is_above(text)] if wanted else []
        self.are_areas = 2 * sum(bool(self._areas[text]) for text in placed) > len(placed)

    def agreement(self, reading: Reading) -> int:
        return sum(
            any(reading[label] in self._areas[text] for text in texts)
            for label, texts in self.texts.items()
        )

    def other_areas(self, label: Label, area: str | None) -> list[str]:
        """What the label's names mean instead of `area`, if one of them cannot mean it."""
        meant = (self._areas[text] for text in self.texts.get(label, ()))
        return next((own for own in meant if own and area not in own), [])

    def stranger(self, label: Label, area: str) -> str | None:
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
    columns: Sequence[NameColumn], readings: Sequence[Reading], index: NameIndex
) -> list[MatchedNames]:
    """The declared columns of names, or else the one that best fits a reading of the codes."""
    found = [MatchedNames(column, list(readings[0]), index) for column in columns]
    if declared := [names for names in found if names.column.claim == "declared"]:
        return declared
    likely = [
        own for own in found if own.are_areas or (own.one_each and own.column.claim != "none")
    ]
    likely.sort(key=lambda own: (-max(map(own.agreement, readings)), own.column.claim == "none"))
    return likely[:1]


def read_with(codes: Mapping[Label, spelling.Code], scheme: Mapping[str, str]) -> Reading:
    return {label: scheme.get(code.digits) for label, code in codes.items()}


def _evidence(reading: Reading, names: Sequence[MatchedNames]) -> tuple[int, int]:
    """How many labels agree with their names, and how many areas the codes give."""
    return sum(own.agreement(reading) for own in names), len(set(reading.values()) - {None})


def edition(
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
    before = {
        code: area
        for code, area in present.items()
        if area not in renumbered or not any(code[:2] == own[:2] for own in older)
    } | older
    now, then = (_evidence(read_with(codes, own), names) for own in (present, before))
    if then > now:
        return before, {}
    return older | present, older if then == now else {}


def settle_scheme(
    codes: Mapping[Label, spelling.Code], names: Sequence[MatchedNames], geography: Geography
) -> tuple[str, Basis]:
    bps, ministry = (edition(codes, names, geography, own)[0] for own in ("bps", "kemendagri"))
    digits = {code.digits for code in codes.values()}
    if all(bps.get(code) == ministry.get(code) for code in digits):
        return "bps", "same"
    agreeing = [_evidence(read_with(codes, own), names)[0] for own in (bps, ministry)]
    if lead := agreeing[0] - agreeing[1]:
        return "bps" if lead > 0 else "kemendagri", "names"
    if lead := len(digits & bps.keys()) - len(digits & ministry.keys()):
        # A single code may be a slip of the keyboard, so it is weaker evidence.
        basis: Basis = "unique_codes" if abs(lead) > 1 else "one_unique_code"
        return "bps" if lead > 0 else "kemendagri", basis
    if any(code.dotted for code in codes.values()):
        return "kemendagri", "dots"
    return "bps", "assumed"
