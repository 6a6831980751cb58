"""report.html: one file that opens offline and prints to A4."""

import base64
from dataclasses import dataclass, field
from pathlib import Path

import jinja2
import plotly.graph_objects as go

from fertility_atlas import early_ages, i18n
from fertility_atlas.export import pictures, provenance
from fertility_atlas.figures import comparison, demography, diagnostics, layers, tables
from fertility_atlas.figures.tables import Readable
from fertility_atlas.i18n import _, say, translate
from fertility_atlas.results import findings
from fertility_atlas.results.result import Result

PRIORITY_ROWS, MOST_ROWS = 25, 1000
_MAP_DPI = 200
_ALL_AREAS = (
    "area",
    "name",
    "status",
    "direct",
    "direct_rse",
    "estimate",
    "lower",
    "upper",
    "rse",
    "reliability",
    "M",
    "m",
)


@dataclass(frozen=True)
class Picture:
    png: bytes
    title: str
    caption: str = ""

    @property
    def address(self) -> str:
        return "data:image/png;base64," + base64.b64encode(self.png).decode()


@dataclass(frozen=True)
class Section:
    title: str
    points: list[str] = field(default_factory=list)
    text: list[str] = field(default_factory=list)
    maps: list[Picture] = field(default_factory=list)
    charts: list[Picture] = field(default_factory=list)
    tables: list[Readable] = field(default_factory=list)
    code: str = ""
    kind: str = ""


def _chart(title: str, caption: str, figure: go.Figure) -> Picture:
    return Picture(pictures.chart_picture(figure), title, caption)


def _maps(result: Result) -> list[Picture]:
    views = layers.views(result) if result.geography else {}
    wanted = [name for name in ("categories", "side_p_above_target", "M", "m") if name in views]
    return [
        Picture(pictures.map_picture(result, "png", name, dpi=_MAP_DPI), views[name][0])
        for name in wanted
    ]


def _first(table: Readable, count: int) -> Readable:
    """The first rows, with each interval in one column so that a row fits the page."""
    frame, decimals = table.frame.head(count).copy(), dict(table.decimals)
    cells = Readable(frame, decimals).as_text()
    for prefix, name in {"": _("95% interval"), "rank_": _("Rank's interval")}.items():
        low, high = tables.heading(f"{prefix}lower"), tables.heading(f"{prefix}upper")
        if low in frame:
            frame[low] = cells[low].mask(frame.pop(high).notna(), cells[low] + "–" + cells[high])
            frame = frame.rename(columns={low: name})
            del decimals[low], decimals[high]
    return Readable(frame, decimals)


def _model_sections(result: Result) -> list[Section]:
    grades = {"good": _("Holds"), "caution": _("Caution"), "information": _("Note")}
    compared = ("bisector", "efficiency", "gamma")
    fitted = [tables.coefficients(result)]
    fitted += [tables.selection_path(result)] if result.outcome.path else []
    fitted += [tables.benchmark(result)] if result.benchmark is not None else []
    return [
        Section(
            _("What the model gained"),
            charts=[_chart(*own) for own in comparison.charts(result)],
        ),
        Section(_("Changes of category"), tables=[tables.category_changes(result)]),
        Section(
            _("Diagnostics"),
            points=[f"{grades[check.grade]}: {say(check.verdict)}" for check in result.checks],
            charts=[
                _chart(say(check.title), "", diagnostics.plot(result, check))
                for check in result.checks
                if check.key not in compared
            ],
        ),
        Section(
            _("The fitted model"),
            points=list(map(say, findings.coefficient_sentences(result))),
            tables=fitted,
        ),
    ]


def _age_sections(result: Result) -> list[Section]:
    fitted = result.table["estimate"].dropna()
    if fitted.empty:
        return []
    area = fitted.idxmax()
    curves = {"quadratic_spline": demography.spline_fit, "coale_trussell": demography.marital_curve}
    sections = []
    if draw := curves.get(result.analysis.model.estimator):
        sections.append(
            Section(
                _("Fertility by age"),
                charts=[_chart(result.table["name"][area], "", draw(result, area))],
            )
        )
    if "years" in result.tables and len(result.tables["years"]):
        indices = (
            early_ages.age_indices(result.tables["people"]) if "people" in result.tables else []
        )
        points = [
            _(
                "{name}: {value:.1f} ({verdict})",
                name=own.name,
                value=own.value,
                verdict=own.verdict,
            )
            for own in indices
        ]
        sections.append(
            Section(
                _("Own-children rates by year"),
                points,
                tables=[tables.yearly(early_ages.rates_by_year(result.tables["years"], ["year"]))],
            )
        )
    return sections


def _sections(result: Result) -> list[Section]:
    found = [*findings.findings(result), *filter(None, [findings.against_truth(result)])]
    several, priority = len(result.table) > 1, tables.estimates(result, tables.PRIORITY)
    cut = [
        _("The first {count} areas are shown. estimates.xlsx has them all.", count=MOST_ROWS)
    ] * (len(result.table) > MOST_ROWS)
    sections = [
        Section(_("Findings"), list(map(say, found))),
        Section(_("Warnings"), list(map(say, result.warnings)), kind="warnings"),
        Section(_("Maps"), maps=_maps(result)),
        Section(
            _("Priority list"),
            text=provenance.reading_notes() * several,
            tables=[_first(priority, PRIORITY_ROWS)] * several,
        ),
        *(_model_sections(result) if result.is_modelled else []),
        *_age_sections(result),
        Section(_("Methods"), text=[" ".join(map(say, result.account))]),
        Section(
            _("How the files were read"),
            [say(notice) for notice in result.notices if not notice.is_warning],
        ),
        Section(
            _("Provenance"),
            [provenance.made_by(), *provenance.file_hashes(result)],
            code=result.analysis.to_toml(),
        ),
        Section(
            _("All areas"),
            text=cut,
            tables=[_first(tables.estimates(result, _ALL_AREAS), MOST_ROWS)],
        ),
    ]
    return [
        own for own in sections if own.points or own.text or own.maps or own.charts or own.tables
    ]


def html(result: Result) -> bytes:
    source = Path(__file__).with_name("report.html").read_text(encoding="utf-8")
    template = jinja2.Environment(
        autoescape=True, trim_blocks=True, lstrip_blocks=True
    ).from_string(source)
    facts = [
        _(result.indicator.unit),
        _("Estimate: {method}", method=_(result.method.label)),
        result.analysis.source,
    ]
    return template.render(
        language=i18n.language.get(),
        title=f"{_(result.indicator.name)}: {translate(result.title)}",
        subtitle=" · ".join(filter(None, facts)),
        simulated=_("Simulated data. It says nothing about the real places that it names.")
        * result.analysis.simulated,
        sections=_sections(result),
        area=tables.heading("name"),
    ).encode()
