"""What must be true of the problem itself, before any claim about it means something."""

from ..core.linalg import is_positive_definite, is_positive_semidefinite
from ..core.matrix import Matrix
from ..errors import require
from ..model.plant import Plant
from ..model.timing import Timing
from ..model.trim import cells_with_period, check_trim
from ..model.wiring import Connection, Wiring
from .ledger import Ledger


def check_constant_weights(Q: Matrix, R: Matrix) -> None:
    require(is_positive_semidefinite(Q), "Q is not positive semidefinite")
    require(is_positive_definite(R), "R is not positive definite")


def check_design(plant: Plant) -> None:
    """The controller knows what it uses, the trim stands still, and no signal depends on itself."""
    problem, design = plant.problem, plant.design
    _ = plant.polytope, plant.breakpoints  # they are checked here, before any table is read
    known = plant.uses("gain").union(
        plant.uses("scale"), *(x.uses for x in design.inputs + design.updates)
    )
    require(not known & plant.unmeasured, "the controller uses a parameter that is not measured")
    still = {k for k, rate in enumerate(problem.rates or ()) if not rate}
    require(design.trim_parameters <= still, "the trim uses a parameter whose rate is not 0")
    covers_jumps = problem.requirements is not None and not problem.requirements.use_rates
    require(not (design.trim_parameters and covers_jumps), "a trim that varies needs use_rates")
    timing = Timing.of(problem).continuous
    wiring = Wiring(design, timing.with_longest("delay", timing.delay[0]), Connection())
    for j in range(problem.m):
        wiring.delivered(j)


def owe_problem(ledger: Ledger) -> None:
    plant, problem, written = ledger.plant, ledger.problem, ledger.problem.written
    plant.limits.check("halvings", plant.halvings)
    if problem.Q is not None and problem.R is not None:
        ledger.owe("Q >= 0 and R > 0", check_constant_weights, problem.Q, problem.R)
    check_design(plant)
    if written.equations or written.controller_equations or written.trim or written.saturation:
        for number, cell in enumerate(cells_with_period(plant), 1):
            ledger.owe(f"root cell {number}: the trim is an equilibrium", check_trim, plant, cell)
