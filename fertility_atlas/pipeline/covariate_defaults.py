"""What an analysis gets unasked, in the dashboard and on the command line alike."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from contextlib import suppress

from estimators.notices import Notice, Refusal, note
from fertility_atlas.covariates import candidates
from fertility_atlas.covariates.auxiliary import Covariates
from fertility_atlas.covariates.pool import FROM_THE_MAP, offered_covariates
from fertility_atlas.files.grid.column_names import PART_SEPARATOR
from fertility_atlas.files.locations import base_name
from fertility_atlas.pipeline.inputs import Inputs
from fertility_atlas.settings.analysis import Analysis
from fertility_atlas.settings.sources import Auxiliary
from geodata.names.spelling import plain_key

_MOST_CANDIDATES = 30  # from one file


class CovariateInputs(Inputs, ABC):
    """Inputs that can be read as covariates. `Preparation` does it."""

    @abstractmethod
    def auxiliary(self, analysis: Analysis, source: Auxiliary) -> Covariates: ...

    @abstractmethod
    def pool(self, analysis: Analysis) -> Covariates: ...


def pool_if_readable(prepared: CovariateInputs, analysis: Analysis) -> Covariates | None:
    """Every covariate that the analysis could use, or None if a file is refused."""
    with suppress(Refusal):
        return prepared.pool(analysis)
    return None


def guessed_auxiliary(
    prepared: CovariateInputs, analysis: Analysis, position: int
) -> tuple[Auxiliary, list[Notice]]:
    """An auxiliary file with its roles, filter, aggregates and names found afresh."""
    source = analysis.auxiliary[position]
    geography = None
    with suppress(Refusal):
        geography = prepared.map_and_notices(analysis)[0]
    others = [
        other
        for index, other in enumerate(analysis.auxiliary)
        if index != position and other.columns
    ]
    pool = pool_if_readable(prepared, analysis.model_copy(update={"auxiliary": others}))
    in_use = set(pool.frame) - set(FROM_THE_MAP) if pool else set()
    settings, notices = candidates.guess_auxiliary_settings(
        prepared.table(source), geography, in_use
    )
    unchanged = source.model_dump(exclude={"columns", "filter", "aggregate", "rename"})
    return Auxiliary.model_validate(unchanged | settings), notices


def _names_asked_for(analysis: Analysis) -> set[str]:
    model, report = analysis.model, analysis.report
    names = [*model.covariates, *model.categorical, model.life_table_level, model.life_expectancy]
    names += [analysis.population, report.published, report.truth]
    names += [name for rule in analysis.derived.values() for name in (rule.of, rule.per)]
    return {plain_key(name) for name in names if isinstance(name, str)}


def with_auxiliary_roles(
    prepared: CovariateInputs, analysis: Analysis
) -> tuple[Analysis, list[Notice]]:
    """The analysis with each auxiliary file set up that names no column of areas.

    What the analyst wrote stands.
    """
    notices = []
    for position, written in enumerate(analysis.auxiliary):
        if written.columns.get("area"):
            continue
        try:
            guessed, filter_notices = guessed_auxiliary(prepared, analysis, position)
        except Refusal:
            continue  # the run reports it, and unfinished work still opens
        names_in_use = _names_asked_for(analysis)
        rename = {
            column: name
            for column, name in guessed.rename.items()
            if names_in_use.isdisjoint(map(plain_key, (column, column.split(PART_SEPARATOR)[-1])))
        }
        changes = {
            "columns": guessed.columns
            | {role: names for role, names in written.columns.items() if names},
            "rename": rename | written.rename,
        }
        if not (written.filter or written.columns.get("year")):
            changes |= {"filter": guessed.filter}
            notices += filter_notices
        source = written.model_copy(
            update=changes | {"aggregate": written.aggregate or guessed.aggregate}
        )
        analysis = analysis.edited({("auxiliary", position): source.model_dump()})
        notices.append(
            note(
                "{file}: the areas were found in “{column}”.",
                file=base_name(source.file),
                column=", ".join(source.columns["area"]),
            )
        )
    return analysis, notices


def file_defaults(
    prepared: CovariateInputs, analysis: Analysis, source: Auxiliary
) -> tuple[list[str], list[Notice]]:
    """The covariates that one file offers to the model, and what to say of the rest."""
    pool = prepared.pool(analysis)
    file_covariates = prepared.auxiliary(analysis, source)
    offered = [
        name
        for name in offered_covariates(pool, analysis)
        if name in file_covariates.frame and name not in file_covariates.head_counts
    ]
    complete, incomplete = candidates.file_candidates(pool, offered)
    if len(complete) > _MOST_CANDIDATES:
        too_many = note(
            "{file} has {count} possible covariates, too many to offer to the model at once. "
            "Choose among them on the Model page.",
            file=base_name(source.file),
            count=len(complete),
        )
        return [], [too_many]
    left_out = note(
        "Not offered to the model as covariates, because some areas lack a value: {names}. To use "
        "one anyway, add it on the Model page.",
        names=incomplete,
    )
    return complete, [left_out] if incomplete else []


def map_defaults(prepared: CovariateInputs, analysis: Analysis) -> list[str]:
    """The covariates that the map offers to the model."""
    with suppress(Refusal):
        geography = prepared.geography(analysis)
        return candidates.default_candidates(pool_if_readable(prepared, analysis), geography)
    return []


def with_default_covariates(
    prepared: CovariateInputs, analysis: Analysis
) -> tuple[Analysis, list[Notice]]:
    """The analysis with the map's and every file's covariates, as after uploading each."""
    for source in analysis.auxiliary:
        prepared.files(source.file)  # a file that is yet to be uploaded is waited for
    names = map_defaults(prepared, analysis)
    notices: list[Notice] = []
    for source in analysis.auxiliary:
        with suppress(Refusal):  # which the run reports
            offered, file_notices = file_defaults(prepared, analysis, source)
            names += offered
            notices += file_notices
    if names:
        notices.append(
            note(
                "Offered to the model as covariates: {names}. To choose others, or none, list "
                "them under model.covariates.",
                names=_distinct(names),
            )
        )
    return analysis.edited({("model", "covariates"): _distinct(names)}), notices


def _distinct(names: Iterable[str]) -> list[str]:
    return list(dict.fromkeys(names))
