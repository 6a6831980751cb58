"""How to read the survey."""

from typing import Literal

from pydantic import Field

from fertility_atlas.settings.base import JointIndicatorKey, Year
from fertility_atlas.settings.model import FileOrSource
from fertility_atlas.settings.sidecars import sidecar_of
from fertility_atlas.settings.sources import TableFile


class Survey(TableFile):
    """A table [survey]: a source of births, and how to read it."""

    layout: str | None = None  # left out, the file is recognised
    programme: str | None = None
    year: Year | None = None
    indicator: JointIndicatorKey | None = None  # of a table with no ages
    reference: bool = False  # among several sources, this one sets the level
    # Of the dates. Left out, it is told from the file.
    calendar: Literal["gregorian", "ethiopian", "nepali", "persian", "thai"] | None = None
    births: FileOrSource = None
    marital_method: Literal["exposure", "open_interval"] = "exposure"
    variance: Literal["linearised", "jackknife", "independent_ages"] = "linearised"
    reference_months: float | None = Field(default=None, gt=0, le=180)
    births_months: float = Field(default=12, gt=0, le=180)
    multiplier: float = Field(default=1, gt=0, le=2)
    shift_ages: bool = False
    rse_unit: Literal["percent", "fraction"] | None = None
    invalid_rows: Literal["refuse", "leave_out"] = "refuse"
    clusters: TableFile | None = None

    @property
    def sources(self) -> list[TableFile]:
        """Its tables, and after them any file that one of these needs beside it."""
        tables = [source for source in (self, self.births, self.clusters) if source]
        sidecars = filter(None, (sidecar_of(source.file) for source in tables))
        return [*tables, *(TableFile(file=name) for name in sidecars)]
