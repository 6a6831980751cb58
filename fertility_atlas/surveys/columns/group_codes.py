"""Which column of a survey holds a characteristic, and which group each of its codes means."""

import math
import re
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from estimators.excerpts import excerpt
from fertility_atlas.files.column_headings import heading_words
from fertility_atlas.files.parsed_columns import Values
from fertility_atlas.files.parsing.numbers import is_missing, number_text, parse_number
from geodata.names.spelling import plain_key

URBAN_RURAL = {"1": "urban", "2": "rural"}
QUINTILES = {"1": "poorest", "2": "poorer", "3": "middle", "4": "richer", "5": "richest"}
_YES_OR_NO = {"true": "1", "false": "0"}  # a stored yes or no comes in both spellings
_NO_ANSWER_CODES = {"0", "7", "8", "9", "97", "98", "99"}
_NO_ANSWER_LABEL = (
    r"(.* )?(missing|unknown|dk|don ?t know|no response|not stated|not reported|niu|"
    r"not in universe|not a de ?jure|tidak tahu|tidak terjawab|manquant|nsp|no sabe)( .*)?"
)


@dataclass(frozen=True)
class GroupColumn:
    """A programme's column for a characteristic, by patterns for its `name` or its `label`.

    `usual` names its codes where the file has no value labels. `levels` gathers many labels into
    a few groups: a pattern for each, in order. `factor` is its all-women factor's column.
    """

    characteristic: str
    name: str
    usual: Mapping[str, str] = field(default_factory=dict)
    label: str | None = None
    levels: Mapping[str, str] = field(default_factory=dict)
    factor: str | None = None


def _code(text: str) -> str:
    number = parse_number(_YES_OR_NO.get(text.strip().lower(), text))
    return number_text(number.value) if number else text.strip()


def _code_order(code: str) -> tuple[float, str]:
    number = parse_number(code)
    return (number.value if number else float("inf"), code)


def _comparison_key(name: str) -> str:
    """A key that is alike for the ways of typing one name.

    Signs stay: "<5" and ">5" are two groups.
    """
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split()).rstrip(". ")


class GroupNames:
    """The groups of a column that holds `texts`. `order` lists them, by their codes."""

    def __init__(
        self,
        values: Values,
        column: str,
        texts: Iterable[str],
        programme_column: GroupColumn | None,
    ) -> None:
        self._values = values
        self._column = column
        self._labels = values.table.value_labels.get(column, {})
        self._recode = values.recodes.get(column, {})
        # Labels are of the file's own codes, and say nothing of new ones.
        self._is_recoded = not all(map(math.isnan, self._recode.values()))
        self._levels = programme_column.levels if programme_column and not self._is_recoded else {}
        self._spellings: dict[str, str] = {}
        answers = [text for text in texts if not self._is_blank(text)]
        codes = sorted(set(map(self._recoded, answers)), key=_code_order)
        usual_names = programme_column.usual if programme_column else {}
        # A file that was coded afresh must not get the programme's names.
        has_usual_codes = set(codes) <= {*usual_names, *_NO_ANSWER_CODES}
        names_its_codes = self._labels or self._is_recoded
        self._usual = usual_names if has_usual_codes and not names_its_codes else {}
        groups = map(self.group_of, sorted(answers, key=self._rank))
        self.order = list(dict.fromkeys(name for name in groups if name))
        usual_order = [*self._levels, *usual_names.values()]
        if {name.lower() for name in self.order} <= set(usual_order):
            self.order.sort(key=lambda name: usual_order.index(name.lower()))

    def _is_blank(self, text: str) -> bool:
        # "None" is an answer to a question on schooling.
        is_empty = is_missing(text) and text.strip().lower() != "none"
        return is_empty or self._values.is_unknown(self._column, text)

    def _recoded(self, text: str) -> str:
        code = _code(text)
        for key in (code, plain_key(code), plain_key(self._labels.get(code, code))):
            if key in self._recode:
                return number_text(self._recode[key])
        return code

    def _rank(self, text: str) -> tuple[float, str]:
        return _code_order(self._recoded(text))

    def group_of(self, text: str) -> str | None:
        """A cell's group, or None if it is blank or unknown."""
        if self._is_blank(text):
            return None
        code = self._recoded(text)
        if self._usual:
            return self._usual.get(code)
        if self._is_recoded:
            return code
        name = self._labels.get(code, code)
        for level, pattern in self._levels.items():
            if re.fullmatch(pattern, heading_words(name)):
                return level
        if re.fullmatch(_NO_ANSWER_LABEL, heading_words(name)):
            return None
        if self._labels and code not in self._labels and parse_number(code):
            return None
        return self._spellings.setdefault(_comparison_key(name), name)

    def code_with_label(self, text: str) -> str:
        """A code with its label, for a message."""
        code = _code(text)
        return f"{code} ({self._labels[code]})" if code in self._labels else excerpt(code, 40)
