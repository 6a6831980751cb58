"""Text and numbers in the reader's language."""

import gettext
import io
import math
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from pathlib import Path
from typing import Any

from estimators.notices import Notice

LANGUAGES = {"en": "English", "id": "Bahasa Indonesia"}
CATALOGUES = Path(__file__).with_name("locale")
_SWAP_MARKS = str.maketrans(".,", ",.")

# A context variable, because each browser session runs in a thread of its own.
language: ContextVar[str] = ContextVar("language", default="en")


@contextmanager
def speaking(code: str) -> Iterator[None]:
    """Use a language, by its code, within the block."""
    token = language.set(code)
    try:
        yield
    finally:
        language.reset(token)


@cache
def _translations(code: str) -> gettext.NullTranslations:
    if code == "en":
        return gettext.NullTranslations()
    from babel.messages import mofile, pofile

    compiled = io.BytesIO()
    with (CATALOGUES / f"{code}.po").open("rb") as source:
        mofile.write_mo(compiled, pofile.read_po(source))
    return gettext.GNUTranslations(io.BytesIO(compiled.getvalue()))


def localise(number: str) -> str:
    """A number that is written like 1,234.5, with the marks of the reader's language."""
    return number.translate(_SWAP_MARKS) if language.get() == "id" else number


def translate(text: str) -> str:
    """A text's translation. It may be a user's own, so it is never used as a template."""
    return _translations(language.get()).gettext(text) if text else ""


def say(notice: Notice) -> str:
    """A notice as a sentence in the reader's language."""
    return notice.render(translate, localise)


def _(template: str, /, **values: Any) -> str:
    """A template in the reader's language, filled with the values."""
    return say(Notice(template, values))


def number(value: float, digits: int) -> str:
    """A number to `digits` decimals, or a dash where there is none."""
    return "–" if math.isnan(value) else localise(f"{value:,.{digits}f}")
