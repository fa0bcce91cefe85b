"""`lpvsym.range`: the range, the rates or the initial states for which a design is proved."""

import time
import warnings
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from pathlib import Path
from typing import Any

from .api import FileName, as_problem
from .errors import InputError
from .files import Outputs, certificate_stem
from .problem import Problem
from .problem.expression import Declarations
from .problem.source import place, unknown
from .problem.writer import to_toml
from .run import Options, Outcome, Workers, run_certify, run_range
from .search.redesign import bisection, parameter_range
from .search.redesign.greatest_rates import greatest_rates
from .search.redesign.greatest_states import greatest_states
from .search.redesign.scaling import centre, contains, extents, scaled, with_rates, with_states
from .verifier.display.text import point, printable, short
from .verifier.model.codec import encode
from .verifier.model.problem import Point
from .verifier.rules import EXIT_CODES
from .verifier.verdict import Verdict

Number = int | float | Fraction | str


@dataclass(frozen=True)
class RangeResult:
    """The new `problem`, and the verifier's `verdict` on it.

    `scale` is the multiple of the range about the point `about` that is proved; or, where `about`
    is None, of the initial `states` or else of the rates. It is None if none is. `failed_scale` is
    the least at which the search failed, which proves nothing. `complete` is false if the time
    limit ended the search.
    """

    problem: Problem
    outcome: Outcome
    about: Point | None
    tried_scale: Fraction
    failed_scale: Fraction | None
    complete: bool
    states: bool = False

    @property
    def verdict(self) -> Verdict:
        return self.outcome.verdict

    @property
    def scale(self) -> Fraction | None:
        of_rates = not (self.about or self.states)
        status = self.verdict.claims["rate_stable"] if of_rates else self.verdict.verdict
        return self.tried_scale if status == "proved" else None

    @property
    def scale_cap(self) -> Fraction:
        return parameter_range.CAP if self.about else bisection.CAP

    @property
    def rates(self) -> tuple[Fraction, ...] | None:
        """The rates that are proved, in the order of the parameters."""
        return None if self.scale is None else self.problem.rates

    @property
    def exit_code(self) -> int:
        """That of the verdict; but a proof for one point, or for no rate, leaves it undecided."""
        return self.verdict.exit_code or EXIT_CODES["proved" if self.scale else "undecided"]

    def to_json(self) -> dict[str, Any]:
        """The object that `range --json` prints, without `problem_file`."""
        names = ("scale", "failed_scale", "scale_cap", "about", "rates")
        facts = {name: getattr(self, name) for name in names}
        facts |= {"ranges": self.problem.ranges, "vertices": self.problem.vertices}
        exact = {key: encode(value) for key, value in facts.items()}
        return self.outcome.to_json() | exact | {"complete": self.complete}


def about_point(problem: Problem, given: Mapping[str, Number] | Sequence[Number]) -> Point:
    """The point with these values. A parameter that is not named stays at the centre."""
    names = problem.parameters
    if not isinstance(given, Mapping):
        if isinstance(given, str) or not hasattr(given, "__len__") or len(given) != problem.p:
            raise InputError(f"needs a value for each of {', '.join(names)}, or NAME=VALUE")
        given = dict(zip(names, given, strict=True))
    values = dict(zip(names, centre(problem), strict=True))
    for name, value in given.items():
        if name not in names:
            raise unknown("parameter", str(name), names)
        values[name] = Declarations((), {}).number(str(value))
    about = tuple(values.values())
    if not contains(problem, about):
        raise InputError(f"the point{point(names, about)} is outside the polytope")
    return about


def check_scalable(problem: Problem, rates: bool, states: bool = False) -> None:
    if states:
        if not (problem.requirements and problem.requirements.has_initial_states):
            raise InputError("there are no states to scale: give [requirements] initial_states")
        return
    widths = [high - low for low, high in extents(problem)]
    if not any(widths):
        raise InputError("no parameter varies, so there is no range; use lpvsym certify")
    if rates and not any(a * b for a, b in zip(widths, problem.rates or widths, strict=True)):
        raise InputError(
            "[rates] is 0 for each parameter that varies, and so is every multiple of it; give the "
            "proportions of the rates there, or leave the table out"
        )


