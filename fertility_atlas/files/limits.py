"""How large a file may be. Each limit is far above what a statistical office brings."""

from estimators.notices import Refusal

# The limit on uploads is in .streamlit/config.toml.
UNPACKED_BYTES = 8_000_000_000
UNPACKED_IN_MEMORY_BYTES = 1_000_000_000  # spreadsheets and boundaries
COLUMNS = 20_000
LINE_CHARACTERS = 2_000_000
SHEET_CELLS = 30_000_000
AREA_LEVEL_ROWS = 2_000_000
AREAS = 150_000
VERTICES = 20_000_000


def check_columns(name: str, count: int) -> None:
    if count > COLUMNS:
        raise Refusal(
            "{file} has {count} columns, and the limit is {limit}. Save a copy with only the "
            "columns that you need.",
            file=name,
            count=count,
            limit=COLUMNS,
        )


def check_cells(name: str, count: int) -> None:
    if count > SHEET_CELLS:
        raise Refusal(
            "A table in {file} spans more than {limit} cells. Delete stray cells far from it, or "
            "save only the columns that you need, as CSV.",
            file=name,
            limit=SHEET_CELLS,
        )


def check_area_level_rows(name: str, count: int) -> None:
    if count > AREA_LEVEL_ROWS:
        raise Refusal(
            "{file} has more than {limit} rows, too many for a table of areas. If it has a row "
            "for each person, say so under “What is a row?” (in an analysis file: layout).",
            file=name,
            limit=AREA_LEVEL_ROWS,
        )


def check_areas(name: str, count: int) -> None:
    if count > AREAS:
        raise Refusal(
            "{file} has {count} different areas, and the limit is {limit}. Check the area column.",
            file=name,
            count=count,
            limit=AREAS,
        )


def check_unpacked(name: str, size: int, limit: int) -> None:
    if size > limit:
        raise Refusal(
            "{file} holds about {size} MB of data or more, and the limit for this kind of file is "
            "{limit} MB. Keep only what you need, or save a table as CSV or Parquet.",
            file=name,
            size=size // 10**6,
            limit=limit // 10**6,
        )


def check_vertices(name: str, count: int) -> None:
    if count > VERTICES:
        raise Refusal(
            "The outlines in {file} have about {count} points (vertices), and the limit is "
            "{limit}. Simplify them first, in QGIS for example.",
            file=name,
            count=count,
            limit=VERTICES,
        )
