"""What a layout states about one way of reading its files."""

from collections.abc import Callable
from dataclasses import dataclass

from estimators.notices import Notice
from fertility_atlas.surveys.evidence import Evidence
from fertility_atlas.surveys.layout import Request
from fertility_atlas.surveys.route_steps import Reading
from fertility_atlas.surveys.scanning.tabulation import Tabulated


@dataclass(frozen=True)
class Route:
    """One way to get births and exposure out of a file. `account` says it in plain words."""

    read: Callable[[Reading], Evidence]
    account: Callable[[Request], list[Notice]]
    at_10_14: Notice | None = None  # what to know of its rate at those ages
    needs_life_table: bool = False
    counts_recent_births: bool = False  # as women report them
    tabulated: Callable[[Reading], Tabulated] | None = None  # its pass over all women
