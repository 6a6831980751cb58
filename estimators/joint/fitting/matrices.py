"""Operations on a stack of matrices, one for each area, and on one large matrix."""

import numpy as np
from scipy import linalg


def transposed(matrices: np.ndarray) -> np.ndarray:
    return matrices.swapaxes(-1, -2)


def diagonals(matrices: np.ndarray) -> np.ndarray:
    return np.einsum("ijj->ij", matrices)


def inverse_from_upper_triangle(matrix: np.ndarray) -> np.ndarray:
    """The inverse of a positive definite matrix, from its upper triangle, which it overwrites."""
    root = linalg.cholesky(matrix.T, lower=True, overwrite_a=True, check_finite=False)
    lower = linalg.lapack.dpotri(root, lower=True, overwrite_c=True)[0]
    inverse = lower.T + lower
    np.fill_diagonal(inverse, lower.diagonal())
    return inverse
