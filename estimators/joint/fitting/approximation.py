"""The normal approximation of the model at one state of the fit, and where it points."""

from dataclasses import dataclass
from functools import cached_property
from itertools import permutations

import numpy as np
from scipy import special

from estimators.joint import priors
from estimators.joint.counts.grid import Grid
from estimators.joint.fitting.gaussian import Gaussian, Loadings, Sites, area_covariance
from estimators.joint.fitting.matrices import diagonals, transposed
from estimators.joint.fitting.scales import ScalePosterior, weigh_scales
from estimators.joint.terms.term_kinds import AreaTerm, Group, Terms
from estimators.parallel import matrices_by_area

_INCLUSION_SWEEPS, _DOUBT_SWEEPS = 20, 6
_HIGHEST_DOUBT = 1.0  # of a log variance: no more than its prior's near the centre


@dataclass(frozen=True, eq=False)
class State:
    """All that fitting moves. The first three are areas × observations.

    `mean` and `variance` are of the log means that the sites observe. `offset` is what the
    logarithm of a sum over ages has beyond its linear form.
    """

    mean: np.ndarray
    variance: np.ndarray
    offset: np.ndarray
    variances: np.ndarray  # in the order of `Terms.typical_sd`
    scales: np.ndarray  # areas × groups of their own effects
    log_spread: np.ndarray  # of each area's region
    inclusion: np.ndarray  # each covariate's probability of mattering


@dataclass(frozen=True, eq=False)
class CellPosterior:
    """Each area's log rates, given the variances and scales. Matrices are by area."""

    shared_mean: np.ndarray  # G g
    area_mean: np.ndarray
    gain: np.ndarray  # cells × observations: how the area effects follow the sites
    area_covariance: np.ndarray  # given g
    shared_covariance: np.ndarray  # what the doubt about g adds

    @property
    def mean(self) -> np.ndarray:
        return self.shared_mean + self.area_mean

    def covariance(self) -> np.ndarray:
        return self.shared_covariance + self.area_covariance


def poisson_sites(grid: Grid, state: State) -> Sites:
    """Equation (19). The cluster effect has a mean of 1, so its log has one of −½ variance."""
    cluster_variance = (grid.cluster_loadings**2).sum(axis=2)
    log_mean = state.offset + state.mean + (state.variance - cluster_variance) / 2
    precision = grid.expected * np.exp(log_mean)
    value = state.mean + grid.births / np.where(precision > 0, precision, 1) - 1
    return Sites(value, precision, grid.cluster_loadings)


