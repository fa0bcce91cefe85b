"""The public `Problem` and its constructors."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from os import PathLike
from pathlib import Path
from typing import Any, Self, TypedDict, Unpack

from ..errors import InputError
from ..verifier.model import problem as verifier
from ..verifier.model.statement import essence
from .document import problem_fields
from .source import parse_toml, place
from .text import read_text


class _Options(TypedDict, total=False):
    name: str
    plant: Any
    controller: Any
    observer: Mapping[str, Any]
    trim: Mapping[Any, Any]
    parameters: Mapping[Any, Any] | Sequence[Any]
    vertices: Any
    grid: Mapping[Any, Any]
    constants: Mapping[Any, Any]
    definitions: Mapping[Any, Any]
    units: Mapping[Any, str]
    states: Sequence[Any]
    inputs: Sequence[Any]
    disturbances: Sequence[Any]
    outputs: Sequence[Any]
    E: Any
    dt: Any
    A_vertices: Any
    B_vertices: Any
    Bw: Any
    Cz: Any
    Dz: Any
    C: Any
    N: Any
    lower: Any
    upper: Any
    X: Any
    margin: Any
    measured: Sequence[Any]
    schedule: str
    gain: Any
    gain_tolerance: Any
    sample_time: Any
    delay: Any
    rates: Mapping[Any, Any]
    requirements: Mapping[str, Any]


@dataclass(frozen=True)
class Problem(verifier.Problem):
    """A plant over a polytope of parameters, with LQR weights or a controller of your own.

    Build one with `from_file`, `from_arrays`, `from_sympy` or `from_statespace`. Every number in
    it is exact: a float stands for its shortest decimal form, so 0.2 is 1/5.

    Attributes
    ----------
    margin : Fraction or None
        By what share of its width a computed box of gains is widened; None for the default.
    warnings : tuple of str
        What the user should know about the input, such as a weight that was mended.
    sources : tuple of Path
        The files that were read.
    """

    margin: Fraction | None = None
    warnings: tuple[str, ...] = field(default=(), compare=False)
    sources: tuple[Path, ...] = field(default=(), compare=False)

    def __eq__(self, other: object) -> bool:
        """An affine problem is compared by its numbers, whatever its constants are called."""
        if not isinstance(other, Problem):
            return NotImplemented
        return (essence(self), self.margin) == (essence(other), other.margin)

    def __hash__(self) -> int:
        return hash((self.name, self.parameters, self.states, self.inputs))

    @classmethod
    def from_file(cls, path: str | PathLike[str]) -> Self:
        """Read a problem file.

        Parameters
        ----------
        path : str or path
            A TOML file. The .mat and CSV files that it names are looked for beside it.

        Raises
        ------
        InputError
            With the file, the entry and the cause.

        Examples
        --------
        >>> from importlib.resources import files
        >>> problem = Problem.from_file(files("lpvsym.problem") / "example.toml")
        >>> problem.parameters, problem.A[0][1, 0]
        (('rho',), Fraction(-1, 5))
        """
        path = Path(path)
        with place(path):
            source = read_text(path)
            return cls(**problem_fields(parse_toml(source), path, source))

    @classmethod
    def from_arrays(
        cls, A: Any = None, B: Any = None, Q: Any = None, R: Any = None, **options: Unpack[_Options]
    ) -> Self:
        """Build a problem from arrays. The keywords are the keys and tables of a problem file.

        Parameters
        ----------
        A, B : array_like
            One matrix, or the list of the constant term and one matrix for each parameter.
            With `grid`, an array of shape (N_1, ..., N_p, rows, columns). A vector for B is its
            one column.
        Q, R : array_like
            The weights Q >= 0 and R > 0: a matrix, its diagonal, or a number (times I).
        parameters : dict or list, optional
            Each name with its range (lower, upper); or the names alone, with `vertices`.
        vertices : array_like, optional
            The vertices of the polytope, one in each row.
        C : array_like, optional
            In place of Q, for Q = C'C.
        plant, controller : dict or system, optional
            Any keys of [plant] and of [controller], such as the sensors' C, dt or equations, which
            may be SymPy's. A python-control system gives its matrices, names and period; beside
            other keys, it is the key "system".
        **options
            The common keys by themselves, such as E, A_vertices, N, measured or gain.
        grid, constants, definitions, observer, trim, rates, requirements, units : dict, optional
            As the tables of a problem file.

        Raises
        ------
        InputError
            With the entry and the cause.

        Examples
        --------
        >>> import numpy as np
        >>> A_0, A_1 = np.array([[0, 1], [-0.2, 1]]), np.array([[-1, 0], [0, 0]])
        >>> problem = Problem.from_arrays(
        ...     [A_0, A_1], [1, 0.5], Q=np.eye(2), R=2, parameters={"rho": (0.5, 2)}
        ... )
        >>> problem.n, problem.m, problem.ranges
        (2, 1, ((Fraction(1, 2), Fraction(2, 1)),))
        """
        from .python.arguments import as_document

        return cls(**problem_fields(as_document({"A": A, "B": B, "Q": Q, "R": R, **options})))

    @classmethod
    def from_sympy(
        cls, A: Any = None, B: Any = None, Q: Any = None, R: Any = None, **options: Unpack[_Options]
    ) -> Self:
        """Build a problem from SymPy matrices.

        Parameters
        ----------
        A, B : sympy.Matrix
            Each symbol in them is a parameter, a constant or a definition. They may hold powers,
            pi, sin, cos, tan, exp, log, sqrt, tanh, and Function("interp1")(xs, ys, parameter).
        Q, R, **options
            As for `from_arrays`. A symbol may stand for its name.

        Raises
        ------
        InputError
            With the entry and the cause, such as a denominator that is zero in the range.

        Examples
        --------
        >>> from sympy import Matrix, symbols
        >>> k, mass = symbols("k mass")
        >>> A, B = Matrix([[0, 1], [-k / mass, 0]]), Matrix([0, 1 / mass])
        >>> problem = Problem.from_sympy(A, B, 1, 1, parameters={k: (1, 2)}, constants={mass: 3})
        >>> problem.A[1][1, 0]
        Fraction(-1, 3)
        """
        return cls.from_arrays(A, B, Q, R, **options)

    @classmethod
    def from_statespace(
        cls, systems: Any, Q: Any = None, R: Any = None, **options: Unpack[_Options]
    ) -> Self:
        """Build a problem whose plants (A, B) are the convex hull of some systems, or their table.

        Without `grid`, the parameters are affine coordinates: the plant is system 1 plus w2 times
        (system 2 - system 1), and so on. A system that is exactly an affine combination of
        earlier ones adds a vertex, but no parameter. Its coordinates may lie outside [0, 1], and
        the problem then has a warning.

        Parameters
        ----------
        systems : control.StateSpace, or a list of them
            Systems with the same states, inputs and period, whose names the first one gives.
            Their C and D are not used. With `grid`, the lists are nested as its axes are.
        Q, R, **options
            As for `from_arrays`, but `parameters` and `vertices` need `grid`.

        Raises
        ------
        InputError
            With the system and the cause, such as a delay that the options leave out.

        Examples
        --------
        >>> import control
        >>> ends = [control.ss([[0, 1], [-k, 0]], [[0], [1]], [[1, 0]], 0) for k in (1, 4)]
        >>> problem = Problem.from_statespace(ends, Q=[10, 1], R=1)
        >>> problem.parameters, problem.A[1][1, 0]
        (('w2',), Fraction(-3, 1))
        """
        from .python.statespace import convex_hull, on_grid

        if options.get("grid") is not None:
            return cls.from_arrays(Q=Q, R=R, **on_grid(systems, options))
        if "parameters" in options or "vertices" in options:
            raise InputError("the systems are the vertices: leave out parameters and vertices")
        arguments, warnings = convex_hull(systems, options)
        problem = cls.from_arrays(Q=Q, R=R, **arguments)
        return replace(problem, warnings=(*warnings, *problem.warnings))
