"""What the report says after its brief, in order. Its HTML and Word forms only set it."""

from collections.abc import Sequence
from dataclasses import replace

from estimators.indicators import TFR
from estimators.notices import Notice, Progress, no_progress
from fertility_atlas.export import fonts, pictures, provenance
from fertility_atlas.export.report.brief import brief
from fertility_atlas.export.report.model_annex import chart, model_sections
from fertility_atlas.export.report.parts import Annex, Brief, Picture, ReportDocument, Section
from fertility_atlas.figures import labels
from fertility_atlas.figures.charts import demography, groups
from fertility_atlas.figures.charts import trends as trend_figures
from fertility_atlas.figures.maps import layers, registers
from fertility_atlas.figures.maps.regions import Region
from fertility_atlas.figures.profiles import profile_parts
from fertility_atlas.figures.tables import readable_tables, summary_tables
from fertility_atlas.figures.tables.readable_tables import ReadableTable
from fertility_atlas.i18n import _, say
from fertility_atlas.pipeline import early_ages
from fertility_atlas.results.result import AnalysisResult
from fertility_atlas.results.summaries import trends
from fertility_atlas.text import findings
from fertility_atlas.text import groups as group_text
from fertility_atlas.text import trends as trend_text
from fertility_atlas.text.method import methods
from fertility_atlas.text.wording import REPLACEMENT

PRIORITY_ROWS, MOST_ROWS = 25, 1000
_MAP_DPI = 200
_DONE_WITH_THE_BRIEF, _DONE_BEFORE_THE_MODEL = 0.4, 0.7  # shares of the time to write a report
_ALL_AREAS = (
    "area",
    "name",
    "province",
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


def _unsaid(sentences: Sequence[Notice], opening: Brief) -> list[str]:
    return [text for text in map(say, sentences) if text not in opening.words]


def _map(result: AnalysisResult, view: layers.MapView, region: Region, title: str) -> Picture:
    page = pictures.view_page(result, view, region, titled=False)
    return Picture(pictures.picture(page, dpi=_MAP_DPI), title)


def _maps(result: AnalysisResult, names: Sequence[str], region: Region) -> list[Picture]:
    """Those that the result has. A map of one colour says no more than a sentence does."""
    offers = layers.offered_maps(result) if result.geography else {}
    views = {name: offers[name].make(layers.MapChoices(region)) for name in names if name in offers}
    return [
        _map(result, view, region, offers[name].name)
        for name, view in views.items()
        if view.register or view.panels[0].fill[lambda fill: fill >= 0].nunique() > 1
    ]


def _further_maps(result: AnalysisResult, region: Region) -> list[Picture]:
    """The brief has the map of the estimates' categories."""
    finer = ["continuous"] if layers.finer_scale_offer(result, region) else []
    names = [*finer, "side_p_above_target", "M", "m", *registers.in_view(result)]
    found = _maps(result, names, region)
    if result.geography and (offer := layers.offered_maps(result)["categories"]).has_direct:
        both = offer.make(layers.MapChoices(region, beside=True))
        direct = both.panels[1]
        if (direct.fill >= 0).any():
            view = replace(both, panels=[direct], note="")
            found.append(_map(result, view, region, direct.title))
    return found


def _first(result: AnalysisResult, table: ReadableTable, count: int) -> ReadableTable:
    """The first rows, with each interval in one column so that a row fits the page."""
    frame, decimals = table.frame.head(count).copy(), dict(table.decimals)
    cells = ReadableTable(frame, decimals).as_text()
    for prefix, name in {"": _("95% interval"), "rank_": _("Rank's interval")}.items():
        low, high = (
            readable_tables.heading(f"{prefix}lower"),
            readable_tables.heading(f"{prefix}upper"),
        )
        if low in frame:
            frame[low] = cells[low].mask(frame.pop(high).notna(), cells[low] + "–" + cells[high])
            frame = frame.rename(columns={low: name})
            del decimals[low], decimals[high]
    if (chance := labels.chance_above(result)) in frame:
        frame[chance] = frame[chance].map(profile_parts.chance_text)
        del decimals[chance]
    return ReadableTable(frame, decimals)


def _trend_sections(result: AnalysisResult, region: Region, opening: Brief) -> list[Section]:
    stalled = (
        trend_figures.stalled_table(result, region.province_filter)
        if "change" in result.table
        else None
    )
    # The brief's chart of the years stops where a projection would begin.
    drawn = set() if "projected" in result.table else opening.picture_titles
    provinces = region.provinces if len(region.provinces) == 1 else region.province_filter
    charts = [each for each in trend_figures.charts(result, provinces) if each[0] not in drawn]
    count = len(stalled.frame) if stalled else 0
    return [
        Section(
            _("Trends and age patterns"),
            _unsaid(trend_text.sentences(result, region.province_filter), opening),
            maps=_maps(result, ["change"], region),
            charts=[chart(*each) for each in charts],
        ),
        *(
            [
                Section(
                    _("Where it has not fallen"),
                    text=[say(trend_text.how_many_stall(result, count))],
                    tables=[_first(result, stalled, PRIORITY_ROWS)],
                )
            ]
            if stalled and count
            else []
        ),
    ]


def _age_sections(result: AnalysisResult, region: Region) -> list[Section]:
    fitted = region.rows(result.table)["estimate"].dropna()
    if fitted.empty:
        return []
    area = fitted.idxmax()
    curves = {"quadratic_spline": demography.spline_fit, "coale_trussell": demography.marital_curve}
    sections = []
    if draw := curves.get(result.analysis.model.estimator):
        sections.append(
            Section(
                _("Fertility by age"),
                charts=[chart(result.table["name"][area], "", draw(result, area))],
            )
        )
    if "years" in result.tables and len(result.tables["years"]) and not trends.has_years(result):
        years, indices = result.poolable("years", ["year", "age"], region.province_filter), []
        if (people := result.tables.get("people")) is not None:
            in_region = people["area"].isin(region.rows(result.table).index)
            indices = early_ages.age_indices(people[in_region])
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
                tables=[readable_tables.yearly(early_ages.rates_by_year(years, ["year"]))],
            )
        )
    return sections


