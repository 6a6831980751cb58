"""Users' names in print: fonts for their scripts, and no character that would break a file."""

import logging
import re
import threading
from contextlib import suppress
from functools import cache, lru_cache
from pathlib import Path

import matplotlib
from matplotlib import font_manager
from matplotlib.ft2font import FT2Font

from estimators.notices import Notice, warning
from fertility_atlas.results.result import AnalysisResult

_USUAL_FAMILY = "DejaVu Sans"  # it comes with Matplotlib
_CONTROLS = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
_NAMES_QUOTED = 3
_lock = threading.Lock()

# Or else Matplotlib complains on the terminal of every fallback font that has no bold.
logging.getLogger("matplotlib.font_manager").setLevel(logging.ERROR)


def printable(text: str) -> str:
    """The text with a space for each control character, most of which XML forbids."""
    return _CONTROLS.sub(" ", text)


@cache
def _usual_letters() -> frozenset[str]:
    font = FT2Font(str(Path(matplotlib.get_data_path(), "fonts", "ttf", "DejaVuSans.ttf")))
    return frozenset(map(chr, font.get_charmap()))


@cache
def _system_fonts() -> list[str]:
    """The system's font files. Matplotlib's own list lacks any font installed after it."""

    def plain_first(file: str) -> tuple[bool, int, str]:
        name = Path(file).stem.lower()
        return bool(re.search("bold|italic|oblique|light|thin|black", name)), len(name), file

    files = font_manager.findSystemFonts()
    # A "last resort" font claims every letter, and draws each as a box.
    return sorted((file for file in files if "lastresort" not in file.lower()), key=plain_first)


@lru_cache(maxsize=32)
def _letters_of(file: str) -> frozenset[str]:
    with suppress(OSError, RuntimeError):  # a damaged font, or one of bitmaps
        if (font := FT2Font(file)).scalable:
            return frozenset(map(chr, font.get_charmap()))
    return frozenset()


@cache
def _family_of(file: str) -> str:
    font_manager.fontManager.addfont(file)
    return font_manager.ttfFontProperty(FT2Font(file)).name


_font_files_by_letter: dict[str, str | None] = {}  # of every letter that was sought


def _seek_fonts(letters: set[str]) -> None:
    """Note a font for each letter, or None. Those that are in use already are tried first."""
    in_use = [file for file in dict.fromkeys(_font_files_by_letter.values()) if file]
    for file in [*in_use, *_system_fonts()]:
        _font_files_by_letter.update(dict.fromkeys(letters & _letters_of(file), file))
        letters = letters - _font_files_by_letter.keys()
        if not letters:
            return
    _font_files_by_letter.update(dict.fromkeys(letters))


def _files_for(text: str) -> list[str | None]:
    """The font of each letter that the usual one lacks; None where no font has it."""
    letters = {letter for letter in set(text) - _usual_letters() if letter.isprintable()}
    with _lock:
        if new_letters := letters - _font_files_by_letter.keys():
            _seek_fonts(new_letters)
    return [_font_files_by_letter[letter] for letter in sorted(letters)]


def families(text: str) -> list[str]:
    """The usual font, then those of the system that have the text's other letters."""
    return [_USUAL_FAMILY, *(_family_of(file) for file in dict.fromkeys(_files_for(text)) if file)]


def font_warnings(result: AnalysisResult) -> list[Notice]:
    """A warning if no font has the letters of some name, or nothing."""
    names = dict.fromkeys(
        [result.title, result.analysis.source, *result.table["province"], *result.table["name"]]
    )
    if None not in _files_for("".join(names)):
        return []
    unprintable = [printable(name) for name in names if None in _files_for(name)]
    quoted = ", ".join(unprintable[:_NAMES_QUOTED])
    if len(unprintable) > _NAMES_QUOTED:
        quoted += "…"
    return [
        warning(
            "No font on the computer that runs Fertility Atlas has the letters of {names}, so "
            "printed maps and profiles show boxes there. Install a font for that script, such as "
            "Noto Sans, and start Fertility Atlas again.",
            names=quoted,
        )
    ]
