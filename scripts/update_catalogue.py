"""Bring fertility_atlas/locale/id.po up to date with the source's messages.

Run it after changing any visible text, then translate the entries that it leaves empty.
"""

import ast
from pathlib import Path

from babel.messages import Catalog, pofile

ROOT = Path(__file__).resolve().parents[1]
CATALOGUE = ROOT / "fertility_atlas" / "locale" / "id.po"
# Functions and exceptions whose first argument is a message.
MARKERS = (
    "_",
    "N_",
    "note",
    "warning",
    "Refusal",
    "AmbiguousFile",
    "InvalidRows",
    "MissingFile",
    "NoProjection",
    "NeedsBirths",
    "NeedsBoundaries",
    "NeedsWomen",
)


def messages() -> list[str]:
    """Every message template in the source, in the catalogue's order."""
    sources = [
        path
        for folder in ("estimators", "fertility_atlas", "pages")
        for path in sorted((ROOT / folder).rglob("*.py"))
    ]
    calls = (
        node
        for path in sources
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.Call) and getattr(node.func, "id", None) in MARKERS and node.args
    )
    templates = (call.args[0].value for call in calls if isinstance(call.args[0], ast.Constant))
    return sorted(set(map(str, templates)), key=lambda message: (message.casefold(), message))


def translations() -> dict[str, str]:
    with CATALOGUE.open("rb") as file:
        return {str(entry.id): str(entry.string) for entry in pofile.read_po(file) if entry.id}


def write(translation_by_message: dict[str, str]) -> None:
    """Write the catalogue anew. A message with no translation gets an empty entry."""
    catalogue = Catalog("id")
    for message in messages():
        catalogue.add(message, translation_by_message.get(message, "")).flags.clear()
    with CATALOGUE.open("wb") as file:
        file.write(_HEADER.encode())
        pofile.write_po(file, catalogue, width=100, omit_header=True)


_HEADER = """# Bahasa Indonesia, translated by a language model.
msgid ""
msgstr ""
"Language: id\\n"
"Content-Type: text/plain; charset=utf-8\\n"

"""

if __name__ == "__main__":
    write(translations())
