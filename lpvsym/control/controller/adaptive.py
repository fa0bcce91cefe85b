"""The certified controller, for use from Python."""

import warnings
from os import PathLike
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...errors import InputError
from ...verifier.verdict import Verdict
from ..simulation.defaults import default_alpha
from .arrays import Array, gain_names
from .cost import Cost
from .design import load
from .flow import z_rate
from .sampled import Z_LIMIT, advance
from .values import distinct


class Controller:
    """The controller u = -Kx, vec K' = -alpha M(K) vec(2(RK - B'P_K)Y_K), of a certificate.

    P_K and Y_K solve the Lyapunov equations of A(rho) - B(rho)K, and M(K) keeps the gain in the
    certified box. A warning names each guarantee that the certificate does not give.

    Parameters
    ----------
    certificate : path or Verdict
        A certificate file, which is verified first, or what `certify` or `verify` returned.
        It must prove ``frozen_stable``.
    alpha : float, optional
        The learning rate, at most the certificate's ``alpha_max``. By default, a power of ten
        at which the gain adapts about as fast as the states decay.
    K0 : (m, n) array_like, optional
        The first gain, strictly inside the box. By default, the LQR gain at the centre of the
        polytope, moved into the box if it is not there.

    Raises
    ------
    InputError
        If ``frozen_stable`` is not proved, or `alpha` or `K0` is not allowed.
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
    ) -> None:
        self._design = design = load(certificate)
        self._alpha = design.checked_alpha(default_alpha(design) if alpha is None else alpha)
        K = design.start(design.plant.polytope.centre) if K0 is None else design.checked_gain(K0)
        self._z0 = np.clip(design.box.coordinates(K), -Z_LIMIT, Z_LIMIT)
        self._z = self._z0
        for sentence in design.missing.values():
            warnings.warn(sentence, stacklevel=2)

    @property
    def alpha(self) -> float:
        """The learning rate."""
        return self._alpha

    @property
    def K(self) -> Array:
        """The (m, n) gain that the next `step` applies."""
        return self._design.box.gain(self._z)

    @property
    def missing_guarantees(self) -> dict[str, str]:
        """For each claim that is not proved, a sentence on what is therefore not guaranteed."""
        return self._design.missing

    def reset(self) -> None:
        """Put the gain back to K0."""
        self._z = self._z0

    def rhs(self, K: ArrayLike, rho: ArrayLike = ()) -> Array:
        """K' in continuous time.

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
        gradient = Cost(plant, self._rho(rho), gain).gradient
        return (-self._alpha * box.projection(gain) * gradient).reshape(np.shape(K))

    def step(self, x: ArrayLike, rho: ArrayLike, dt: float) -> Array:
        """Return u = -Kx, and then advance the gain by `dt`, as the exported C code does.

        The step is implicit: for any `dt` the gain stays in the box, and the LQR cost at `rho`
        does not rise. The certificate itself is about continuous time.

        Parameters
        ----------
        x : (n,) array_like
            The states.
        rho : (p,) array_like
            The parameters, which are clipped to their ranges. If one is not finite, the gain
            is held.
        dt : float
            The time to the next step. If it is not positive, the gain is held.

        Returns
        -------
        (m,) ndarray
            The inputs.
        """
        plant, box = self._design.plant, self._design.box
        u = -self.K @ _vector("x", x, plant.n)
        h = self._alpha * float(_vector("dt", dt, 1)[0])
        self._z = advance(plant, box, self._z, self._rho(rho), h)
        return u

    def to_control(self, name: str | None = None) -> Any:
        """The continuous controller as a python-control ``NonlinearIOSystem``.

        Its inputs are the plant's states and parameters, and its outputs are the plant's inputs
        and the gains, all under their own names. Its states are z - z(K0), with z = log(a/b) for
        the distances a and b of each gain to its walls: zero means K0, and no integrator can take
        the gain out of the box. The flow is stiff, so choose an implicit method.

        Parameters
        ----------
        name : str, optional
            The system's name.
        """
        try:
            from control import NonlinearIOSystem
        except ImportError:
            raise InputError("to_control needs python-control: install lpvsym[control]") from None
        plant, box, problem = self._design.plant, self._design.box, self._design.problem

        def update(t: float, shift: Array, inputs: Array, params: object) -> Array:
            return self._alpha * z_rate(plant, box, self._z0 + shift, inputs[plant.n :])

        def output(t: float, shift: Array, inputs: Array, params: object) -> Array:
            K = box.gain(self._z0 + shift)
            return np.append(-K @ inputs[: plant.n], K)

        names = (*problem.states, *problem.parameters, *problem.inputs, *gain_names(problem))
        signals = distinct(signal.replace(".", "_") for signal in names)  # a dot means a subsystem
        return NonlinearIOSystem(
            update,
            output,
            inputs=signals[: problem.n + problem.p],
            outputs=signals[problem.n + problem.p :],
            states=[f"z_{gain}" for gain in gain_names(problem)],
            dt=0,
            name=name,
        )

    def _rho(self, rho: ArrayLike) -> Array:
        return _vector("rho", rho, self._design.problem.p)

    def __repr__(self) -> str:
        name = self._design.problem.name
        return f"<Controller for {name!r}, alpha={self._alpha:g}, K={self.K.tolist()}>"


def _vector(name: str, values: ArrayLike | None, size: int) -> Array:
    numbers = "number" if size == 1 else "numbers"
    try:
        result = np.asarray(() if values is None else values, dtype=float).ravel()
    except (TypeError, ValueError):
        raise InputError(f"{name}: needs {size} real {numbers}") from None
    if result.size != size:
        raise InputError(f"{name}: needs {size} {numbers}, and has {result.size}")
    return result
