"""What the report says after its brief, in order. Its HTML and Word forms only set it."""

from collections.abc import Sequence

from estimators.notices import Notice, Progress, no_progress
from fertility_atlas.export import fonts, provenance
from fertility_atlas.export.report import annex_pictures, annex_tables
from fertility_atlas.export.report.annex_pictures import chart_picture
from fertility_atlas.export.report.brief import brief
from fertility_atlas.export.report.model_annex import model_sections
from fertility_atlas.export.report.parts import Annex, Brief, ReportDocument, Section
from fertility_atlas.figures import labels
from fertility_atlas.figures.chart import Band, TitledChart
from fertility_atlas.figures.charts import age_patterns, curve_data, demography
from fertility_atlas.figures.charts import trends as trend_charts
from fertility_atlas.figures.maps.regions import Region
from fertility_atlas.figures.tables import (
    group_tables,
    readable_tables,
    summary_tables,
    trend_tables,
)
from fertility_atlas.i18n import _, say
from fertility_atlas.pipeline import early_ages
from fertility_atlas.results.result import AnalysisResult
from fertility_atlas.results.summaries import trends
from fertility_atlas.surveys.evidence import WHOLE_SURVEY
from fertility_atlas.text import findings
from fertility_atlas.text import groups as group_text
from fertility_atlas.text import trends as trend_text
from fertility_atlas.text.method import methods

_DONE_WITH_THE_BRIEF, _DONE_BEFORE_THE_MODEL = 0.4, 0.7  # shares of the time to write a report


def _not_in_brief(sentences: Sequence[Notice], opening: Brief) -> list[str]:
    return [text for text in map(say, sentences) if text not in opening.words]


def _provinces_in_view(region: Region) -> Sequence[str] | None:
    return region.provinces if len(region.provinces) == 1 else region.province_filter


def _trend_charts(result: AnalysisResult, region: Region, opening: Brief) -> list[TitledChart]:
    """The region's rate over the years, unless the brief shows all of it."""
    title = _("Over the years")
    # The brief's chart of the years stops where a projection would begin.
    is_in_brief = title in opening.picture_titles and "projected" not in result.table
    if is_in_brief or not trends.has_years(result):
        return []
    chart = trend_charts.whole_trend(result, _provinces_in_view(region))
    if chart is None:
        return []
    if any(isinstance(layer, Band) for layer in chart.layers):
        caption = _("The model's estimate, with its 95% interval.")
    else:
        caption = _("The model's estimate for each province.")
    return [TitledChart(title, f"{caption} {trend_charts.projection_note(result)}".strip(), chart)]


def _modelled_age_charts(result: AnalysisResult, region: Region) -> list[TitledChart]:
    """The region's modelled rates by age, beside the nation's."""
    provinces = _provinces_in_view(region)
    whole = provinces[0] if provinces and len(provinces) == 1 else WHOLE_SURVEY
    with_ages = curve_data.ages_of_provinces(result)
    wholes = [name for name in dict.fromkeys([whole, WHOLE_SURVEY]) if name in with_ages]
    if not wholes:
        return []
    caption = _("The model's estimate, with its 95% interval.")
    return [
        TitledChart(_("Fertility by age"), caption, age_patterns.age_curves(result, [], wholes))
    ]


def _trend_sections(result: AnalysisResult, region: Region, opening: Brief) -> list[Section]:
    sections = [
        Section(
            _("Trends"),
            _not_in_brief(trend_text.sentences(result, region.province_filter), opening),
            maps=annex_pictures.map_pictures(result, ["change"], region),
            charts=list(map(chart_picture, _trend_charts(result, region, opening))),
        )
    ]
    if "change" in result.table:
        stalled = trend_tables.stalled_table(result, region.province_filter)
        if count := len(stalled.frame):
            text = say(trend_text.how_many_stall(result, count))
            table = annex_tables.first_rows(result, stalled, annex_tables.PRIORITY_ROWS)
            sections.append(Section(_("Where it may not have fallen"), text=[text], tables=[table]))
    return sections


def _own_children_section(result: AnalysisResult, region: Region) -> Section:
    """The rates in each year before the census, and how well ages were reported."""
    age_indices = []
    if (people := result.tables.get("people")) is not None:
        in_region = people["area"].isin(region.rows(result.table).index)
        age_indices = early_ages.age_indices(people[in_region])
    points = [
        _(
            "{name}: {value:.1f} ({verdict})",
            name=index.name,
            value=index.value,
            verdict=index.verdict,
        )
        for index in age_indices
    ]
    years = result.poolable("years", ["year", "age"], region.province_filter)
    table = readable_tables.yearly(early_ages.rates_by_year(years, ["year"]))
    return Section(_("Own-children rates by year"), points, tables=[table])


