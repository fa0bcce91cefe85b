"""What a box costs against the scheduled LQR gain, in floating point. Nothing here is proved."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
from scipy.optimize import minimize

from ...errors import InputError
from ...verifier.verdict import Verdict
from .arrays import Array
from .cost import Cost, lqr_gain
from .design import Design

_MOST_CORNERS, _INNER_POINTS = 16, 8


@dataclass(frozen=True)
class Loss:
    """The greatest ratio of the two costs among so many constant parameter values, and where."""

    ratio: float
    at: tuple[float, ...]
    samples: int

    def to_json(self) -> dict[str, Any]:
        return asdict(self)


def _ratio(design: Design, rho: Array) -> float:
    """The least tr P_K found in the box, by descent from the gain nearest to K*, over tr P*."""
    plant, box = design.plant, design.box
    optimal = lqr_gain(plant, rho, box.mid)
    least = 0 if optimal is None else Cost(plant, rho, optimal).value
    if optimal is None or not least > 0:
        return np.nan

    def log_cost(shares: Array) -> tuple[float, Array]:
        cost = Cost(plant, rho, box.lower + (shares * box.width).reshape(box.lower.shape))
        return np.log(cost.value / least), cost.gradient.ravel() * box.width / cost.value

    start = np.clip((optimal - box.lower).ravel() / box.width, 0, 1)
    bounds, options = [(0, 1)] * start.size, {"maxfun": 200}
    return float(np.exp(minimize(log_cost, start, jac=True, bounds=bounds, options=options).fun))


def sampled_loss(verdict: Verdict) -> Loss | None:
    """At the centre, the vertices and seeded inner points. None if a cost is not found."""
    if verdict.claims["well_posed"] != "proved":
        return None
    try:
        design = Design.of(verdict)
    except InputError:
        return None
    polytope = design.plant.polytope
    corners = np.vstack([design.stops, polytope.corners[:_MOST_CORNERS]])
    points = [polytope.centre, *corners]
    if len(polytope.corners) > 1:
        weights = np.random.default_rng(0).dirichlet(np.ones(len(corners)), _INNER_POINTS)
        points += list(weights @ corners)
    places = list(dict.fromkeys(tuple(rho.tolist()) for rho in points))
    with np.errstate(all="ignore"):
        ratios = [_ratio(design, np.array(rho)) for rho in places]
    if not np.isfinite(ratios).all():
        return None
    return Loss(max(1.0, *ratios), places[int(np.argmax(ratios))], len(ratios))
