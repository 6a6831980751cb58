"""How complete a register of births is: what its map shows and says, and its table."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from fertility_atlas.figures.maps.regions import Region
from fertility_atlas.figures.tables.readable_tables import ReadableTable, heading, readable_table
from fertility_atlas.i18n import _, number, say
from fertility_atlas.results.result import AnalysisResult
from fertility_atlas.results.summaries import sources
from fertility_atlas.text import registers as register_text

# In whole percent, as they are printed: the first share of each class but the lowest.
_CLASS_STARTS = (60, 75, 90, 111)
_ABOUT_COMPLETE = _CLASS_STARTS.index(90) + 1
# After ColorBrewer's BrBG.
# The darker the brown, the more births are missing. White and grey mean other things on a map.
COLOURS = ["#7f3b08", "#e08214", "#fee0b6", "#5ab4ac", "#542788"]


def class_names() -> list[str]:
    return [_("Under 60%"), "60–74%", "75–89%", _("90–110%: about complete"), _("Over 110%")]


def percent(share: float) -> str:
    return f"{number(100 * share, 0)}%"


@dataclass(frozen=True, eq=False)
class Completeness:
    """One register in one year. `rows` are those of `sources.completeness`, by area."""

    files: str
    year: int
    is_year_in_view: bool
    rows: pd.DataFrame

    def within(self, result: AnalysisResult, region: Region) -> pd.DataFrame:
        """The rows of a region's mapped areas, the least complete first."""
        areas = region.rows(result.table).index
        areas = areas[~result.flagged("extrapolated")[areas]]
        return self.rows[self.rows.index.isin(areas)].sort_values("estimate", kind="stable")

    @property
    def classes(self) -> pd.Series:
        """Each area's position in `COLOURS` and `class_names`."""
        shares = np.round(100 * self.rows["estimate"])
        return pd.Series(np.digitize(shares, _CLASS_STARTS), self.rows.index)

    @property
    def could_be_complete(self) -> pd.Series:
        """Whether each area looks short of births, though its 95% interval reaches 100%."""
        return (self.classes < _ABOUT_COMPLETE) & (self.rows["upper"] >= 1)

    def note(self) -> str:
        return say(register_text.what_is_mapped(self.files, self.is_year_in_view))

    def details(self, area: str) -> list[str]:
        """Short lines on an area, apart from its share."""
        if area not in self.rows.index:
            return [_("Not in the register")]
        row = self.rows.loc[area]
        return [
            f"{_('95% interval')}: {percent(row['lower'])} – {percent(row['upper'])}",
            _(
                "Births: {registered} registered, about {expected} expected",
                registered=number(row["registered"], 0),
                expected=number(float(f"{row['expected']:.3g}"), 0),
            ),
        ]

    def share(self, area: str) -> str:
        """The share of an area's births that are registered, as it is printed."""
        return percent(self.rows["estimate"][area]) if area in self.rows.index else "–"

    def headline(self, result: AnalysisResult, region: Region) -> str:
        return say(register_text.completeness(self.within(result, region), self.year))


def in_view(result: AnalysisResult) -> dict[str, Completeness]:
    """Each register in the last reported year, or in its own nearest; by the key of its map."""
    table = sources.completeness(result)
    if table is None:
        return {}
    period = result.problem.evidence.period
    registers = {}
    for position, (files, rows) in enumerate(table.dropna(subset="estimate").groupby("source")):
        years = sorted(set(rows["year"]), reverse=True)
        reported_years = [year for year in years if year in period]
        year = min(reported_years or years, key=lambda year: abs(year - max(period)))
        key = f"completeness {position + 1}" if position else "completeness"
        year_rows = rows[rows["year"] == year].set_index("area")
        registers[key] = Completeness(str(files), int(year), bool(reported_years), year_rows)
    return registers


def table(result: AnalysisResult) -> ReadableTable | None:
    """The table of every register, area and year, or None without a register."""
    rows = sources.completeness(result)
    if rows is None:
        return None
    return readable_table(
        [
            (heading("area"), rows["area"], None),
            (heading("name"), result.table["name"][rows["area"]], None),
            (_("Source"), rows["source"], None),
            (_("Year"), rows["year"].astype(str), None),
            (_("Births registered"), rows["registered"], 0),
            (heading("expected"), rows["expected"], 0),
            (_("Completeness (%)"), 100 * rows["estimate"], 0),
            (heading("lower"), 100 * rows["lower"], 0),
            (heading("upper"), 100 * rows["upper"], 0),
        ]
    )
