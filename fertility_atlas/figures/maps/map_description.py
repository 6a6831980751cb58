"""What a map shows, apart from how it is drawn: the screen and the printed page share it."""

from dataclasses import dataclass, field

import pandas as pd

from fertility_atlas.figures import style
from fertility_atlas.figures.maps.registers import Completeness

NO_ESTIMATE, TOO_FAR = -1, -2  # fills that are no colour of the view


@dataclass(frozen=True, eq=False)
class Panel:
    """One map of a view."""

    title: str
    fill: pd.Series  # each area's position in the view's colours
    marks: dict[str, pd.Index] = field(default_factory=dict)  # the areas with each kind of mark


@dataclass(frozen=True, eq=False)
class MapView:
    """Panels on one legend, which has `labels` for classes or a `span` for a continuous scale."""

    title: str
    panels: list[Panel]
    colours: list[str]
    labels: list[str] | None = None
    span: tuple[float, float] | None = None
    column: str | None = None  # what is mapped, where that is not an estimate
    note: str = ""
    of_categories: bool = False
    register: Completeness | None = None  # where that is mapped, and not a rate

    def colours_of(self, panel: Panel) -> dict[str, str]:
        """Each area's colour in a panel."""
        palette = dict(enumerate(self.colours))
        palette |= {NO_ESTIMATE: style.NO_ESTIMATE, TOO_FAR: style.WHITE}
        return {area: palette[fill] for area, fill in panel.fill.items()}