class Approximation:
    def __init__(self, grid: Grid, terms: Terms, state: State) -> None:
        self.grid, self.terms, self.state = grid, terms, state
        self.variances = dict(zip(terms.typical_sd, state.variances, strict=True))
        self.to_observations = terms.to_observations(grid.shares)
        self.kernels = self.kernels_between(self.to_observations, self.to_observations)
        # Equation (10), averaged over whether each covariate matters.
        active = state.inclusion + priors.IDLE_COVARIATE_SHARE * (1 - state.inclusion)
        fixed = terms.fixed * np.append(active, 1)[terms.covariate]
        self.gaussian = Gaussian(
            poisson_sites(grid, state),
            Loadings(terms, self.to_observations, len(grid.births)),
            fixed + state.variances @ terms.learnt + 1e-12,
            state.scales,
            self.kernels,
        )

    def _kernel(self, term: AreaTerm, left: np.ndarray, right: np.ndarray) -> np.ndarray:
        variance = self.variances[term.variance] if term.variance else 1
        return variance * (left @ term.kernel @ right.T)

    def kernels_between(self, left: np.ndarray, right: np.ndarray) -> np.ndarray:
        """Each group's covariance at a scale of 1, between two selections of the positions."""
        kernels = np.zeros((len(Group), len(left), len(right)))
        for term in self.terms.of_areas:
            kernels[term.group] += self._kernel(term, left, right)
        return kernels

    def _learnt_area_terms(self) -> list[tuple[int, AreaTerm]]:
        """Each with the position of its variance."""
        order = list(self.terms.typical_sd)
        return [(order.index(term.variance), term) for term in self.terms.of_areas if term.variance]

    def effects(self, loadings: Loadings) -> np.ndarray:
        """The mean of the effects that each learnt variance governs: areas × rows × variances."""
        gaussian, state = self.gaussian, self.state
        shares = state.variances[:, None] * self.terms.learnt / gaussian.prior_variances
        effects = loadings.times((shares * gaussian.coefficients).T)
        for position, term in self._learnt_area_terms():
            kernel = self._kernel(term, self.to_observations, loadings.selection)
            effects[:, :, position] = state.scales[:, [term.group]] * gaussian.residual @ kernel
        return effects

    def cells(self) -> CellPosterior:
        gaussian, scales, to_cells = self.gaussian, self.state.scales, self.terms.to_cells()
        count, area_count = len(to_cells), len(scales)
        with_sites = self.kernels_between(to_cells, self.to_observations)
        between_cells = self.kernels_between(to_cells, to_cells)
        both = Loadings(self.terms, np.vstack([to_cells, self.to_observations]), area_count)
        of_both = both.covariance(gaussian.covariance)
        gain = matrices_by_area(
            (area_count, *with_sites.shape[1:]),
            lambda areas: area_covariance(scales[areas], with_sites) @ gaussian.precision[areas],
        )

        def given_coefficients(areas: slice) -> np.ndarray:
            learnt = gain[areas] @ area_covariance(scales[areas], transposed(with_sites))
            return area_covariance(scales[areas], between_cells) - learnt

        def from_coefficients(areas: slice) -> np.ndarray:
            """The area effects make up for part of an error in g, so less reaches the cells."""
            shared = of_both(areas)
            passed = shared[:, :count] - gain[areas] @ shared[:, count:]
            return passed[:, :, :count] - passed[:, :, count:] @ transposed(gain[areas])

        return CellPosterior(
            shared_mean=both.times(gaussian.coefficients[:, None])[:, :count, 0],
            area_mean=np.einsum("ag,gac->ac", scales, gaussian.residual @ transposed(with_sites)),
            gain=gain,
            area_covariance=matrices_by_area((area_count, count, count), given_coefficients),
            shared_covariance=matrices_by_area((area_count, count, count), from_coefficients),
        )

    def offset(self) -> np.ndarray:
        """What makes the mean of a sum over ages exact, given each cell's posterior (19)."""
        grid = self.grid
        if not grid.sums_ages.any():
            return self.state.offset
        cells, baseline = self.cells(), np.tile(grid.lattice.baseline, len(grid.years))
        covariance = cells.covariance()
        exact = grid.observed_rates(baseline * np.exp(cells.mean + diagonals(covariance) / 2))
        linear_variance = np.vecdot(grid.shares @ covariance, grid.shares)
        linear = cells.mean @ grid.shares.T + linear_variance / 2
        return np.where(grid.sums_ages, np.log(exact / grid.observed_rates(baseline)) - linear, 0)

    @cached_property
    def scale_posteriors(self) -> dict[Group, ScalePosterior]:
        posteriors = {}
        for group, prior in self.terms.scale_priors.items():
            if self.kernels[group].any():
                possible = prior.values
                if group == Group.LEVEL:
                    possible = np.outer(np.exp(self.state.log_spread), prior.values)
                posteriors[group] = weigh_scales(
                    self.gaussian,
                    self.kernels[group],
                    self.state.scales[:, group],
                    possible,
                    prior.probabilities,
                )
        return posteriors

    def _trace_matrices(self) -> np.ndarray:
        """For each group, the matrix whose product with a kernel has the trace term of (21).

        It is Σ scale × P over the areas, less what doubt about the other groups' scales adds to
        the mean square of r.
        """
        scales = self.state.scales.copy()
        for group, posterior in self.scale_posteriors.items():
            scales[:, group] *= posterior.trace_factor
        matrices = np.tensordot(scales.T, self.gaussian.projection, 1)
        for group, other in permutations(Group, 2):
            if of_other := self.scale_posteriors.get(other):
                residual_sd = of_other.growth_sd * of_other.projected_effect
                matrices[group] -= residual_sd.T * self.state.scales[:, group] @ residual_sd
        return matrices

    @cached_property
    def log_likelihood_gradient_and_information(self) -> tuple[np.ndarray, np.ndarray]:
        """Equation (21), in the log variances. The information is the average information."""
        gaussian, effects = self.gaussian, self.effects(self.gaussian.loadings)
        squares = np.vecmat(gaussian.residual, effects)
        prior = gaussian.prior_variances
        traces = self.state.variances * (
            self.terms.learnt @ ((1 - np.diag(gaussian.covariance) / prior) / prior)
        )
        matrices = self._trace_matrices()
        for position, term in self._learnt_area_terms():
            kernel = self._kernel(term, self.to_observations, self.to_observations)
            traces[position] = np.vdot(matrices[term.group], kernel)
            if posterior := self.scale_posteriors.get(term.group):
                squares[:, position] *= posterior.squares_factor
        return (squares.sum(axis=0) - traces) / 2, gaussian.projected_products(effects) / 2

    def log_posterior_gradient_and_information(self) -> tuple[np.ndarray, np.ndarray]:
        """With the prior (15), whose gradient is −k tanh(x/k) at x from its centre.

        The state's variances stand for their posterior means, which the likelihood is evaluated
        at. A logarithm with the posterior variance v is centred v/2 lower, so the prior is there.
        """
        gradient, of_data = self.log_likelihood_gradient_and_information
        of_means = np.log(self.state.variances / self.terms.typical_variances)
        doubt = np.zeros(len(gradient))
        for _ in range(_DOUBT_SWEEPS):
            departure = of_means - doubt / 2 - priors.VARIANCE_CENTRE
            distance = np.abs(departure) / priors.VARIANCE_TAIL_SLOPE + 1e-9
            prior_precision = np.tanh(distance) / distance
            # On the log scale, a likelihood that falls with the variance is curved by that slope.
            information = of_data + np.diag(prior_precision + np.maximum(-gradient, 0))
            doubt = np.diag(np.linalg.inv(information)).clip(max=_HIGHEST_DOUBT)
        return gradient - prior_precision * departure, information

    def _log_bayes_factor(self, covariate: int) -> float:
        """For a covariate's coefficients against none, given all the others."""
        gaussian, block = self.gaussian, np.flatnonzero(self.terms.covariate == covariate)
        precision = np.linalg.inv(gaussian.covariance[np.ix_(block, block)])
        prior_sd = np.sqrt(self.terms.fixed[block])
        score = prior_sd * (precision @ gaussian.coefficients[block])
        from_data = precision - np.diag(1 / gaussian.prior_variances[block])
        information = from_data * np.outer(prior_sd, prior_sd) + np.eye(len(block))
        return (score @ np.linalg.solve(information, score) - np.linalg.slogdet(information)[1]) / 2

    def inclusion(self) -> np.ndarray:
        """Equation (23): from each covariate's Bayes factor, and how many others matter."""
        inclusion = self.state.inclusion
        count = len(inclusion)
        evidence = np.array([self._log_bayes_factor(covariate) for covariate in range(count)])
        for _ in range(_INCLUSION_SWEEPS):
            others = inclusion.sum() - inclusion
            inclusion = special.expit(evidence + np.log((others + 1) / (2 * count - 1 - others)))
        return inclusion