def _groups(result: AnalysisResult, region: Region) -> Section:
    title, notes = _("Rates by group"), list(map(say, group_text.notes(result)))
    if table := groups.table(result, region.province_filter):
        return Section(title, tables=[table], notes=notes)
    return Section(title, text=notes if result.groups().table.empty else [])


def _lowest(result: AnalysisResult, region: Region, ranked: ReadableTable) -> list[ReadableTable]:
    """The other end of a list that is cut short, where some TFR is below replacement."""
    if result.indicator is not TFR or readable_tables.heading("rank") not in ranked.frame:
        return []
    rows = ranked.frame.dropna(subset=readable_tables.heading("rank")).iloc[::-1]
    left_out = len(rows) - PRIORITY_ROWS
    if left_out <= 0 or region.rows(result.table)["estimate"].min() >= REPLACEMENT:
        return []
    return [_first(result, replace(ranked, frame=rows), min(left_out, PRIORITY_ROWS))]


def _summary_sections(result: AnalysisResult, region: Region) -> list[Section]:
    """One province's own figure is in the brief, and makes no table."""
    provinces = summary_tables.provinces(result, region.province_filter)
    found = {
        _("Provinces"): provinces if provinces and len(provinces.frame) > 1 else None,
        _("Women and births by age"): summary_tables.by_age(result, region.province_filter),
        _("Estimates and covariates"): summary_tables.variables(
            result, region.province_filter, plainly=True
        ),
    }
    return [Section(title, tables=[table]) for title, table in found.items() if table]


def _all_areas(result: AnalysisResult, region: Region) -> Section:
    """In the order of their codes, to be looked up; or the highest, if they are too many."""
    rows = region.rows(result.table)
    has_room = result.is_official and rows["province"].nunique() > 1
    columns = [name for name in _ALL_AREAS if has_room or name != "province"]
    table, text = readable_tables.estimates(result, columns, region.province_filter), []
    if len(rows) > MOST_ROWS:
        text = [
            _("The first {count} areas are shown. estimates.xlsx has them all.", count=MOST_ROWS)
        ]
    elif (code := readable_tables.heading("area")) in table.frame:
        table = replace(table, frame=table.frame.sort_values(code))
    return Section(
        region.name or _("All areas"), text=text, tables=[_first(result, table, MOST_ROWS)]
    )


def _sections(
    result: AnalysisResult, region: Region, opening: Brief, progress: Progress
) -> list[Section]:
    within = region.province_filter
    found = _unsaid(findings.beyond_the_brief(result, within), opening)
    count = len(region.rows(result.table))
    several = region.rows(result.table)["province"].nunique() > 1
    columns = [name for name in readable_tables.PRIORITY if several or name != "province"]
    priority = readable_tables.estimates(result, columns, within)
    of_all = _("From here on, the report is about the model, which was fitted to all areas.")
    other_warnings = [notice for notice in result.warnings if notice not in result.level_in_doubt]
    other_warnings += fonts.font_warnings(result)
    sections = [
        Section(_("Further findings"), found),
        Section(_("Warnings"), list(map(say, other_warnings)), kind="warnings"),
        Section(
            _("Priority list"),
            text=provenance.reading_notes(result) if count > 1 else [],
            tables=[_first(result, priority, PRIORITY_ROWS)] if count > 1 else [],
        ),
        Section(_("Priority list, lowest first"), tables=_lowest(result, region, priority)),
        Section(_("Further maps"), maps=_further_maps(result, region)),
        *_summary_sections(result, region),
        _groups(result, region),
        *_trend_sections(result, region, opening),
        *_age_sections(result, region),
    ]
    progress(_DONE_BEFORE_THE_MODEL)
    if result.is_modelled:
        sections += model_sections(result, [of_all] if within else [])
    sections += [
        Section(_("Methods"), text=[" ".join(map(say, methods.what_was_done(result)))]),
        Section(
            _("How the files were read"),
            list(map(say, methods.how_files_were_read(result))),
        ),
        Section(
            _("Provenance"),
            [provenance.made_by(), *provenance.file_hashes(result)],
            code=provenance.settings(result),
            kind="whole",
        ),
        _all_areas(result, region),
    ]
    return [section for section in sections if not section.is_empty]


def report(
    result: AnalysisResult,
    region: Region,
    progress: Progress = no_progress,
    others: Sequence[AnalysisResult] = (),
) -> ReportDocument:
    """`others` give the brief its second indicator. The annex is about `result` alone."""
    opening = brief(result, region, others)
    progress(_DONE_WITH_THE_BRIEF)
    facts = [
        f"{_(result.indicator.name)}: {_(result.indicator.unit)}",
        provenance.subject_in(region.name, result),
        labels.estimates_and_method(result),
    ]
    sections = _sections(result, region, opening, progress)
    return ReportDocument(
        opening, Annex(_("Annex for the statistician"), " · ".join(facts), sections)
    )
