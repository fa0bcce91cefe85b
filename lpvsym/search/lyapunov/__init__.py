"""The one search for Lyapunov functions: it solves the verifier's own `Conditions` for any goal.

`prove` takes a goal to a proof. `programs` goes up the ladder of forms of X, for a
caller that wants the best figure. A `Program` is one form, and gives a `Solution`, which is
`rounded` to a `Dissipation`.
"""

from .ladder import Ladder
from .partition import Leaf, NotFound, split
from .polynomial import Chebyshev, Variable
from .program import Program, tried
from .search import programs, prove
from .sensitivity import centre_in
from .solution import Solution
from .spline import CONSTANT, AffineSpline, Axis, Spline
from .vertex_loops import CoarseHull, VertexLoops, hull_members
from .weights import Form

__all__ = [
    "CONSTANT",
    "AffineSpline",
    "Axis",
    "Chebyshev",
    "CoarseHull",
    "Form",
    "Ladder",
    "Leaf",
    "NotFound",
    "Program",
    "Solution",
    "Spline",
    "Variable",
    "VertexLoops",
    "centre_in",
    "hull_members",
    "programs",
    "prove",
    "split",
    "tried",
]
