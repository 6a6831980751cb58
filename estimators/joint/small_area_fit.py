"""One indicator of the model, answering the questions that every small area model does."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from estimators.joint.fitting.gaussian import Loadings
from estimators.joint.fitting.matrices import diagonals
from estimators.joint.fitting.scales import prior_scales
from estimators.joint.model import JointModel
from estimators.joint.posterior.distribution import Posterior
from estimators.joint.posterior.summaries import Rates
from estimators.joint.priors import AREA_TYPICAL_SD, SPATIAL_RANGES
from estimators.joint.terms.term_kinds import NO_COVARIATE, Group
from estimators.parallel import matrices_by_area
from estimators.small_area.fit import Fit, Regression, count_residuals, expand_to_all_areas

_SPATIAL_PARTS = ("province", *SPATIAL_RANGES)
_LEAST_GAMMA = 1e-6  # a γ of zero says that an area has no data in any year


@dataclass(frozen=True, eq=False)
class JointFit(Fit):
    """The `Fit` of one indicator, with the model that it was read from.

    `rates` gives every other indicator, age and year. It has a row for each modelled area.

    `years` are the reported ones among the model's. A period that is fitted whole is one year.
    """

    model: JointModel = field(kw_only=True)
    rates: Rates = field(kw_only=True)
    indicator: str = field(kw_only=True)
    years: tuple[int, ...] = field(kw_only=True)

    def with_rates(self, rates: Rates) -> "JointFit":
        """The estimates, their errors and their correlations, all from `rates`."""
        estimates = rates.mean(self.indicator, self.years)
        loadings = rates.posterior.factor_loadings(rates.weights(self.indicator, self.years))
        return replace(
            self,
            rates=rates,
            estimate=estimates.mean,
            se=estimates.se,
            tails=estimates.tails,
            loadings=(loadings / estimates.se[:, None]).astype(np.float32),
        )


class _LeaveOneAreaOut:
    """Each area's log rates as all other areas' data predict them, for an ordinary area.

    Its arrays run over the cells and then the observations.
    """

    def __init__(self, posterior: Posterior) -> None:
        fitted, gaussian = posterior.fitted, posterior.fitted.gaussian
        self.grid = posterior.grid
        self.precision, self.projection = gaussian.precision, gaussian.projection
        self.fitted_scales = fitted.state.scales
        self.cells = slice(0, posterior.terms.cell_count)
        self.observations = slice(posterior.terms.cell_count, None)
        selection = np.vstack([posterior.loadings.selection, fitted.to_observations])
        loadings = Loadings(posterior.terms, selection, len(self.grid.births))
        self.shared_covariance = matrices_by_area(
            (loadings.area_count, len(selection), len(selection)),
            loadings.covariance(gaussian.covariance),
        )
        self.with_sites = self.shared_covariance[:, :, self.observations]
        # By Woodbury's identity, which takes the area's own sites out of Cov(g).
        self.inflation = matrices_by_area(self.precision.shape, self._inflation)
        area_influence = np.matvec(self.with_sites, np.matvec(self.inflation, gaussian.residual))
        mean = loadings.times(gaussian.coefficients[:, None])[:, :, 0] - area_influence
        self.scales = prior_scales(posterior.terms, self.grid.size, fitted.state.log_spread)
        self.kernels = fitted.kernels_between(selection, selection)
        variance = diagonals(self.shared_covariance) + self.scales @ diagonals(self.kernels)
        self.log_normal_factor = np.exp(variance / 2)
        relative = np.exp(mean) * self.log_normal_factor
        self.rates = posterior.baseline * relative[:, self.cells]
        self.births = self.grid.expected * np.exp(fitted.state.offset)
        self.births *= relative[:, self.observations]

    def _inflation(self, areas: slice) -> np.ndarray:
        leverage = self.precision[areas] @ self.with_sites[areas, self.observations]
        return np.linalg.inv(np.eye(leverage.shape[1]) - leverage)

    def log_variance(self, shares: np.ndarray, positions: slice, scales: np.ndarray) -> np.ndarray:
        """The variance of the logarithm of a sum, given each position's share of it."""
        covariance_with_sites = np.vecmat(shares, self.with_sites[:, positions])
        influence = np.matvec(self.inflation, np.matvec(self.precision, covariance_with_sites))
        shared_variance = np.vecdot(
            shares, np.matvec(self.shared_covariance[:, positions, positions], shares)
        )
        by_group = np.vecdot(shares @ self.kernels[:, positions, positions], shares)
        return (
            shared_variance
            + np.vecdot(scales, by_group.T)
            + np.vecdot(covariance_with_sites, influence)
        )

    def share_removed_by_own_data(self, shares: np.ndarray) -> np.ndarray:
        """γ = cᵀPc / v, for the logarithm of a sum of the cells with these `shares`.

        Given the other areas' data, v is its variance, c its covariance with the area's sites, and
        P their precision. All are at the area's fitted scales, which give its effects their
        posterior mean: so γ is the weight that its data got, whether it is ordinary or unusual.
        """
        shared = np.vecmat(shares, self.with_sites[:, self.cells])
        by_group = shares @ self.kernels[:, self.cells, self.observations]
        covariance = np.vecmat(shared, self.inflation) + np.einsum(
            "ag,gao->ao", self.fitted_scales, by_group
        )
        removed = np.vecdot(covariance, np.matvec(self.projection, covariance))
        return removed / self.log_variance(shares, self.cells, self.fitted_scales)

    def residuals(self, cells: np.ndarray, ages: Sequence[int]) -> np.ndarray:
        """The residual of each area's births in the counts that observe `cells`; NaN with none.

        Where several sources do, the most trusted one with data in the area counts.
        """
        grid = self.grid
        relevant = (grid.shares @ cells[: grid.shares.shape[1]] > 0) & grid.is_mostly_of(ages)
        is_counted = np.zeros(grid.births.shape, bool)
        for source in grid.sources:
            in_source = relevant & (grid.observations["source"] == source.name).to_numpy()
            is_counted |= in_source & (grid.exposure > 0) & ~is_counted.any(axis=1, keepdims=True)
        sampled = is_counted.sum(axis=1) > 0
        predicted = np.where(is_counted, self.births, 0)
        total = predicted.sum(axis=1)
        shares = predicted / np.where(sampled, total, 1)[:, None]
        cluster_variance = (np.vecmat(shares, grid.cluster_loadings) ** 2).sum(axis=1)
        log_variance = self.log_variance(shares, self.observations, self.scales) + cluster_variance
        inflation = 1 + total * np.expm1(log_variance)
        births = np.where(is_counted, grid.births, 0).sum(axis=1)
        residuals = count_residuals(births[sampled], total[sampled], inflation[sampled])
        return expand_to_all_areas(sampled, residuals)


