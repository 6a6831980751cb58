"""Whether a file is a source of rates or an auxiliary file, wherever it was put."""

from estimators.notices import Refusal
from fertility_atlas.covariates.people_layout import people_layout
from fertility_atlas.files.table import Table
from fertility_atlas.surveys.catalogue import LAYOUTS
from fertility_atlas.surveys.recognition import guesses
from fertility_atlas.surveys.recognition.programmes.catalogue import programme_of


def is_table_of_people(table: Table) -> bool:
    """Whether a table counts people by age and sex, and has nothing that gives a rate."""
    if programme_of(table):
        return False
    name, setup = guesses.guess_setup(table)
    # Any headings that name age groups pass for rates by age.
    layout = LAYOUTS[name]
    gives_rates = not layout.roles_by_age and setup["columns"].keys() >= set(layout.required)
    return not gives_rates and people_layout(table) is not None


def refuse_table_of_people(table: Table) -> None:
    if is_table_of_people(table):
        raise Refusal(
            "{file} counts people by age and sex, and has no births. Give it as an auxiliary "
            "file, beside a survey or a table of births.",
            file=table.name,
        )


def is_companion(table: Table) -> bool:
    """Whether a table is brought to join a survey: official figures, or births with no women."""
    if programme_of(table):
        return False
    name, setup = guesses.guess_setup(table)
    layout, roles = LAYOUTS[name], setup["columns"].keys()
    has_figures = not roles.isdisjoint({"estimate", "births"})
    return has_figures and not layout.needs_one_of and roles.isdisjoint(layout.one_of)


def could_be_source(table: Table) -> bool:
    """Whether a file plainly holds a fertility rate, or counts of births."""
    if programme_of(table):
        return True
    setup = guesses.guess_setup(table)[1]
    births = setup["columns"].get("births", [])
    return bool(setup["indicator"]) or any(len(column) > 1 for column in births)
