"""What kind of maximum a search found, and the standard errors that it supports."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from .._typing import Floats
from .model import Params
from .newton import climb
from .search import Peak

POLE_MESSAGE = (
    "The density has a pole, so the likelihood is unbounded and has no maximum. The estimate "
    "is the best one that keeps the pole clear of the observations. Fix loc if it is known."
)
_CUSP_MESSAGE = "The likelihood is not smooth in loc, so its standard error is approximate."

# On a ridge a coordinate has a standard error above this, so about half of the parameter...
_RIDGE_ERROR = 0.5
# ... and a variance this many times what it would be if the other parameters were known.
_RIDGE_INFLATION = 4.0
_JACOBIAN_STEP = 1e-6
# A log-likelihood this close to 0 belongs to a law with all its mass on one class.
_CERTAIN = 1e-3


@dataclass(frozen=True)
class Diagnosis:
    """The status of a maximum, the reason in words, and a standard error per free parameter."""

    status: str
    message: str
    se: Params


def diagnose(peak: Peak) -> Diagnosis:
    """Return the diagnosis. A standard error that the likelihood does not support is nan."""
    space, outcome, params = peak.space, peak.outcome, peak.params
    drift = {
        space.names[index]: float(space.axes[index].ends(params)[sign > 0])
        for index, sign in outcome.drifting.items()
    } | {name: math.inf for name, unbounded in peak.integers.items() if unbounded}
    if drift:
        return Diagnosis("limit", _limit_message(peak, drift), {})

    # Off the very crest of a curved ridge, the slope across it passes for curvature along it.
    crest = outcome.summit
    for _ in range(2):
        crest = climb(space.loglik, crest.point, crest.free, math.inf, crest.information)
    peak = replace(peak, outcome=replace(outcome, summit=crest))
    covariance = _covariance(peak)
    se = {} if covariance is None else _standard_errors(peak, covariance)
    if outcome.idle or outcome.summit.stalled:
        se = {}
    pinned = [space.names[index] for index in outcome.pinned]
    folded = [name for name in space.ordered if set(space.ordered) & set(pinned)]
    se = {name: error for name, error in se.items() if name not in pinned + folded}
    findings = []
    if peak.singularity == "pole":
        findings.append(("limit", POLE_MESSAGE))
        se = {name: error for name, error in se.items() if name != "loc"}
    elif pinned:
        findings.append(("boundary", _boundary_message(pinned, folded, params, bool(se))))
    if outcome.idle:
        idle = _listed([space.names[index] for index in outcome.idle])
        findings.append(("ridge", f"The data do not determine {idle}: other values fit as well."))
    elif outcome.summit.stalled:
        findings.append(("ridge", "The search ended on a narrow ridge, perhaps short of its top."))
    elif covariance is None:
        findings.append(("ridge", "The likelihood is too flat or rough for standard errors."))
    elif loose := _loose(peak, covariance):
        text = (
            f"The maximum lies on a flat ridge, along which {_listed(loose)} can move far at "
            "little cost. Use confint() rather than the standard errors."
        )
        findings.append(("ridge", text))
    if not findings:
        findings.append(("interior", "The maximum is inside the domain."))
    if peak.singularity == "cusp":
        findings.append(("", _CUSP_MESSAGE))
        se["loc"] = _cusp_error(peak)
    if peak.integers:
        findings.append(("", f"An integer has no standard error: {_listed([*peak.integers])}."))
    return Diagnosis(findings[0][0], " ".join(text for _, text in findings), se)


def _listed(items: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))


def _limit_message(peak: Peak, drift: dict[str, float]) -> str:
    model = peak.space.likelihood.model
    moves = _listed([f"{name} -> {drift[name]:g}" for name in model.names if name in drift])
    certain = model.discrete and peak.loglik > -_CERTAIN
    limit = "certainty of what was observed" if certain else model.limit(drift)
    tendency = f", where the law tends to {limit}" if limit else ""
    return (
        f"There is no maximum: the likelihood rises as {moves}{tendency}. "
        "The estimates are a point far along that path."
    )


def _boundary_message(pinned: list[str], folded: list[str], params: Params, rest: bool) -> str:
    places = [f"{name} = {params[name]:.6g}" for name in pinned if name not in folded]
    if folded:
        places.append(" = ".join(folded))
    return f"The maximum is on the boundary {_listed(places)}, where no standard error applies." + (
        " Those of the other parameters take it as given." if rest else ""
    )


def _covariance(peak: Peak) -> Floats | None:
    """Return the covariance of the coordinates that are free, or None if there is none."""
    summit = peak.outcome.summit
    if not summit.free:
        return np.zeros((0, 0))
    if summit.information is None:
        return None
    curvatures, directions = np.linalg.eigh(summit.information)
    return (directions / curvatures) @ directions.T if curvatures[0] > 0 else None


def _standard_errors(peak: Peak, covariance: Floats) -> Params:
    """Carry the covariance of the coordinates over to the parameters."""
    space, summit = peak.space, peak.outcome.summit
    steps = _JACOBIAN_STEP * np.eye(summit.point.size)[list(summit.free)]
    moved = [(space.params(summit.point + s), space.params(summit.point - s)) for s in steps]
    errors = {}
    for name in space.names:
        slopes = np.array([ahead[name] - behind[name] for ahead, behind in moved])
        size = abs(slopes).max(initial=0)
        if size > 0:
            slopes /= size
            errors[name] = float(size * np.sqrt(slopes @ covariance @ slopes) / _JACOBIAN_STEP / 2)
    return errors


def _loose(peak: Peak, covariance: Floats) -> list[str]:
    """Return the shapes of unbounded range that are ill determined for want of the others."""
    summit, params, names = peak.outcome.summit, peak.params, []
    for row, index in enumerate(summit.free):
        assert summit.information is not None
        axis, variance = peak.space.axes[index], covariance[row, row]
        if (
            axis.name in peak.space.likelihood.model.shape_names
            and np.isinf(axis.ends(params)).any()
            and variance > _RIDGE_ERROR**2
            and variance * summit.information[row, row] > _RIDGE_INFLATION
        ):
            names.append(axis.name)
    return names


def _cusp_error(peak: Peak) -> float:
    """Return the standard error of loc from a parabola through points two such errors away."""
    likelihood, params = peak.space.likelihood, peak.params
    error = likelihood.sample.spread / math.sqrt(likelihood.sample.nobs)
    for _ in range(4):
        sides = [likelihood({**params, "loc": params["loc"] + k * error}) for k in (-2, 2)]
        drop = peak.loglik - sum(sides) / 2
        if not 0 < drop < math.inf:
            return math.nan
        error *= math.sqrt(2 / drop)
    return error
