"""What the end of a search means: the covariance of the estimates, and any trouble."""

from typing import Any

import numpy as np
from scipy import linalg
from statsmodels.base.model import LikelihoodModelResults
from statsmodels.tools.sm_exceptions import (
    CollinearityWarning,
    ConvergenceWarning,
    HessianInversionWarning,
    ModelWarning,
    PerfectSeparationWarning,
)

from .._typing import Floats
from ._design import Basis, independent_columns
from ._family import Family
from ._search import Position, Surface

# A zero count with a fitted log probability above this no longer bears on the coefficients.
_CERTAIN = -1e-7
_COVARIANCE_FACTS = ("cov_type", "cov_kwds", "use_t", "n_groups", "df_resid_inference")


def to_params(point: Floats, basis: Basis, family: Family) -> Floats:
    """Return the model's parameters at a point of the search."""
    return np.r_[basis.to_coefficients @ point[:-2], family.shapes(point[-2:])]


def _inverse(information: Floats) -> Floats | None:
    try:
        return linalg.cho_solve(linalg.cho_factor(information), np.eye(len(information)))
    except (linalg.LinAlgError, ValueError):
        return None


def _curved_part(surface: Surface, top: Position) -> tuple[Any, Floats | None]:
    """Return the coordinates that have a covariance, and that covariance if there is one.

    Next to the Poisson limit a shape may have no effect beyond rounding. Leaving it out keeps
    the standard errors of the rest.
    """
    information, free = -surface.derivatives(top.point)[1], top.free
    inverse = _inverse(information[np.ix_(free, free)])
    for shape in (-1, -2):
        if inverse is None and top.failure is None:
            free[shape] = False
            inverse = _inverse(information[np.ix_(free, free)])
    return free, inverse


def estimates(
    model: Any, basis: Basis, surface: Surface, top: Position, **covariance: Any
) -> LikelihoodModelResults:
    """Return the parameters, with the covariance that statsmodels finds for the free ones."""
    params = to_params(top.point, basis, surface.family)
    shape_slopes = np.linalg.inv(surface.family.theta_slopes(params[-2:]))
    slopes = linalg.block_diag(basis.to_coefficients, shape_slopes)
    free, inverse = _curved_part(surface, top)
    surface.anchor, surface.free = top.point, free
    point, carry = top.point[free], slopes[:, free]
    if inverse is None:
        inverse, covariance = np.full((point.size,) * 2, np.nan), {"cov_type": "nonrobust"}
    inner = LikelihoodModelResults(surface, point, inverse, **covariance)

    fit = LikelihoodModelResults(model, params, carry @ inverse @ carry.T)
    if inner.cov_type != "nonrobust":
        fit.cov_params_default = carry @ inner.cov_params() @ carry.T
    for name in _COVARIANCE_FACTS:
        if hasattr(inner, name):
            setattr(fit, name, getattr(inner, name))
    # A collinear column's coefficient is not estimated, nor is a shape that a limit moves.
    fit.estimated = slopes.any(axis=1) & ~slopes[:, ~free].any(axis=1)
    return fit


def _listed(model: Any, columns: Any) -> str:
    return ", ".join(str(model.exog_names[column]) for column in columns)


def _separated(model: Any, basis: Basis, surface: Surface, top: Position) -> Any:
    """Return the columns whose coefficients rest only on zeros that are fitted as certain."""
    logs = surface.family.logpmf(surface.endog, surface.log_mean(top.point), top.point[-2:])
    certain = (surface.endog == 0) & (logs > _CERTAIN)
    if not certain.any():
        return basis.kept[:0]
    return np.delete(basis.kept, independent_columns(model.exog[~certain][:, basis.kept]))


def troubles(
    model: Any, basis: Basis, surface: Surface, top: Position, covariance: Floats
) -> list[ModelWarning]:
    """Return a warning for each reason not to read the fit as an ordinary maximum."""
    family, found = surface.family, []
    if (collinear := np.delete(np.arange(model.exog.shape[1]), basis.kept)).size:
        found.append(
            CollinearityWarning(
                f"exog is collinear: earlier columns determine {_listed(model, collinear)}. "
                "Each such coefficient is set to 0, and has no standard error."
            )
        )
    if (separated := _separated(model, basis, surface, top)).size:
        found.append(
            PerfectSeparationWarning(
                f"Perfect separation: exog singles out rows whose counts are all 0, so there is "
                f"no finite estimate for {_listed(model, separated)}."
            )
        )
    if cause := family.runaway(surface.log_mean(top.point), top.point[-2:]) or top.failure:
        found.append(
            ConvergenceWarning(f"Maximum Likelihood optimization failed to converge: {cause}.")
        )
    elif top.held.any():
        found.append(
            ConvergenceWarning(
                f"The likelihood is highest in a limit: {family.limits[tuple(top.held)]}. "
                "The coefficients and their standard errors are those of that model."
            )
        )
    if np.isnan(covariance).any():
        found.append(
            HessianInversionWarning(
                "Inverting hessian failed, as the likelihood is not concave where the search "
                "ended: bse and cov_params are nan."
            )
        )
    elif (surface.free != top.free).any():
        found.append(
            HessianInversionWarning(
                "The likelihood is flat in the shapes to within rounding, so some have no "
                "standard error."
            )
        )
    return found
