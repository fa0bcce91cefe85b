"""The certified controller, for use from Python."""

import warnings
from dataclasses import replace
from os import PathLike
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...errors import InputError
from ...numerics.rounding import Array
from ...verifier.display.conditions import longest_step
from ...verifier.verdict import Verdict
from ..simulation.defaults import default_alpha
from .cost import Cost
from .deployment import require_deployable
from .design import NOTHING_ADAPTS, load
from .flow import z_rate
from .stepper import Stepper
from .values import distinct, gain_names


class Controller:
    """The controller u = -Kx, vec K' = -alpha M(K) vec(2(RK - B'P_K)Y_K), of a certificate.

    P_K and Y_K solve the Lyapunov equations of A(rho) - B(rho)K, and M(K) keeps the gain in the
    certified box. With a schedule, K = K_s(rho) + diag(w(rho)) Delta, and the same flow moves Delta
    in its box. With the problem's own `gain`, K is that gain and nothing adapts. A warning names
    each guarantee that the certificate does not give.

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
        unproved: bool = False,
    ) -> None:
        self._design = design = load(certificate)
        require_deployable(certificate, design.verdict, unproved)
        rate, D = 0.0, design.start(design.plant.polytope.centre)
        if design.adapts:
            rate = design.checked_alpha(default_alpha(design) if alpha is None else alpha)
            D = D if K0 is None else design.checked_gain(K0)
        elif alpha is not None or K0 is not None:
            warnings.warn(NOTHING_ADAPTS.format("alpha and K0 are"), stacklevel=2)
        self._first = self._now = Stepper.at(design, rate, D)
        self._covered = design.plant.polytope.projected(design.measured)
        self._longest_step = longest_step(design.verdict)
        for sentence in design.missing.values():
            warnings.warn(sentence, stacklevel=2)

    @property
    def alpha(self) -> float:
        """The learning rate, which is 0 if nothing adapts."""
        return self._now.alpha

    @property
    def K(self) -> Array:
        """The (m, n) gain that the next `step` applies if rho stays as it was."""
        return self._now.K

    @property
    def missing_guarantees(self) -> dict[str, str]:
        """For each claim that is not proved, a sentence on what is therefore not guaranteed."""
        return self._design.missing

    def reset(self) -> None:
        """Put the gain back to K0."""
        self._now = self._first

    def gain(self, rho: ArrayLike = ()) -> Array:
        """The (m, n) gain that the next `step` applies at `rho`."""
        return self._now.gain(self._rho(rho))

    def gain_bounds(self, rho: ArrayLike = ()) -> tuple[Array, Array]:
        """The least and the greatest gain that may be applied at `rho`, as two (m, n) arrays.

        `rho` is clipped to its ranges, as in `step`.
        """
        design, at = self._design, self._rho(rho)
        if not np.isfinite(at[design.measured]).all():
            raise InputError("rho: must be finite")
        return design.gain(at, design.box.lower.copy()), design.gain(at, design.box.upper.copy())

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
        plant, box = self._design.plant, self._design.box
        gain = _vector("K", K, plant.m * plant.n).reshape(plant.m, plant.n)
        if np.ndim(K) == 2 and plant.m > 1 < plant.n and np.shape(K) != (plant.m, plant.n):
            raise InputError(f"K: must be {plant.m} x {plant.n}, and has the shape {np.shape(K)}")
        at = self._rho(rho)
        if not self._design.adapts:
            return np.zeros(np.shape(K))
        D, (_, w) = plant.offset(at, gain), plant.schedule(at)
        rate = -self.alpha * box.projection(D) * Cost(plant, at, D).gradient
        return np.asarray(w * rate).reshape(np.shape(K))

    def step(self, x: ArrayLike, rho: ArrayLike, dt: float) -> Array:
        """Return u = -Kx, and then advance the gain by `dt`, as the exported C code does.

        The step is implicit: for any `dt` the gain stays in the box, and the LQR cost at `rho`
        does not rise. Only ``sampled_stable`` is about the loop that this closes. A warning says
        if `rho` or `dt` is outside what was proved, or if u is not finite.

        Parameters
        ----------
        x : (n,) array_like
            The states.
        rho : (p,) array_like
            The measured parameters, which are clipped to their ranges. If one is not finite, the
            gain is held.
        dt : float
            The time to the next step. If it is not positive, the gain is held.

        Returns
        -------
        (m,) ndarray
            The inputs.
        """
        states, length = _vector("x", x, self._design.plant.n), float(_vector("dt", dt, 1)[0])
        at, longest = self._rho(rho), self._longest_step
        u, self._now = self._now.step(states, at, length)
        # The texts name no value, so that Python shows each once and not at every step.
        if not self._covered.holds(at[self._design.measured]):
            warnings.warn("rho is outside the certified range", stacklevel=2)
        if longest is not None and not 0 <= length <= float(longest):
            warnings.warn("dt is outside the sample times that are proved", stacklevel=2)
        if not np.isfinite(u).all():
            warnings.warn("u is not finite: do not apply it", stacklevel=2)
        return u

    def to_control(self, name: str | None = None) -> Any:
        """The continuous controller as a python-control ``NonlinearIOSystem``.

        Its inputs are the plant's states and measured parameters, and its outputs are the plant's
        inputs and the gains, all under their own names. Its states are z - z(K0), with z = log(a/b)
        for the distances a and b of each gain to its walls: zero means K0, and no integrator can
        take the gain out of the box. The flow is stiff, so choose an implicit method. If nothing
        adapts, it has no states.

        Parameters
        ----------
        name : str, optional
            The system's name.
        """
        try:
            from control import NonlinearIOSystem
        except ImportError:
            raise InputError("to_control needs python-control: install lpvsym[control]") from None
        design, problem, first = self._design, self._design.problem, self._first
        n, gains = problem.n, gain_names(problem)

        def update(t: float, shift: Array, inputs: Array, params: object) -> Array:
            rho = self._rho(inputs[n:])
            return first.alpha * z_rate(design.plant, design.box, first.z + shift, rho)

        def output(t: float, shift: Array, inputs: Array, params: object) -> Array:
            now = replace(first, z=first.z + shift) if design.adapts else first
            K = now.gain(self._rho(inputs[n:]))
            return np.append(-K @ inputs[:n], K)

        names = (*problem.states, *design.measured_names, *problem.inputs, *gains)
        signals = distinct(signal.replace(".", "_") for signal in names)  # a dot means a subsystem
        count = n + len(design.measured_names)
        return NonlinearIOSystem(
            update if design.adapts else None,
            output,
            inputs=signals[:count],
            outputs=signals[count:],
            states=[f"z_{gain}" for gain in gains] if design.adapts else None,
            dt=0,
            name=name,
        )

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


def _vector(name: str, values: ArrayLike | None, size: int, or_size: int | None = None) -> Array:
    numbers = "number" if size == 1 else "numbers"
    try:
        result = np.asarray(() if values is None else values, dtype=float).ravel()
    except (TypeError, ValueError):
        raise InputError(f"{name}: needs {size} real {numbers}") from None
    if result.size not in (size, or_size):
        raise InputError(f"{name}: needs {size} {numbers}, and has {result.size}")
    return result
