"""The covariates on offer: from the files, from the map, and derived from those."""

import difflib
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from estimators.excerpts import excerpt
from estimators.notices import N_, Notice, Refusal, warning
from fertility_atlas.covariates.auxiliary import Covariates, joint_child_woman_ratio
from fertility_atlas.covariates.people import CHILD_WOMAN_RATIO
from fertility_atlas.files.grid.column_names import PART_SEPARATOR
from fertility_atlas.settings.analysis import Analysis
from fertility_atlas.settings.sources import Derived
from geodata.geography import FROM_STATISTICS, Geography
from geodata.names.spelling import plain_key

FROM_THE_MAP = {
    "log_density": N_("log of people per km² (Kemendagri, 2025)"),
    "urban_villages_pct": N_("% of villages that are kelurahan (Kemendagri, 2025)"),
    "log_people_per_village": N_("log of people per village (Kemendagri, 2025)"),
    "elevation": N_("metres above the sea, near the capital"),
    "log_area": N_("log of the land area"),
    "city": N_("1 for a city, 0 for a regency"),
    "longitude": N_("longitude of the centre"),
    "latitude": N_("latitude of the centre"),
}


def respell_areas(frame: pd.DataFrame, areas: pd.Index) -> pd.DataFrame:
    """The frame with its areas spelled as in `areas`.

    With no map, two files may spell an area with different case or zeros.
    """
    spelling = {plain_key(area): area for area in areas}
    return frame.rename(index=lambda area: spelling.get(plain_key(area), area))


def covariates_at_year(parts: Sequence[Covariates], year: int | None) -> list[Covariates]:
    """Each file as of a year. Tables of people give one child-woman ratio: the nearest."""
    parts = [part.at(year) for part in parts]
    tables = [part.people for part in parts if part.people is not None]
    parts_with_ratio = [
        part for part in parts if part.people is not None and CHILD_WOMAN_RATIO in part.frame
    ]
    if len(tables) < 2 or not parts_with_ratio:
        return parts
    return [
        replace(part, frame=part.frame.drop(columns=CHILD_WOMAN_RATIO))
        if part in parts_with_ratio
        else part
        for part in parts
    ] + [Covariates(joint_child_woman_ratio(tables, year))]


def join_covariates(
    parts: Sequence[Covariates], areas: pd.Index, geography: Geography | None
) -> Covariates:
    """The covariates of all the files and of the map, in one table. A name that two files share is
    refused if it is used.
    """
    joined = pd.DataFrame(index=areas)
    problems: dict[str, Refusal] = {}
    column_warnings: dict[str, list[Notice]] = {}
    labels: dict[str, str] = {}
    for part in parts:
        frame = (part.frame if geography else respell_areas(part.frame, areas)).reindex(areas)
        problems |= part.problems
        shared_names = frame.columns.intersection(joined.columns)
        for name in shared_names:
            if not frame[name].equals(joined[name]):
                problems[name] = Refusal(
                    "Two files have a column “{name}”, with different values. Rename it in one "
                    "of them.",
                    name=name,
                )
        joined = pd.concat([joined, frame.drop(columns=shared_names)], axis=1)
        column_warnings |= part.column_warnings
        labels |= part.labels
    if geography:
        # A file's own “Elevation” is what its analyst means by “elevation”.
        spellings = {name.split(PART_SEPARATOR)[-1].casefold() for name in joined}
        taken = [*joined, *spellings.intersection(FROM_STATISTICS)]
        from_map = geography.covariates.drop(columns=taken, errors="ignore")
        joined = pd.concat([joined, from_map.reindex(areas)], axis=1)
    return Covariates(joined, problems, column_warnings, labels)


def column_named(pool: Covariates, name: str) -> str:
    """The column that `name` means, whatever its case."""
    names = list(pool.frame.columns)
    if name in names:
        return name
    matching_columns = [
        column
        for column in names
        if plain_key(name) in (plain_key(column), plain_key(column.split(PART_SEPARATOR)[-1]))
    ]
    if len(matching_columns) > 1:
        raise Refusal(
            "“{name}” may mean several covariates: {columns}. Write the whole name of one.",
            name=name,
            columns=[f"“{column}”" for column in matching_columns],
        )
    if not names:
        raise Refusal(
            "There is no covariate “{name}”, nor any other. Add the auxiliary file that has it.",
            name=name,
        )
    if not matching_columns:
        raise Refusal(
            "There is no covariate “{name}” in the files or the map. Nearest in spelling: "
            "{nearest}. Correct the name, or add the auxiliary file that has it.",
            name=name,
            nearest=difflib.get_close_matches(name, names, 4, 0),
        )
    return matching_columns[0]