def _age_sections(result: AnalysisResult, region: Region) -> list[Section]:
    estimates = region.rows(result.table)["estimate"].dropna()
    if estimates.empty:
        return []
    sections = []
    highest_area = estimates.idxmax()
    if chart := demography.fitted_curve(result, highest_area):
        name = result.table["name"][highest_area]
        picture = chart_picture(TitledChart(name, "", chart))
        sections.append(Section(_("Fertility by age"), charts=[picture]))
    if "years" in result.tables and len(result.tables["years"]) and not trends.has_years(result):
        sections.append(_own_children_section(result, region))
    return sections


def _groups_section(result: AnalysisResult, region: Region) -> Section:
    title, notes = _("Rates by group"), list(map(say, group_text.notes(result)))
    if table := group_tables.table_of_region(result, region.province_filter):
        return Section(title, tables=[table], notes=notes)
    return Section(title, text=notes if result.groups().table.empty else [])


def _summary_sections(result: AnalysisResult, region: Region) -> list[Section]:
    """The descriptive tables. One province's own figure is in the brief, and makes no table."""
    within = region.province_filter
    provinces = summary_tables.provinces(result, within)
    if provinces and len(provinces.frame) > 1:
        provinces = annex_tables.first_rows(result, provinces, annex_tables.MOST_ROWS)
    else:
        provinces = None
    by_age = summary_tables.by_age(result, within)
    age_charts = list(map(chart_picture, _modelled_age_charts(result, region)))
    age_notes = [_("The table has the data's own figures, with no model.")]
    variables = summary_tables.variables(result, within, plainly=True)
    return [
        Section(_("Provinces"), tables=[provinces] if provinces else []),
        Section(
            _("Women and births by age"),
            charts=age_charts,
            tables=[by_age] if by_age else [],
            notes=age_notes if by_age and age_charts else [],
        ),
        Section(_("Estimates and covariates"), tables=[variables] if variables else []),
    ]


def _method_sections(result: AnalysisResult) -> list[Section]:
    return [
        Section(_("Methods"), list(map(say, methods.what_was_done(result)))),
        Section(_("How the files were read"), list(map(say, methods.how_files_were_read(result)))),
        Section(
            _("Provenance"),
            [provenance.made_by(), *provenance.file_hashes(result)],
            code=provenance.settings(result),
            css_class="whole",
        ),
    ]


def _annex_sections(
    result: AnalysisResult, region: Region, opening: Brief, progress: Progress
) -> list[Section]:
    further_findings = findings.beyond_the_brief(result, region.province_filter)
    warnings = [notice for notice in result.warnings if notice not in result.level_in_doubt]
    warnings += fonts.font_warnings(result)
    sections = [
        Section(_("Further findings"), _not_in_brief(further_findings, opening)),
        Section(_("Warnings"), list(map(say, warnings)), css_class="warnings"),
        *annex_tables.priority_sections(result, region),
        Section(_("Further maps"), maps=annex_pictures.further_maps(result, region)),
        *_summary_sections(result, region),
        _groups_section(result, region),
        *_trend_sections(result, region, opening),
        *_age_sections(result, region),
    ]
    progress(_DONE_BEFORE_THE_MODEL)
    if result.is_modelled:
        sections += model_sections(result, is_of_one_region=bool(region.province_filter))
    sections += [*_method_sections(result), annex_tables.all_areas_section(result, region)]
    return [section for section in sections if not section.is_empty]


def report(
    result: AnalysisResult,
    region: Region,
    progress: Progress = no_progress,
    others: Sequence[AnalysisResult] = (),
) -> ReportDocument:
    """A result's brief and annex. `others` give the brief alone its second indicator."""
    opening = brief(result, region, others)
    progress(_DONE_WITH_THE_BRIEF)
    facts = [
        f"{_(result.indicator.name)}: {_(result.indicator.unit)}",
        provenance.subject_in(region.name, result),
        labels.estimator(result),
    ]
    sections = _annex_sections(result, region, opening, progress)
    annex = Annex(_("Annex for the statistician"), " · ".join(facts), sections)
    return ReportDocument(opening, annex)