def _regression(model: JointModel, posterior: Posterior, weights: np.ndarray) -> Regression:
    """How the logarithm of the indicator moves with each covariate, in an average area."""
    gaussian, loadings = posterior.fitted.gaussian, posterior.loadings
    covariates = model.surroundings.covariates
    nation = loadings.national @ gaussian.coefficients[loadings.national_block]
    summands = weights.mean(axis=0) * posterior.baseline * np.exp(nation)
    shares = summands / summands.sum()
    column_count = covariates.lasting.shape[1]
    contrasts = np.zeros((column_count + 1, loadings.coefficient_count))
    contrasts[0, loadings.national_block] = shares @ loadings.national
    for term, block in zip(posterior.terms.shared, loadings.shape_blocks, strict=True):
        if (term.covariate != NO_COVARIATE).any():
            amount = shares @ term.shape[: len(shares)]
            contrasts[1:, block.start : block.start + column_count] = amount * np.eye(column_count)
    standardised = np.append(np.log(summands.sum()), contrasts[1:] @ gaussian.coefficients)
    contrasts = covariates.unstandardise @ contrasts
    return Regression(
        covariates.design,
        covariates.unstandardise @ standardised,
        contrasts @ gaussian.covariance @ contrasts.T,
        aic=None,
        log_link=True,
    )


