"""A schedule and an observer that follow the ideal ones, more closely if the first do not pass."""

from dataclasses import replace
from functools import partial

import numpy as np

from ...numerics.plant import FloatPlant
from ...numerics.rounding import Array
from ...runtime.effort import Effort, GaveUp, attempt
from ...verifier.model.certificate import Observer, Schedule
from ...verifier.model.plant import Plant
from ...verifier.model.problem import Function, Problem
from ..draft import Draft
from ..mesh import blank_draft, meshed, undecided
from ..steps import settle_stability
from .approximation import Approximator
from .design import ideal_matrices, stated_model
from .fixed_modes import fixed_mode

# The relative errors that each entry may have, in the order in which they are tried.
TOLERANCES = (0.01, 0.001)


def is_chosen(problem: Problem) -> bool:
    """Whether lpvsym chooses a gain or an observer that does not adapt."""
    return problem.has_observer or not (problem.adapts or problem.has_own_law)


def _no_gain(model: FloatPlant) -> GaveUp:
    cause = fixed_mode(model) or "a Riccati equation has no usable solution at some point"
    return GaveUp(f"no controller could be designed: {cause}")


def _open_matrices(model: FloatPlant, stated: dict[str, Function], rho: Array) -> dict[str, Array]:
    found = ideal_matrices(model, rho)
    if not all(np.isfinite(M).all() for M in found.values()):
        raise _no_gain(model)
    return {name: M for name, M in found.items() if name not in stated}


def _with_controller(plant: Plant, functions: dict[str, Function]) -> Plant:
    gain = functions.pop("gain", None)
    if isinstance(D := functions.get("D"), tuple) and all(x == "0" for row in D for x in row):
        del functions["D"]
    observer = Observer(**functions) if functions else None
    return replace(plant, schedule=Schedule(gain, None) if gain else None, observer=observer)


def settle_chosen(plant: Plant, effort: Effort) -> Draft:
    """The claims about the loop with the schedule and the observer that the problem asks for."""
    model, stated, problem = FloatPlant(plant.believed), stated_model(plant), plant.problem
    # A discrete A is near I, and the dynamics are in the difference.
    references = {"A": np.eye(problem.n)} if problem.dt else {}
    exact = partial(_open_matrices, model, stated)
    approximator = Approximator(plant.believed, exact, references, effort.clock)
    drafts: list[Draft] = []

    def search() -> None:
        error = np.inf
        for tolerance in TOLERANCES:
            if error <= tolerance:
                continue
            effort.progress("designing the controller")
            functions, error = approximator.functions(tolerance)
            if error > tolerance and not drafts and fixed_mode(model):
                raise _no_gain(model)
            # The draft so far keeps its time to be checked.
            within = effort.until(drafts[0].clock.deadline) if drafts else effort
            chosen = meshed(_with_controller(plant, stated | functions), within.clock)
            drafts.append(settle_stability(blank_draft(chosen, within)))
            if error > tolerance or not drafts[-1].open_claims:
                return

    outcome = attempt(search)
    if not drafts and isinstance(outcome, GaveUp):
        return undecided(problem, effort, outcome)
    return replace(min(drafts, key=lambda draft: len(draft.open_claims)), budget=effort)
