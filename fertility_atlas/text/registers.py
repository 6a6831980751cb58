"""How complete a register of births is, in words."""

import pandas as pd

from estimators.notices import Notice, note
from fertility_atlas.text.wording import join_sentences


def _percent(share: float) -> Notice:
    return Notice("{share:.0%}", {"share": share})


def what_is_mapped(files: str, is_year_in_view: bool) -> Notice:
    """The caption of the map of a register's completeness."""
    another_year = note(
        "The register does not cover the year in view, so its nearest year is shown."
    )
    return join_sentences(
        None if is_year_in_view else another_year,
        note(
            "Births in {files}, as a share of those that the model expects. Over 100% can mean "
            "that mothers come from other areas.",
            files=files,
        ),
    )


def completeness(rows: pd.DataFrame, year: int) -> Notice:
    """How complete the register is overall, and where least.

    `rows` are one year's of `sources.completeness`.
    """
    if rows.empty:
        return note("The register has no births of {year} for these areas.", year=str(year))
    overall = note(
        "In {year}, the register holds about {share} of the births that the model expects.",
        year=str(year),
        share=_percent(rows["registered"].sum() / rows["expected"].sum()),
    )
    if len(rows) == 1:
        return overall
    lowest = rows.iloc[rows["estimate"].argmin()]
    least_complete = note(
        "It is least complete in {name} ({share}; 95% interval {lower} to {upper}).",
        name=lowest["name"],
        share=_percent(lowest["estimate"]),
        lower=_percent(lowest["lower"]),
        upper=_percent(lowest["upper"]),
    )
    return join_sentences(overall, least_complete)
