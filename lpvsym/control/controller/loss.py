"""What a fitted box, or the user's own gain, costs against the scheduled LQR gain.

This is sampled in floating point. Nothing here is proved.
"""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
from scipy.optimize import minimize

from ...errors import InputError
from ...numerics.places import extent
from ...numerics.rounding import Array
from ...verifier.verdict import Verdict
from .cost import Cost
from .design import FloatDesign

_MOST_CORNERS = 16
# A box needs a descent at each point. A given gain needs none, and can be poor between its knots.
_INNER_POINTS_OF_A_BOX, _INNER_POINTS_OF_A_GAIN = 8, 100


@dataclass(frozen=True)
class Loss:
    """The greatest ratio of the two costs among so many constant parameter values, and where."""

    ratio: float
    at: tuple[float, ...]
    samples: int

    def to_json(self) -> dict[str, Any]:
        return asdict(self)


def _best_point(design: FloatDesign, rho: Array) -> Array:
    """The least tr P_K found in the box, by descent from the point nearest to K*."""
    plant, box, optimal = design.frozen(rho), design.box, design.optimum(rho)
    if optimal is None:
        return box.mid

    def point(shares: Array) -> Array:
        return np.asarray(box.lower + (shares * box.width).reshape(box.lower.shape))

    def log_cost(shares: Array) -> tuple[float, Array]:
        cost = Cost(plant, point(shares))
        return np.log(cost.value / least), cost.gradient.ravel() * box.width / cost.value

    least = Cost(plant, optimal).value
    start = np.clip((optimal - box.lower).ravel() / box.width, 0, 1)
    bounds, options = [(0, 1)] * start.size, {"maxfun": 200}
    return point(minimize(log_cost, start, jac=True, bounds=bounds, options=options).x)


def _ratio(design: FloatDesign, rho: Array) -> float:
    """The true plant's tr P_K for the gain that the controller settles on, over its tr P*."""
    optimal = design.optimum(rho)
    least = 0 if optimal is None else Cost(design.frozen(rho), optimal).value
    if not least > 0:
        return np.nan
    D = _best_point(design, design.believed(rho)) if design.adapts else design.box.mid
    return Cost(design.frozen(rho), D).value / least


def _points(design: FloatDesign) -> list[Array]:
    """The centre, corners and seeded inner points."""
    (least, greatest), generator = extent(design.polytope), np.random.default_rng(0)
    corners = np.vstack([design.stops, design.corners[:_MOST_CORNERS]])
    count = _INNER_POINTS_OF_A_BOX if design.adapts else _INNER_POINTS_OF_A_GAIN
    if (
        design.problem.vertices is None and not design.adapts
    ):  # a Latin hypercube: even along each parameter
        ranks = generator.random((count, len(design.centre))).argsort(axis=0)
        inner = least + (ranks + 0.5) / count * (greatest - least)
    else:
        inner = generator.dirichlet(np.ones(len(corners)), count) @ corners
    return [design.centre, *corners, *inner[: count * (len(design.corners) > 1)]]


def sampled_loss(verdict: Verdict) -> Loss | None:
    """None unless the loop is a stable, continuous state feedback with weights and a cost."""
    if verdict.claims.get("well_posed", "proved") != "proved":
        return None
    try:
        design = FloatDesign.of(verdict)
        design.require_frozen_stable()
    except InputError:
        return None
    places = list(dict.fromkeys(tuple(rho.tolist()) for rho in _points(design)))
    with np.errstate(all="ignore"):
        ratios = [_ratio(design, np.array(rho)) for rho in places]
    if not np.isfinite(ratios).all():
        return None
    return Loss(max(1.0, *ratios), places[int(np.argmax(ratios))], len(ratios))
