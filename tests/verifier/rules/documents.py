"""Small certificates of format 3, as JSON documents. A matrix is "1 2; 3 4".

A list of names is one string, and so is a list of equations, with spaces between them.
"""

from dataclasses import fields

from lpvsym.verifier.model.certificate import Claims
from lpvsym.verifier.model.problem import Formulas
from lpvsym.verifier.model.timing import CLOCK
from tests.verifier.build import box, mat, texts

FAILS = "the inequality fails"

_CLAIMS = {field.name for field in fields(Claims)}
_FORMULAS = {field.name for field in fields(Formulas)}
_NAMES = {"states", "inputs", "sensors", "outputs", "disturbances", "references", "actuators"}
_NAMES |= {"controller_states", "measured", "equations", "controller_equations", "margins_at"}
_NUMBERS = {"sample_time", "delay", "least_delay", "bound", "period", "frequency", "radius", "rate"}
_NUMBERS |= {"decay_rate", "disk_margin", "gain_margin", "phase_margin", "l2_gain", "damping"}
_NUMBERS |= {"cost_ratio", "time"}
_LISTS = {"dt", "rates", "at", "pole", "input_limit", "output_limit", "disturbance_limit"}


def _spelt(name, value):
    """The JSON of a field, by its name. Any other number or string is a matrix."""
    if value is None or isinstance(value, bool):
        return value
    if name in _NAMES:
        return value.split()
    if name in _NUMBERS:
        return str(value)
    if name in _LISTS:
        return texts(value)
    if name == "trim":
        return [[key, str(x)] for key, x in value.items()]
    if name == "saturation":
        return [*map(texts, value)]
    if name == "initial_states":
        return box(*value)
    if name == "initial_points":
        return [*map(mat, value)]
    return mat(value) if isinstance(value, str | int | float) else value


def record(**given):
    return {name: _spelt(name, value) for name, value in given.items()}


def rule(name, **given):
    return {"rule": name} | record(**given)


def design(states="x", inputs="u", r=None, required=None, **given):
    """A problem that is all formulas. `r` is the range of its one parameter, if it has one."""
    given = record(states=states, inputs=inputs, **given)
    return {
        "name": "test",
        "parameters": ["r"] if r else [],
        "ranges": [texts(r)] if r else [],
        "A": [],
        "B": [],
        **dict.fromkeys(("vertices", "Q", "R", "box", "X", "rates")),
        "requirements": required,
        "formulas": {name: x for name, x in given.items() if name in _FORMULAS},
    } | {name: x for name, x in given.items() if name not in _FORMULAS}


def scalar(a=0, k=1, **given):
    """x' = ax + u, or its difference equation, with u = -kx."""
    return design(**({"A": a, "B": 1, "gain": k} | given))


def requiring(**given):
    return dict.fromkeys(("decay_rate", "input_limit", "initial_states")) | record(**given)


def no_gain(problem):
    return ";".join(["0 " * len(problem["states"])] * len(problem["inputs"]))


def certificate(problem, *figures, gains=None, **parts):
    """A part is a claim's evidence, or a field. By default the box is that of a fixed gain."""
    return {
        "format": "lpvsym-certificate",
        "version": 3,
        "problem": problem,
        "box": box(*gains or [no_gain(problem)] * 2),
        "figures": list(figures),
        "claims": {name: x for name, x in parts.items() if name in _CLAIMS},
    } | {name: x for name, x in parts.items() if name not in _CLAIMS}


def table(axis, points, *values, degree=1):
    listed = {"breakpoints": [texts(points)], "values": [*map(mat, values)]}
    return {"parameters": [axis], "degree": degree} | listed


def clocked(points, *values, degree=1):
    return table(CLOCK, points, *values, degree=degree)


def proof(X=1, weights=None, numbers=None, **others):
    return rule("dissipation", X=X, **others) | {
        "weights": {name: _spelt("", x) for name, x in (weights or {}).items()},
        "numbers": {name: str(x) for name, x in (numbers or {}).items()},
    }


def partition(along, at, low, high):
    return {"rule": "partition", "along": along, "at": str(at), "low": low, "high": high}


def figure(name, bound=None, proof=None, witness=None, of=None):
    return {"name": name, "of": of, "proof": proof, "witness": witness} | record(bound=bound)


def witness(name, bound, at=(), K=0, **others):
    """One frozen loop."""
    return rule(name, bound=bound, at=at, K=K, **others)


def response(bound, frequency=0, signal="1 0", **others):
    return witness("response", bound, frequency=frequency, signal=signal, **others)


def leg(time, at=(), K=0, count=1):
    return record(time=time, at=at, K=K) | {"count": count}


def run(*legs, **others):
    return rule("diverges", **others) | {"legs": list(legs)}


def stable(problem, *given, **others):
    """The proof of `quadratically_stable` with this X, and these weights and numbers."""
    return certificate(problem, quadratically_stable=proof(*given, **others))


def proved(problem, name, bound, *given, of=None, **others):
    return certificate(problem, figure(name, bound, proof(*given, **others), of=of))


def shown(problem, name, evidence, of=None):
    return certificate(problem, figure(name, witness=evidence, of=of))
