"""The parts that a report is made of, apart from how HTML or Word sets them."""

from dataclasses import dataclass, field

from fertility_atlas.figures.tables.readable_tables import ReadableTable


@dataclass(frozen=True)
class Picture:
    """A map or a chart as a PNG file. Its title is also its text for a screen reader."""

    png: bytes
    title: str
    caption: str = ""


@dataclass(frozen=True)
class Section:
    """A heading and its parts, in order. `maps` are as wide as the page, and `charts` half."""

    title: str
    points: list[str] = field(default_factory=list)
    text: list[str] = field(default_factory=list)
    maps: list[Picture] = field(default_factory=list)
    charts: list[Picture] = field(default_factory=list)
    tables: list[ReadableTable] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)  # in small print
    code: str = ""
    css_class: str = ""

    @property
    def is_empty(self) -> bool:
        return not (self.points or self.text or self.maps or self.charts or self.tables)


@dataclass(frozen=True)
class Brief:
    """What a report opens with. Each of `pages` starts a sheet of A4."""

    title: str
    subtitle: str
    simulated: str  # the notice of simulated data, if it is
    level_warnings: list[str]  # a heading, then the reasons
    pages: list[list[Section]]

    @property
    def sections(self) -> list[Section]:
        return [section for page in self.pages for section in page]

    @property
    def words(self) -> str:
        """All that its sections say."""
        return " ".join(
            text for part in self.sections for text in (*part.points, *part.text, *part.notes)
        )

    @property
    def picture_titles(self) -> set[str]:
        return {picture.title for section in self.sections for picture in section.maps}


@dataclass(frozen=True)
class Annex:
    """The part of a report that is for a statistician."""

    title: str
    subtitle: str
    sections: list[Section]


@dataclass(frozen=True)
class ReportDocument:
    """A whole report, ready to be set as HTML or for Word."""

    brief: Brief
    annex: Annex
