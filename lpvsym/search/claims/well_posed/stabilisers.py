"""One gain that stabilises the whole hull with a common X. It needs no cover, however many
parameters there are.
"""

import numpy as np

from ....numerics.basis import adapted_basis
from ....numerics.nominal import central_form, nominal
from ....numerics.places import centre_of
from ....numerics.rounding import decimals, floats
from ....runtime.effort import Clock, GaveUp
from ....verifier.core.linalg import congruence, inverse
from ....verifier.core.matrix import Matrix
from ....verifier.errors import Rejected
from ....verifier.model.certificate import Stabiliser
from ....verifier.model.plant import Plant
from ....verifier.rules import check_stabiliser, pair
from ...lmi.affine import full, sym, symmetric, symmetric_blocks
from ...lmi.inequality import negative
from ...lmi.sdp import NOISE, check_size, maximise_slack
from ...lyapunov import hull_members

# The gain may be so many times the size at which it matters to the plant.
GAIN_REACH = 30


def stabiliser(plant: Plant, dual: bool, clock: Clock) -> Stabiliser:
    """For (A, B), or with `dual` for (A', Q). With Y = X^-1 and L = KY, it is an LMI."""
    loops, inputs = hull_members(plant, pair(dual))
    A, B = nominal(plant, centre_of(plant.polytope), pair(dual))
    n, m = B.shape
    T = adapted_basis((A, B, Matrix.identity(m), A * 0) if dual else central_form(plant), clock)
    rows, columns = floats(T), floats(inverse(T))
    check_size(len(loops), n * (n + 1) // 2 + m * n, n)
    loops, inputs = rows @ loops @ columns, rows @ inputs
    frequency = np.linalg.norm(loops, 2, axis=(1, 2)).max() or 1.0
    sizes = np.linalg.norm(inputs, axis=1).max(axis=0)
    units = frequency / np.where(sizes > 0, sizes, np.inf)
    Y, L = symmetric("Y", np.eye(n)), full("L", np.zeros((m, n)))
    system = [
        negative(sym(loops / frequency @ Y - inputs * units / frequency @ L)),
        negative(-Y),
        negative(-symmetric_blocks([[np.eye(m), L / GAIN_REACH], [np.eye(n)]])),
    ]
    solution = maximise_slack(system, clock, Y.trace())
    if solution.slack > NOISE:
        X = np.linalg.inv(solution[Y])
        K = units[:, None] * solution[L] @ X @ rows
        for digits in (3, 6, 12):
            found = Stabiliser(decimals(K, digits), congruence(decimals((X + X.T) / 2, digits), T))
            try:
                check_stabiliser(plant, found, dual)
            except Rejected:
                continue
            return found
    raise GaveUp("no one gain stabilises the whole polytope with a common X")
