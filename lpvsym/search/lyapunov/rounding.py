"""From a solution in floating point to a `Dissipation` in short decimals."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ...numerics.rounding import Array, floats
from ...verifier.core.matrix import Matrix
from ...verifier.errors import Rejected
from ...verifier.model.certificate import Certificate, Dissipation, Monomials, Multipliers, Split
from ...verifier.rules import Ledger, discharge, owe_conditions
from ..lmi.inequality import RobustLMI
from ..lmi.shortening import KEPT, short_solutions
from .signals import MANY_CELLS

if TYPE_CHECKING:
    from .program import Program
    from .solution import Solution

Tree = Split[Multipliers | None] | Multipliers | None
Exact = Mapping[str, Sequence[Matrix]]

# A check that takes the verifier less than so many seconds may be made twice.
QUICK_SECONDS = 0.1

# The same for a level set on a slab, which is more often refused.
SLAB_SECONDS = 2.0


def _tree(cuts: Sequence[int], leaf: Multipliers | None) -> Tree:
    return Split(cuts[0], *[_tree(cuts[1:], leaf)] * 2) if cuts else leaf


def _written(program: Program, exact: Exact, multipliers: Sequence[Matrix | None]) -> Dissipation:
    by_name = defaultdict(list)
    for patch, M in zip(program.patches, multipliers, strict=False):
        if patch.name is not None and M is not None:
            by_name[patch.name].append((patch.roots, M))
    shared, covers = {name: x[0][1] for name, x in by_name.items() if len(x) == 1}, {}
    for each in program.expansions:
        name, cuts = each.layout.inequality.name, each.cuts[: program.form.halvings]
        own = () if name in shared else by_name[name]
        leaves = {k: Multipliers(M) for roots, M in own for k in roots}
        if leaves or cuts:
            covers[name] = tuple(_tree(cuts, leaves.get(k)) for k in range(len(each.roots)))
    weights = {**program.fixed, **{x: program.slots[x].written(M) for x, M in exact.items()}}
    weights = {name: W for name, W in weights.items() if name in program.conditions.unknowns}
    c = program.conditions
    numbers = {name: c.numbers[name] for name in sorted(c.used_numbers)}
    return Dissipation(weights.pop("X"), weights, numbers, shared, covers, c.widening, c.held)


def would_pass(program: Program, proof: Dissipation) -> bool:
    """The verifier expands in a lower degree where terms cancel, as rounding can make them do.
    And its enclosure of a nonlinear term has a radius, which a lopsided X magnifies.

    So it is asked about a polynomial, and about a table that is quick to check. On many cells,
    each is so small that its degree hardly matters.
    """
    cells = max(len(each.roots) for each in program.expansions)
    seconds = SLAB_SECONDS if program.conditions.slab else QUICK_SECONDS
    quick = program.checking_seconds(program.form) < seconds
    if not (0 < cells < MANY_CELLS and (quick or isinstance(proof.X, Monomials))):
        return True
    # The bounds on the eigenvalues are chosen later, to fit the rounded X.
    plant, c = program.loop.plant, replace(program.conditions, eigenvalues=None)
    ledger = Ledger(Certificate(plant.problem), plant)
    try:
        owe_conditions(ledger, "", plant, program.region, c, proof)
        for obligation in ledger.obligations:
            program.deadline.check()
            discharge(plant.limits, obligation)
    except Rejected:
        return False
    return True


def _with_unit_diagonal(found: Solution) -> Solution:
    """Times a power of ten, so that the least diagonal entry of the user's X is near 1."""
    if not found.program.is_homogeneous or "X" not in found.sizes:
        return found
    T = found.program.view.rows
    factor = 10.0 ** -np.floor(np.log10(np.diagonal(T.T @ found.sizes["X"][0] @ T).min()))
    return replace(
        found,
        values={x: M * (factor if x in found.program.free else 1) for x, M in found.values.items()},
        sizes={name: M * factor for name, M in found.sizes.items()},
        multipliers=[None if M is None else M * factor for M in found.multipliers],
    )


def _with_fewest_parts(found: Solution, keep: float) -> Solution:
    program = found.program
    slack = found.measured().slack if program.form.halvings else 0
    for count in range(program.form.halvings):
        coarser = program.checked_as(replace(program.form, halvings=count))
        if (moved := found.moved_to(coarser)).slack > keep * slack:
            return moved
    return found


def short_proofs(
    found: Solution,
    keep: float = KEPT,
    measure: Callable[[RobustLMI, Array | None], float] = RobustLMI.slack,
) -> Iterator[tuple[Dissipation, Solution]]:
    """The proof with the fewest parts and digits that keep this share of the slack, and then
    longer ones, each with the solution that it holds.
    """
    found = _with_unit_diagonal(_with_fewest_parts(found, keep))
    slots = {name: found.program.slots[name] for name in found.program.free}
    precise = {name: slot.restored(found.values[name]) for name, slot in slots.items()}
    columns = zip(*(slot.roundings(precise[name]) for name, slot in slots.items()), strict=True)
    shorter = (dict(zip(slots, column, strict=True)) for column in columns) if slots else [precise]

    def moved(exact: Exact) -> dict[str, Array]:
        return {**found.values, **{name: slots[name].moved(M) for name, M in exact.items()}}

    for exact, multipliers in short_solutions(
        lambda exact: found.system(moved(exact)),
        precise,
        shorter,
        found.all_multipliers,
        keep,
        measure,
    ):
        used = [None if M is None else floats(M) for M in multipliers]
        short = replace(found, values=moved(exact), multipliers=used)
        yield _written(found.program, exact, multipliers), short
