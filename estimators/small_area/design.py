"""Covariates as a design matrix, checked so that a model can be fitted to it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import linalg

from estimators.notices import Refusal

INTERCEPT = "intercept"
# Areas needed beyond one for each coefficient, to estimate the variance between areas.
FEWEST_DEGREES_OF_FREEDOM = 3


@dataclass(frozen=True, eq=False)
class Design:
    """A design matrix. The intercept comes first, and a categorical term has several columns."""

    matrix: np.ndarray
    names: tuple[str, ...]
    column_terms: tuple[str | None, ...]

    @cached_property
    def _columns(self) -> dict[str, list[int]]:
        columns: dict[str, list[int]] = {}
        for position, term in enumerate(self.column_terms):
            if term is not None:
                columns.setdefault(term, []).append(position)
        return columns

    @property
    def terms(self) -> list[str]:
        return list(self._columns)

    def columns(self, term: str) -> list[int]:
        return list(self._columns.get(term, ()))

    @property
    def blocks(self) -> list[list[int]]:
        """The columns of each term."""
        return [self.columns(term) for term in self.terms]

    def numeric_columns(self) -> list[int]:
        """The positions of the columns with more than two values."""
        return [
            position for position, column in enumerate(self.matrix.T) if len(np.unique(column)) > 2
        ]

    def keep(self, terms: Sequence[str]) -> "Design":
        """The design with the intercept and these terms alone."""
        wanted = {None, *terms}
        kept_columns = [
            position for position, term in enumerate(self.column_terms) if term in wanted
        ]
        return Design(
            self.matrix[:, kept_columns],
            tuple(self.names[position] for position in kept_columns),
            tuple(self.column_terms[position] for position in kept_columns),
        )

    def standardised(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The matrix centred and scaled on `rows`, and T with β = T β_standardised."""
        centre, sd = self.matrix[rows].mean(axis=0), self.matrix[rows].std(axis=0)
        centre[0] = 0  # the intercept stays as it is
        sd[sd == 0] = 1
        unstandardise = np.diag(1 / sd)
        unstandardise[0] -= centre / sd
        return (self.matrix - centre) / sd, unstandardise

    def balanced(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """As `standardised`, but no level of a categorical covariate is the reference.

        Its columns become orthonormal contrasts between all its levels, with a total variance of
        1. Other labels only rotate them, which changes no distance and no prior N(0, σ²I).
        """
        matrix, unstandardise = self.standardised(rows)
        for block in self.blocks:
            if len(block) == 1:
                continue
            contrasts = linalg.helmert(len(block) + 1).T
            centre = self.matrix[rows][:, block].mean(axis=0)
            rotation = contrasts[1:] - contrasts[0]
            rotated = (self.matrix[:, block] - centre) @ rotation
            sd = np.sqrt(rotated[rows].var(axis=0).sum()) or 1
            matrix[:, block] = rotated / sd
            unstandardise[np.ix_(block, block)] = rotation / sd
            unstandardise[0, block] = -centre @ rotation / sd
        return matrix, unstandardise


def build_design(covariates: pd.DataFrame, categorical: Sequence[str] = ()) -> Design:
    """The design matrix of a frame. A categorical covariate has a column a level, but its first."""
    columns: list[tuple[str, str | None, np.ndarray]] = [
        (INTERCEPT, None, np.ones(len(covariates)))
    ]
    for term, values in covariates.items():
        if values.nunique() < 2:
            columns.append((term, term, np.ones(len(values))))  # for check_design to name
        elif term in categorical:
            for level in sorted(values.unique())[1:]:
                label = f"{level:g}" if isinstance(level, float) else level
                columns.append((f"{term}={label}", term, (values == level).to_numpy(float)))
        else:
            name = f"{term} (x)" if term == INTERCEPT else term
            columns.append((name, term, values.to_numpy(float)))
    names, terms, arrays = zip(*columns, strict=True)
    return Design(np.column_stack(arrays), names, terms)


def _constant_covariate(name: str) -> Refusal:
    return Refusal(
        "The covariate “{name}” is the same in every sampled area, so it explains nothing. "
        "Remove it.",
        name=name,
    )


def require_areas(count: int, coefficients: int) -> None:
    """Refuse too few sampled areas for so many coefficients."""
    if count < 1 + FEWEST_DEGREES_OF_FREEDOM:
        raise Refusal(
            "A model needs at least {needed} areas with a usable direct estimate, and the data "
            "has {count}. Check the area column, or use the direct estimator.",
            needed=1 + FEWEST_DEGREES_OF_FREEDOM,
            count=count,
        )
    if count < coefficients + FEWEST_DEGREES_OF_FREEDOM:
        raise Refusal(
            "{count} sampled areas cannot carry {coefficients} coefficients. Choose fewer "
            "covariates: at most {most}, counting each level of a categorical one.",
            count=count,
            coefficients=coefficients,
            most=count - FEWEST_DEGREES_OF_FREEDOM - 1,
        )


def require_at_most(count: int, most: int) -> None:
    """Refuse more areas than an estimator can take."""
    if count > most:
        raise Refusal(
            "This estimator takes at most {most} areas, and there are {count}. Use the recommended "
            "model or Fay-Herriot.",
            most=most,
            count=count,
        )


def check_design(design: Design, sampled: np.ndarray) -> None:
    """Refuse too many, constant or collinear covariates, by name."""
    require_areas(int(sampled.sum()), len(design.names))
    if len(design.names) == 1:
        return
    rows = design.matrix[sampled]
    sd = rows.std(axis=0)
    constant_columns = np.flatnonzero(sd <= 1e-12 * np.abs(rows[0]))[1:]  # past the intercept
    if len(constant_columns):
        raise _constant_covariate(design.names[constant_columns[0]])
    scaled = (rows[:, 1:] - rows[:, 1:].mean(axis=0)) / sd[1:]
    eigenvalues, eigenvectors = np.linalg.eigh(scaled.T @ scaled / len(rows))
    if eigenvalues[0] < 1e-10:
        collinear_terms = [
            design.column_terms[position + 1]
            for position in np.flatnonzero(np.abs(eigenvectors[:, 0]) > 1e-4)
        ]
        raise Refusal(
            "The covariates {names} are collinear in the sampled areas: one follows from the "
            "others. Remove one of them, or merge a category that has no sampled area.",
            names=list(dict.fromkeys(collinear_terms)),
        )
