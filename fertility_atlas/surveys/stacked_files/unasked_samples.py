"""Samples of a stacked file that did not ask the question on births."""

from estimators.notices import Notice, warning
from fertility_atlas.files.filtered_rows import kept_rows, without_filter_on
from fertility_atlas.files.parsing.numbers import is_missing
from fertility_atlas.files.table import Table
from fertility_atlas.settings.survey import Survey

QUESTIONS = ("births", "mother_line")  # roles
_MANY_ROWS = 300  # so many people never all give one answer


def samples_without(table: Table, sample_column: str, question: str) -> list[str]:
    """The samples in which a column is blank, or holds one code, such as “not in universe”."""
    if sample_column == question:
        return []
    unasked = []
    for sample, counts in table.tally([sample_column, question]).groupby(level=0):
        answers = [text for text in counts.index.get_level_values(1) if not is_missing(text)]
        if sample and (not answers or (len(answers) == 1 and counts.sum() >= _MANY_ROWS)):
            unasked.append(str(sample))
    return unasked


def unasked_notices(table: Table, survey: Survey, required: tuple[str, ...]) -> list[Notice]:
    """Warn of the samples that were left out because they lack a question the layout needs."""
    if not survey.columns.get("year"):
        return []
    (year_column,) = table.resolve(survey.columns["year"])
    if len(table.tally([year_column])) == 1:
        return []
    samples_read = set(kept_rows(table, survey).tally([year_column]).index.get_level_values(0))
    rows = kept_rows(table, without_filter_on(table, survey, year_column))
    notices = []
    for role in set(QUESTIONS).intersection(required, survey.columns):
        (question,) = table.resolve(survey.columns[role])
        unasked = samples_without(rows, year_column, question)
        samples = [sample for sample in unasked if sample not in samples_read]
        if samples:
            notices.append(
                warning(
                    "{file}: “{column}” was not asked in {years}, so {count:sample was|samples "
                    "were} left out.",
                    file=table.name,
                    column=question,
                    years=samples,
                    count=len(samples),
                )
            )
    return notices
