"""A linear system y' = F(t) y, with a quadratic cost, advanced by matrix exponentials.

They are exact where F stands still, however stiff it is, and of fourth order elsewhere: the
commutator-free method of Blanes and Moan (2006), applied to Van Loan's block matrix, which carries
the cost. All cells of a grid are worked out at once.
"""

from collections.abc import Callable

import numpy as np

from ....numerics.rounding import Array

# F and the cost's weight W at each of an array of times.
System = Callable[[Array], tuple[Array, Array]]

GAUSS = 0.5 + np.array([-1, 1]) * np.sqrt(3) / 6
_BLEND = np.sqrt(3) / 3 - 0.5


def transitions(system: System, edges: Array, dynamic: int) -> tuple[Array, Array]:
    """For each cell, the transition matrix and the W for which y'Wy is the cost from y.

    Only the first `dynamic` entries of y move. The others are constant inputs.
    """
    spans = np.diff(edges)
    F, weights = system((edges[:-1, None] + spans[:, None] * GAUSS).ravel())

    def halves(M: Array) -> Array:
        pairs = M.reshape(-1, 2, *M.shape[1:])
        blended = pairs + _BLEND * (pairs - pairs[:, ::-1])
        return np.asarray(blended * spans[:, None, None, None] / 2).reshape(M.shape)

    Phi, W = _exponentials(halves(F), halves(weights), dynamic)
    return Phi[1::2] @ Phi[::2], W[::2] + Phi[::2].mT @ W[1::2] @ Phi[::2]


def propagate(Phi: Array, first: Array) -> Array:
    """y_0 = first and y_(k+1) = Phi_k y_k. Steps are joined in pairs, to spare Python's loop."""
    y = np.empty((len(Phi) + 1, len(first)))
    if len(Phi) <= 8:
        y[0] = first
        for k, transition in enumerate(Phi):
            y[k + 1] = transition @ y[k]
        return y
    y[::2] = propagate(Phi[1::2] @ Phi[:-1:2], first)
    y[1::2] = np.einsum("kij,kj->ki", Phi[::2], y[:-1:2])
    return y


def _exponentials(A: Array, W: Array, dynamic: int) -> tuple[Array, Array]:
    """exp(A) and the integral of exp(A't) W exp(At) over [0, 1], for stacks.

    A series on a short interval, then doubling. Van Loan's matrix itself would need exp(-A'),
    which overflows for a stiff plant, and doubling exp(A) - I keeps the slow modes accurate.
    """
    sizes = np.abs(A[:, :dynamic, :dynamic]).sum(axis=(1, 2))
    doublings = np.maximum(np.frexp(sizes)[1] + 4, 0) * (sizes > 0)
    span = np.ldexp(1.0, -doublings)[:, None, None]
    A, W = A * span, W * span
    F, integral = A, W
    for order in range(8, 1, -1):
        F = A + A @ F / order
        product = integral @ A
        integral = W + (product + product.mT) / order
    for count in range(doublings.max()):
        left = doublings > count
        F_left, so_far = F[left], integral[left]
        Phi = F_left + np.eye(A.shape[1])
        integral[left], F[left] = so_far + Phi.mT @ so_far @ Phi, F_left + F_left @ Phi
    return F + np.eye(A.shape[1]), integral
