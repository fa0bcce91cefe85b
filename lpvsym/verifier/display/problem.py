"""The problem as the verifier read it. Every number is exact, and every formula as written."""

from collections.abc import Iterator

from ..core.matrix import Matrix
from ..limits.caps import NO_LIMITS
from ..model.problem import Formulas, Problem
from ..rules import requirements_of
from .controller import unmeasured
from .functions import function_lines
from .nonlinear import spaced
from .requirements import asked, is_disk_based, scope
from .text import in_full, listed, matrix, printable
from .timing import stated_timing

_LONGEST_SUM = 200


def _in_full(M: Matrix) -> str:
    return matrix(M, in_full)


def _affine(matrices: tuple[Matrix, ...], names: tuple[str, ...]) -> str:
    pairs = zip(names, matrices[1:], strict=True)
    terms = (f" + {name} {_in_full(M)}" for name, M in pairs if not M.is_zero())
    return _in_full(matrices[0]) + "".join(terms)


def sums(problem: Problem) -> Iterator[str]:
    """A and B, where a list of matrices may have given them: as a sum, term by term."""
    for name in "AB":
        terms, written = getattr(problem, name), getattr(problem.formulas, name, None)
        if written is None and not all(M.is_zero() for M in terms[1:]):
            whole = _affine(terms, problem.parameters)
            if len(whole) > _LONGEST_SUM:
                others = (f" + {x} {name}{k}" for k, x in enumerate(problem.parameters, 1))
                whole = f"{name}0{''.join(others)}, whose matrices `lpvsym verify` prints"
            yield f"{name} = {whole}"


def _matrices(problem: Problem, formulas: Formulas) -> Iterator[str]:
    right = "A x + B u" + " + Bw w" * (formulas.Bw is not None)
    if problem.discrete:
        yield "the plant is discrete" + f": E next(x) = {right}" * (formulas.E is not None)
    elif formulas.E is not None:
        yield f"E x' = {right}, with no term in E'"
    for name in dict.fromkeys(["A", "B", "Q", "C", "R", *problem.written.matrices]):
        written, numbers = getattr(formulas, name), getattr(problem, name, None)
        if written is not None:
            yield from function_lines("Q = C'C, with C" if name == "C" else name, written)
        elif isinstance(numbers, Matrix):
            yield f"{name} = {_in_full(numbers)}"
        elif numbers:
            yield f"{name} = {_affine(numbers, problem.parameters)}"
    yield from (f"plant: {spaced(x)}" for x in formulas.equations)
    yield from (f"controller: {spaced(x)}" for x in formulas.controller_equations)
    for name, formula in (*formulas.constants, *formulas.definitions):
        yield f"where {name} = {formula}"


def _signals(problem: Problem, formulas: Formulas) -> Iterator[str]:
    """The order of the rows and columns, wherever more than A and B depends on it."""
    if formulas.equations or problem.sensors or problem.controller_states:
        kinds = "states", "inputs", "actuators", "sensors", "disturbances", "outputs", "references"
        for kind in (*kinds, "controller_states"):
            if names := getattr(problem, kind):
                yield f"{kind.replace('_', ' ')}: {', '.join(names)}"
    yield from (f"trim: {name} = {formula}" for name, formula in formulas.trim)
    for name, ends in zip(problem.inputs, formulas.saturation, strict=False):
        if ends is not None:
            yield f"saturation of {name}: [{ends[0]}, {ends[1]}]"


def range_ends(problem: Problem) -> list[tuple[str, str]]:
    """As written, since an end may be irrational. There are none for a list of vertices."""
    written = problem.written.ranges
    return list(written or ((in_full(low), in_full(high)) for low, high in problem.ranges or ()))


def _parameters(problem: Problem) -> Iterator[str]:
    names = problem.parameters
    for name, (low, high) in zip(names, range_ends(problem), strict=False):
        yield f"range of {name}: [{low}, {high}]"
    if problem.vertices:
        yield f"vertices ({', '.join(names)}): {_in_full(Matrix.of(problem.vertices))}"
    for name, rate in zip(names, problem.rates or (), strict=False):
        yield f"rate of {name}: at most {in_full(rate)}"
    if hidden := unmeasured(problem):
        yield f"not measured: {listed(hidden)}"
    if problem.units:
        labels = ", ".join(f"{name} in {unit}" for name, unit in problem.units)
        yield f"units (labels only, never converted): {labels}"


def _choices(problem: Problem) -> Iterator[str]:
    if problem.scheduled:
        yield 'schedule = "auto"'
    if problem.gain_tolerance is not None:
        yield f"gain tolerance: {_in_full(problem.gain_tolerance)}"
    if box := problem.box:
        yield f"given box: {_in_full(box.lower)} <= K <= {_in_full(box.upper)}"
    if problem.X is not None:
        yield f"given X = {_in_full(problem.X)}"
    if timing := stated_timing(problem):
        yield f"timing: {timing}"
    for required in requirements_of(problem, NO_LIMITS):
        kind = ", disk-based" * is_disk_based(required)
        yield f"required {required.key}: {asked(problem, required)}{kind}"
    yield from scope(problem)


def plant_summary(problem: Problem) -> str:
    lines = [*_matrices(problem, problem.written), *_signals(problem, problem.written)]
    lines += [*_parameters(problem), *_choices(problem)]
    return "\n".join(["Problem checked", *(printable(f"  {line}") for line in lines)])
