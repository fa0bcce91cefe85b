"""The certified controller, for use from Python."""

import warnings
from dataclasses import replace
from os import PathLike
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...errors import InputError
from ...numerics.places import contains, projected
from ...numerics.rounding import Array
from ...verifier.verdict import Verdict
from ..simulation.defaults import default_alpha
from .cost import Cost
from .deployment import load_for_use, require_difference_equation
from .stepper import Stepper
from .system import as_system
from .values import proved_periods

_ROOM = 1e-9


class Controller:
    """The controller of a certificate, with its state, its limits and its observer.

    The paper's is u = -Kx with vec K' = -alpha M(K) vec(2(RK - N' - B'P_K)Y_K). P_K and Y_K solve
    the Lyapunov equations of A(rho) - B(rho)K, and M(K) keeps the gain in the certified box. With a
    schedule, K = K_s(rho) + diag(w(rho)) Delta, and the same flow moves Delta in its box. In any
    other controller nothing adapts. A warning names each guarantee that the certificate does not
    give.

    Each `rho` holds the measured parameters, in the problem's order. It may also hold all the
    parameters, and those that are not measured are then ignored.

    Parameters
    ----------
    certificate : path or Verdict
        A certificate file, which is verified first, or what `certify` or `verify` returned.
    alpha : float, optional
        The learning rate, at most the certificate's ``alpha_max``. By default, a power of ten
        at which the gain adapts about as fast as the states decay.
    K0 : (m, n) array_like, optional
        The first gain at the centre of the polytope, strictly inside the box. By default, the LQR
        gain there, moved into the box if it is not inside.
    xc0 : array_like, optional
        The controller's first state, if it has one. By default its trim, at the rho of the first
        step. An observer's state is its estimate of the offset from the trim.
    unproved : bool
        Accept a verdict other than proved, and a certificate that no longer matches the problem
        file beside it. ``frozen_stable`` must be proved even so.

    Raises
    ------
    InputError
        If the design is not proved, or `alpha` or `K0` is not allowed.
    Rejected
        If the certificate does not verify.

    Examples
    --------
    >>> controller = Controller("certificates/paper.cert.json", alpha=100)
    >>> controller.step([1, 0], rho=2, dt=0.01).round(3)
    array([0.366])
    >>> for _ in range(100):
    ...     u = controller.step([1, 0], rho=2, dt=1)
    >>> controller.K.round(3)
    array([[-0.239,  4.5  ]])
    """

    def __init__(
        self,
        certificate: str | PathLike[str] | Verdict,
        alpha: float | None = None,
        K0: ArrayLike | None = None,
        *,
        xc0: ArrayLike | None = None,
        unproved: bool = False,
    ) -> None:
        self._design = design = load_for_use(certificate, unproved)
        rate, D = 0.0, design.start(design.centre)
        if design.adapts:
            rate = design.checked_alpha(default_alpha(design) if alpha is None else alpha)
            D = D if K0 is None else design.checked_gain(K0)
        elif alpha is not None or K0 is not None:
            warnings.warn(design.unused("alpha and K0 are"), stacklevel=2)
        order = len(design.problem.controller_states)
        state = None if xc0 is None else _finite_vector("xc0", xc0, order)
        self._first = self._now = replace(Stepper.at(design, rate, D), state=state)
        self._covered = projected(design.polytope, np.flatnonzero(design.measured).tolist())
        self._periods = proved_periods(design.verdict)
        for sentence in design.missing.values():
            warnings.warn(sentence, stacklevel=2)

    @property
    def alpha(self) -> float:
        """The learning rate, which is 0 if nothing adapts."""
        return self._now.alpha

    @property
    def K(self) -> Array:
        """The `gain` that the next `step` applies if rho stays as it was."""
        return self.gain(self._now.rho)

    @property
    def state(self) -> Array:
        """The controller's state, which the next `step` uses."""
        return self._now.xc.copy()

    @property
    def missing_guarantees(self) -> dict[str, str]:
        """For each claim that is not proved, a sentence on what is therefore not guaranteed."""
        return self._design.missing

    def reset(self) -> None:
        """Put the gain back to K0, the state to xc0 and the references to 0."""
        self._now = self._first

    def set_references(self, r: ArrayLike) -> None:
        """Set the problem's `references`, in its order, for the steps that follow."""
        references = _finite_vector("r", r, len(self._design.problem.references))
        self._now = replace(self._now, references=references)

    def gain(self, rho: ArrayLike = ()) -> Array:
        """The (m, n) gain that the next `step` applies at `rho`, to the state or to its estimate.

        For a controller of matrices or equations, it is the K of u = u0 - K[y - y0; xc - xc0] near
        the trim, with a column for each sensor and then for each of its own states.
        """
        now = self._now.measuring(self._rho(rho))
        return now.K if self._design.has_gain else now.linearised_gain

    def gain_bounds(self, rho: ArrayLike = ()) -> tuple[Array, Array]:
        """The least and the greatest gain that may be applied at `rho`, as two (m, n) arrays.

        `rho` is clipped to its ranges, as in `step`.
        """
        design, at = self._design, self._rho(rho)
        if not np.isfinite(at[design.measured]).all():
            raise InputError("rho: must be finite")
        if not design.has_gain:
            return self.gain(at), self.gain(at)
        return design.gain(at, design.box.lower), design.gain(at, design.box.upper)

    def rhs(self, K: ArrayLike, rho: ArrayLike = ()) -> Array:
        """K' in continuous time, while rho stands still.

        Parameters
        ----------
        K : (m, n) array_like
            A gain in the box, or its entries row by row.
        rho : (p,) array_like
            A point of the polytope.

        Returns
        -------
        ndarray
            -alpha M(K) grad f, in the shape in which `K` was given.
        """
        design, m, n = self._design, self._design.problem.m, self._design.problem.n
        if not design.adapts:
            return np.zeros(np.shape(K))
        gain = _vector("K", K, m * n).reshape(m, n)
        if np.ndim(K) == 2 and m > 1 < n and np.shape(K) != (m, n):
            raise InputError(f"K: must be {m} x {n}, and has the shape {np.shape(K)}")
        at = self._rho(rho)
        D, (_, w) = design.offset(at, gain), design.plant.schedule(design.believed(at))
        rate = -self.alpha * design.box.projection(D) * Cost(design.frozen(at), D).gradient
        return np.asarray(w * rate).reshape(np.shape(K))

    def step(self, y: ArrayLike, rho: ArrayLike, dt: float) -> Array:
        """Return the inputs, and then advance the controller, as the exported C code does.

        An adapting gain takes an implicit step: for any `dt` it stays in the box, and the LQR cost
        at `rho` does not rise. A warning says if `rho` or `dt` is outside what was proved, or if y
        or u is not finite. The controller's state then stays as it was.

        Parameters
        ----------
        y : array_like
            The sensors, in the problem's order. If it names none, they are the states.
        rho : (p,) array_like
            The measured parameters, which are clipped to their ranges. If one is not finite, the
            last finite ones are used, and an adapting gain is held.
        dt : float
            With ``dt`` in the problem, the time since the last step. Otherwise the time to the
            next, and an adapting gain is held if it is not positive.

        Returns
        -------
        (m,) ndarray
            The inputs.
        """
        problem, name = self._design.problem, "y" if self._design.problem.sensors else "x"
        require_difference_equation(problem, "a step")
        sensors = _vector(name, y, len(problem.sensor_names))
        at, length = self._rho(rho), float(_vector("dt", dt, 1)[0])
        u, self._now = self._now.step(sensors, at, length)
        # The texts name no value, so that Python shows each once and not at every step.
        if not contains(self._covered, at[self._design.measured]):
            warnings.warn("rho is outside the certified range", stacklevel=2)
        if self._periods and not _is_within(length, *map(float, self._periods)):
            warnings.warn("dt is outside the sample times that are proved", stacklevel=2)
        if not np.isfinite(u).all():
            warnings.warn("u is not finite: do not apply it", stacklevel=2)
        elif not np.isfinite(sensors).all():
            warnings.warn("y is not finite: do not apply u", stacklevel=2)
        return u

    def to_control(self, name: str | None = None) -> Any:
        """The controller as a python-control ``NonlinearIOSystem``, discrete if it has ``dt``.

        Its inputs are the sensors, the measured parameters and the references. Its outputs are the
        plant's inputs and any gains, all under their own names. Its states are the controller's.
        Those of an adapting gain are z - z(K0), with z = log(a/b) for the distances a and b of each
        gain to its walls: zero means K0, and no integrator can take the gain out of the box. That
        flow is stiff, so choose an implicit method.

        Parameters
        ----------
        name : str, optional
            The system's name.
        """
        return as_system(self._first, name)

    def _rho(self, rho: ArrayLike) -> Array:
        """All the parameters, with those that are not measured as the controller believes them."""
        measured = self._design.measured
        values = _vector("rho", rho, int(measured.sum()), len(measured))
        found = self._first.rho.copy()
        found[measured] = values[measured] if len(values) == len(measured) else values
        return found

    def __repr__(self) -> str:
        name = self._design.problem.name
        return f"<Controller for {name!r}, alpha={self.alpha:g}, K={self.K.tolist()}>"


def _is_within(dt: float, shortest: float, longest: float) -> bool:
    """A difference of two times is rounded, so the ends have some room."""
    return shortest * (1 - _ROOM) <= dt <= longest * (1 + _ROOM)


def _finite_vector(name: str, values: ArrayLike, size: int) -> Array:
    found = _vector(name, values, size)
    if not np.isfinite(found).all():
        raise InputError(f"{name}: must be finite")
    return found.copy()


def _vector(name: str, values: ArrayLike | None, size: int, or_size: int | None = None) -> Array:
    numbers = "number" if size == 1 else "numbers"
    try:
        result = np.asarray(() if values is None else values, dtype=float).ravel()
    except (TypeError, ValueError):
        raise InputError(f"{name}: needs {size} real {numbers}") from None
    if result.size not in (size, or_size):
        raise InputError(f"{name}: needs {size} {numbers}, and has {result.size}")
    return result
