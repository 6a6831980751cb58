"""Messages for the analyst, kept as template and values so that they can be translated later.

A template takes `{name}`, a number format as in `{name:.2f}`, or a count with its noun as in
`{name:area|areas}`. A value may be text, a number, another notice or a list of these.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from numbers import Integral, Real
from typing import Any

LISTED = 5
_FIELD = re.compile(r"\{(\w+)(?::([+]?\.\d[fg%]|[^{}|]*\|[^{}|]*))?\}")

Progress = Callable[[float], None]


def no_progress(_share: float) -> None:
    """The progress callback of a caller who is not watching."""


def N_(template: str) -> str:
    """Mark text for the translation catalogue, to be translated where it is shown."""
    return template


@dataclass(frozen=True)
class Notice:
    """A message as its English template and the values of its fields."""

    template: str
    values: dict[str, Any] = field(default_factory=dict)
    is_warning: bool = False

    def __str__(self) -> str:
        return self.render(str, str)

    def render(self, translate: Callable[[str], str], localise: Callable[[str], str]) -> str:
        """The text, with templates passed through `translate` and numbers through `localise`."""

        def show(value: Any, style: str = "") -> str:
            if isinstance(value, Notice):
                return value.render(translate, localise)
            if isinstance(value, list | tuple):
                if len(value) <= LISTED + 1:  # the last item is as short as "and 1 more"
                    return ", ".join(map(show, value))
                first, rest = value[:LISTED], value[LISTED:]
                return show(note("{items} and {count} more", items=first, count=len(rest)))
            if "|" in style:
                singular, plural = style.split("|")
                return f"{show(value)} {singular if value == 1 else plural}"
            if isinstance(value, Real):
                sign = "+" if style.startswith("+") else ""
                style = style.removeprefix("+")
                default = "d" if isinstance(value, Integral) else "g"
                return localise(format(value, f"{sign},{style or default}"))
            return str(value)

        return _FIELD.sub(
            lambda match: show(self.values.get(match[1], match[0]), match[2] or ""),
            translate(self.template),
        )


def note(template: str, /, **values: Any) -> Notice:
    return Notice(template, values)


def warning(template: str, /, **values: Any) -> Notice:
    return Notice(template, values, is_warning=True)


class Refusal(Exception):
    """The input cannot give a trustworthy answer. The message names the cause and the remedy."""

    def __init__(self, template: str, /, **values: Any) -> None:
        self.notice = Notice(template, values, is_warning=True)
        super().__init__(str(self.notice))