def _variances_between_areas(posterior: Posterior, shares: np.ndarray) -> dict[str, float]:
    """The variances of the log indicator between areas, by their cause.

    The indicator has `shares` of its births in each cell.
    """
    fitted = posterior.fitted
    selection = shares[None] @ posterior.loadings.selection
    by_group = fitted.kernels_between(selection, selection)[:, 0, 0]
    variances = {"sigma2_v": float(by_group.sum() - by_group[Group.UNUSUAL])}
    for term in posterior.terms.shared:
        for variance in term.variance_multiples:
            between_areas = term.variance_multiples[variance] @ term.features.var(axis=0)
            contribution = (
                fitted.variances[variance] * between_areas * (selection[0] @ term.shape) ** 2
            )
            name = f"sigma2_{variance.part}"
            variances[name] = variances.get(name, 0) + float(contribution)
    return variances


def _spatial_support(posterior: Posterior) -> float | None:
    """Half the square of Wald's z for the lasting spatial variances, beside the areas' own."""
    lasting = {pattern.name for pattern in AREA_TYPICAL_SD if pattern.years == "lasting"}
    membership = np.array(
        [
            [
                variance.name in lasting and variance.part in parts
                for parts in (_SPATIAL_PARTS, ["area"])
            ]
            for variance in posterior.terms.typical_sd
        ],
        float,
    )
    if not membership[:, 0].any():
        return None
    gradient, information = posterior.fitted.log_likelihood_gradient_and_information
    covariance = np.linalg.inv(membership.T @ information @ membership + 1e-9 * np.eye(2))
    # One Newton step from the posterior mode gives the likelihood's own multiple of them.
    multiple = 1 + covariance[0] @ (gradient @ membership)
    return float(max(multiple, 0) ** 2 / covariance[0, 0] / 2)


def _spatial_effects(posterior: Posterior) -> np.ndarray | None:
    """Areas × cells: what provinces and neighbours add to the log rates."""
    terms = posterior.terms
    is_spatial = np.array([variance.part in _SPATIAL_PARTS for variance in terms.typical_sd])
    if not is_spatial.any():
        return None
    coefficients = np.where(
        is_spatial @ terms.variance_multiples > 0, posterior.fitted.gaussian.coefficients, 0
    )
    return posterior.loadings.times(coefficients[:, None])[:, :, 0]


def _inclusion(model: JointModel) -> np.ndarray:
    """For each coefficient, the probability (23) that its covariate matters."""
    design = model.surroundings.covariates.design
    inclusion = np.ones(len(design.names))
    for block, probability in zip(design.blocks, model.state.inclusion, strict=True):
        inclusion[block] = probability
    return inclusion


def as_fit(model: JointModel, rates: Rates, indicator: str, years: Sequence[int]) -> JointFit:
    """One indicator's mean over `years`, with the weights, effects and residuals of a `Fit`."""
    posterior = rates.posterior
    weights = rates.weights(indicator, years)
    estimate, se = posterior.moments(weights)
    left_out = _LeaveOneAreaOut(posterior)
    shares = weights * posterior.rates / estimate[:, None]
    has_data = posterior.grid.has_data
    residuals = left_out.residuals(weights.sum(axis=0) > 0, rates.ages_in(indicator))
    gamma = left_out.share_removed_by_own_data(shares).clip(_LEAST_GAMMA, 1)

    effects = posterior.area_mean
    from_covariates = None
    spatial = _spatial_effects(posterior)
    if spatial is not None:
        effects = effects + spatial
        without_spatial = posterior.baseline * np.exp(posterior.shared_mean - spatial)
        from_covariates = np.vecdot(
            weights, without_spatial * left_out.log_normal_factor[:, left_out.cells]
        )
    fit = JointFit(
        estimate=estimate,
        se=se,
        gamma=np.where(has_data, gamma, 0),
        synthetic=np.where(has_data, np.vecdot(weights, left_out.rates), estimate),
        family="lognormal",
        regression=_regression(model, posterior, weights),
        parameters=_variances_between_areas(posterior, shares.mean(axis=0)),
        effects=np.where(np.isnan(residuals), np.nan, np.vecdot(shares, effects)),
        residuals=residuals,
        inclusion=_inclusion(model),
        notices=tuple(model.cautions()),
        from_covariates=from_covariates,
        spatial=spatial is not None,
        spatial_support=_spatial_support(posterior),
        model=model,
        rates=rates,
        indicator=indicator,
        years=tuple(years),
    )
    return fit.with_rates(rates)