def problem_target(certificate: Path, outputs: Outputs) -> Path:
    """NAME.toml for NAME.cert.json, or NAME-range.toml where that would replace a user's file."""
    outputs.check(certificate)
    stem = certificate_stem(certificate)
    path = certificate.with_name(f"{stem}.toml")
    if not (stem.endswith("-range") or replace(outputs, force=False).allows(path)):
        path = certificate.with_name(f"{stem}-range.toml")
    outputs.check(path)
    return path


def find_range(
    problem: Problem,
    about: Point | None,
    options: Options,
    workers: Workers,
    started: float,
    states: bool = False,
) -> RangeResult:
    """The greatest range about a point; with no point, the greatest `states`, or else rates."""
    search, at = (greatest_states, with_states) if states else (greatest_rates, with_rates)

    def at_scale(scale: Fraction) -> Problem:
        return scaled(problem, about, scale) if about else at(problem, scale)

    widest = partial(parameter_range.widest, about) if about else search
    found = run_range(problem, widest, at_scale(Fraction(0)), options, workers, started)
    new = at_scale(found.scale)
    outcome = run_certify(new, options, workers, started, found.settled)
    return RangeResult(new, outcome, about, found.scale, found.failed, not found.hurried, states)


def write_range(result: RangeResult, outputs: Outputs, certificate: Path, problem: Path) -> None:
    scale, about = short(result.tried_scale), result.about
    if about:
        where = point(result.problem.parameters, about).removeprefix(" at ")
        how = f"scaled by {scale} about {where}"
    elif result.states:
        how = f"with its initial states times {short(result.tried_scale or Fraction(1))}"
    else:
        how = f"with its rates times {scale}"
    origin = printable(f"From `lpvsym range`: {outputs.design}, {how}")
    text = f"# {origin}\n{to_toml(result.problem)}"
    outputs.write({problem: text}, unstamped={certificate: result.verdict.data})


def range(
    problem: Problem | FileName,
    output: FileName | None = None,
    *,
    rates: bool = False,
    states: bool = False,
    about: Mapping[str, Number] | Sequence[Number] | None = None,
    solver: str = "none",
    time_limit: float = 60,
    tolerance: float = 1e-3,
    lmi_solver: str | None = None,
    executor: Executor | None = None,
    force: bool = False,
) -> RangeResult:
    """Find the greatest parameter range, rates or initial states for which a design is proved.

    Parameters
    ----------
    problem : Problem, or the name of a problem file
    output : str or path, optional
        Where to write the certificate. The new problem is written beside it.
    rates : bool
        Keep the range, and scale the rates. Without any, each range's width in unit time is scaled.
    states : bool
        Keep the range, and scale the requirements' `initial_states`.
    about : dict or sequence, optional
        The point that stays as the range is scaled; by default the centre.
    solver, time_limit, tolerance, lmi_solver, executor
        As for `certify`.
    force : bool
        Replace files that lpvsym did not write for this design, or that were edited since.

    Returns
    -------
    RangeResult
        With `scale`, `rates`, `problem`, `verdict`, `failed_scale`, `complete` and `to_json()`.

    Raises
    ------
    InputError
        With the file, the place and the cause.

    Examples
    --------
    x' = x + bu cannot be stabilised at b = 0, so the range stops short of that.

    >>> problem = Problem.from_arrays([[1]], [[[0]], [[1]]], 1, 1, parameters={"b": (-1, 3)})
    >>> 0 < range(problem).problem.ranges[0][0] < 1
    True
    """
    started, options = time.time(), Options(solver, time_limit, tolerance, lmi_solver=lmi_solver)
    loaded = as_problem(problem)
    if sum([rates, states, about is not None]) > 1:
        raise InputError("about, rates and states each scale something else: give one of them")
    check_scalable(loaded, rates, states)
    with place("about"):
        middle = None if rates or states else about_point(loaded, {} if about is None else about)
    outputs = Outputs(loaded.name, loaded.sources, force)
    written = None if output is None else problem_target(Path(output), outputs)
    result = find_range(loaded, middle, options, Workers(lambda seconds: executor), started, states)
    for note in (*loaded.warnings, *result.outcome.notes):
        warnings.warn(note, stacklevel=2)
    if output is not None and written is not None:
        write_range(result, outputs, Path(output), written)
    return result
