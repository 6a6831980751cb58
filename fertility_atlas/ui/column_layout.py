"""Laying things out in rows of equal columns."""

from collections.abc import Iterator, Sequence
from typing import Any, Literal, TypeVar

import streamlit as st

Item = TypeVar("Item")


def cells(
    items: Sequence[Item], per_row: int, alignment: Literal["top", "bottom"] = "top"
) -> Iterator[tuple[Any, Item]]:
    """Each item with the cell to draw it in. A row is added to the page when it is reached."""
    for start in range(0, len(items), per_row):
        columns = st.columns(per_row, vertical_alignment=alignment)
        yield from zip(columns, items[start : start + per_row], strict=False)
