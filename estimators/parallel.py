"""Sharing array work among the cores.

The work is cut in the same way on every machine, so the numbers do not depend on how many cores
it has. The linear algebra library's own threads are no substitute: they keep a core busy while
they wait, which slows everything when several analyses run at once.
"""

import os
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import numpy as np

Item = TypeVar("Item")

_MOST_THREADS = 4
_BLOCK_BYTES = 1_000_000  # about what a core's cache holds


def for_each(task: Callable[[Item], None], items: Iterable[Item]) -> None:
    """Do `task` on every item, side by side. No thread outlives it, so a process may fork."""
    with ThreadPoolExecutor(min(os.cpu_count() or 1, _MOST_THREADS)) as pool:
        list(pool.map(task, items))


def matrices_by_area(
    shape: tuple[int, ...], for_areas: Callable[[slice], np.ndarray]
) -> np.ndarray:
    """An array of areas × rows × columns, whose blocks of areas `for_areas` computes."""
    matrices = np.empty(shape)
    block_size = max(_BLOCK_BYTES // max(matrices[:1].nbytes, 1), 1)
    if len(matrices) <= block_size:
        return for_areas(slice(None))

    def fill(start: int) -> None:
        block = slice(start, start + block_size)
        matrices[block] = for_areas(block)

    for_each(fill, range(0, len(matrices), block_size))
    return matrices