def numeric_column(pool: Covariates, name: str) -> pd.Series:
    """A covariate's numbers. One that holds text, or could not be read, is refused."""
    name = column_named(pool, name)
    if name in pool.problems:
        raise pool.problems[name]
    if pool.frame[name].isna().all():  # whatever it holds for other areas
        return pool.frame[name].astype(float)
    if not pd.api.types.is_numeric_dtype(pool.frame[name]):
        raise Refusal(
            "The column “{name}” holds text, such as “{text}”, where numbers are needed. Choose "
            "another column or, if it is a covariate, treat it as categories (in an analysis "
            "file: model.categorical).",
            name=name,
            text=excerpt(str(pool.frame[name].dropna().iloc[0]), 60),
        )
    return pool.frame[name]


def _derive(pool: Covariates, name: str, rule: Derived, names: pd.Series) -> pd.Series:
    values = numeric_column(pool, rule.of) * rule.times
    if rule.per:
        values = values / numeric_column(pool, rule.per).replace(0, np.nan)
    if rule.log and (values <= 0).any():
        raise Refusal(
            "“{name}” takes the logarithm of a value that is zero or negative, in {areas}. Use it "
            "without the logarithm.",
            name=name,
            areas=list(names[values <= 0]),
        )
    return np.log(values) if rule.log else values


def with_derived(pool: Covariates, analysis: Analysis, names: pd.Series) -> Covariates:
    """The pool with the analysis's derived covariates. `names` holds the areas' names."""
    for name, rule in analysis.derived.items():
        problems = pool.problems
        try:
            values = _derive(pool, name, rule, names)
        except Refusal as problem:
            values = np.nan
            problems = problems | {name: problem}
        column_warnings = [
            notice
            for column in (rule.of, rule.per)
            for notice in pool.column_warnings.get(column or "", [])
        ]
        frame = pool.frame.drop(columns=name, errors="ignore").join(
            pd.Series(values, pool.frame.index, name=name)
        )
        pool = replace(
            pool,
            frame=frame,
            problems=problems,
            column_warnings=pool.column_warnings | {name: column_warnings},
        )
    return pool


def offered_covariates(pool: Covariates, analysis: Analysis) -> list[str]:
    """Every column but those that hold the answer."""
    answers = tuple(filter(None, (analysis.report.published, analysis.report.truth)))
    return [name for name in pool.frame.columns if not name.startswith(answers)]


@dataclass(frozen=True, eq=False)
class ChosenCovariates:
    """The covariates that the analysis gives its model, by area."""

    frame: pd.DataFrame
    categorical: list[str]
    lacks_covariate: pd.Series  # in the files, even where an average has filled the gap
    notices: list[Notice]

    @property
    def is_modelled(self) -> pd.Series:
        """Whether an area has a value of every covariate, and so can be modelled."""
        return self.frame.notna().all(axis=1)


def chosen_covariates(pool: Covariates, analysis: Analysis, names: pd.Series) -> ChosenCovariates:
    """The model's covariates, with gaps treated as the analysis asks."""
    model = analysis.model
    categorical = [column_named(pool, name) for name in model.categorical]
    model_columns = list(dict.fromkeys(column_named(pool, name) for name in model.covariates))
    frame = pd.DataFrame(
        {
            name: pool.frame[name] if name in categorical else numeric_column(pool, name)
            for name in model_columns
        },
        names.index,
    )
    notices = [notice for name in model_columns for notice in pool.column_warnings.get(name, [])]
    lacks_covariate = frame.isna().any(axis=1)
    for name in frame.columns[frame.isna().any()]:
        gaps = frame[name].isna()
        values = {"name": name, "count": int(gaps.sum()), "areas": list(names[gaps])}
        if gaps.all():
            raise Refusal(
                "The covariate “{name}” is missing for every area of the analysis. Check that its "
                "file covers these areas, or remove the covariate.",
                name=name,
            )
        if model.missing_covariates == "refuse":
            raise Refusal(
                "The covariate “{name}” is missing for {count:area|areas}: {areas}. Complete the "
                "file, remove the covariate, or change “Where a covariate is missing” on the "
                'Model page (in an analysis file: missing_covariates = "mean" or "leave_out").',
                **values,
            )
        if model.missing_covariates == "mean" and name in categorical:
            frame[name] = frame[name].fillna(frame[name].mode()[0])
            notices.append(
                warning(
                    "The covariate “{name}” is missing for {count:area|areas}, and its most "
                    "common category was used: {areas}.",
                    **values,
                )
            )
        elif model.missing_covariates == "mean":
            frame[name] = frame[name].fillna(frame[name].mean())
            notices.append(
                warning(
                    "The covariate “{name}” is missing for {count:area|areas}, and its average was "
                    "used: {areas}.",
                    **values,
                )
            )
        else:
            notices.append(
                warning(
                    "The covariate “{name}” is missing for {count:area|areas}, left without a "
                    "model estimate: {areas}.",
                    **values,
                )
            )
    return ChosenCovariates(
        frame=frame, categorical=categorical, lacks_covariate=lacks_covariate, notices=notices
    )
