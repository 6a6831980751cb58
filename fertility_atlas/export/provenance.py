"""Where a result came from, as the report and the workbook both state it."""

import re
import tomllib
from datetime import date
from typing import Any

import tomli_w

from estimators.excerpts import excerpt
from fertility_atlas.figures import style
from fertility_atlas.files.locations import base_name
from fertility_atlas.i18n import _, say, translate
from fertility_atlas.results.result import AnalysisResult
from fertility_atlas.text.method import precision
from fertility_atlas.version import __version__

LONGEST_TITLE = 200  # letters
_PLAIN_ARRAY = re.compile(r'= \[\n((?:    ["\d-].*,\n)+)\]')  # of texts or numbers, one a line


def made_by() -> str:
    """The sentence that gives the product's version and today's date."""
    return _(
        "Made with Fertility Atlas {version} on {date}.",
        version=__version__,
        date=date.today().isoformat(),
    )


def subject(result: AnalysisResult) -> str:
    """The data and the years that a result is about."""
    title = excerpt(translate(result.title), LONGEST_TITLE)
    period = result.problem.evidence.period
    return (
        title
        if title.endswith(f" {style.period_text(period)}")
        else style.with_years(result, title)
    )


def subject_in(place: str, result: AnalysisResult) -> str:
    """The result's subject, led by a place unless its title names that."""
    about = subject(result)
    is_named = re.search(rf"(?<!\w){re.escape(place)}(?!\w)", about, re.IGNORECASE)
    return about if is_named or not place else f"{place} · {about}"


def simulated_notice() -> str:
    return _("Simulated data. It says nothing about the real places that it names.")


def file_hashes(result: AnalysisResult) -> list[str]:
    return [f"{base_name(name)}: SHA-256 {digest}" for name, digest in result.hashes().items()]


def _on_one_line(array: re.Match[str]) -> str:
    items = [line.strip().removesuffix(",") for line in array[1].splitlines()]
    return f"= [{', '.join(items)}]"


def settings(result: AnalysisResult) -> str:
    """The analysis file, with its data files named without the folders of this computer."""
    files = set(result.analysis.files())

    def without_folders(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: without_folders(item) for key, item in value.items()}
        if isinstance(value, list):
            return list(map(without_folders, value))
        return base_name(value) if value in files else value

    text = tomli_w.dumps(without_folders(tomllib.loads(result.analysis.to_toml())))
    return _PLAIN_ARRAY.sub(_on_one_line, text)


def reading_notes(result: AnalysisResult) -> list[str]:
    """The sentences on how to read the table of estimates."""
    return list(map(say, precision.how_to_read(result)))
