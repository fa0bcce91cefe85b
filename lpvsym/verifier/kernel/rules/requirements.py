"""The claim `meets_requirements`: decay, limits on inputs and outputs, margins and the L2 gain.

With a sample time or a delay, all but the disk margin are about the sampled loop.
"""

from collections.abc import Sequence
from fractions import Fraction
from functools import partial

from ..algebra.matrix import Matrix
from ..algebra.positivity import bounds
from ..algebra.ratio import Ratio
from ..algebra.routh import is_never_hurwitz
from ..cells import point_cell
from ..certificate import (
    ByUnstable,
    Dissipation,
    Diverges,
    InputBound,
    LargeGain,
    LargeOutput,
    OutputBound,
    Response,
    SmallMargin,
    TooLarge,
    TooSlow,
    WithinLimits,
)
from ..codec import exact
from ..errors import Limits, Rejected, require
from ..expansion import Expansion
from ..formula import Scope
from ..inequality import Blocks, Inequality, is_robustly_negative
from ..ledger import Ledger
from ..plant import Local, Plant, Select, schedule
from ..problem import Box, Ends, Point, Requirements, Table
from .dissipation import (
    Closed,
    Supply,
    Timing,
    dissipation,
    disturbed,
    owe_dissipation,
    undisturbed,
    with_outputs,
)
from .loop_gains import owe_response, response
from .rates import owe_inequality
from .sampling import owe_diverges


def _required(ledger: Ledger) -> Requirements:
    required = ledger.problem.requirements
    assert required is not None  # or the claim would not be raised
    return required


def required_margin(required: Requirements, limits: Limits) -> Ends | None:
    """Numbers below and above the least disk margin that meets the requirements (§ Disk margin)."""
    forms = (
        ("{}", required.disk_margin),
        ("2*tanh({}*log(10)/40)", required.gain_margin),
        ("2*tan({}*pi/360)", required.phase_margin),
    )
    numbers, scope = Expansion(point_cell(()), limits), Scope((), limits)
    ends = [numbers.interval(scope.parse(form.format(exact(x)))) for form, x in forms if x]
    return (max(low for low, _ in ends), max(high for _, high in ends)) if ends else None


def _owe(ledger: Ledger, what: str, proof: Dissipation, supply: Supply) -> None:
    timing, signals = Timing.of(ledger.problem), disturbed if supply.M else undisturbed
    within_rates = _required(ledger).use_rates and ledger.problem.rates is not None
    owe_dissipation(ledger, what, proof, signals, supply, timing, within_rates)


def _states_and_last(n: int) -> tuple[Matrix, Matrix]:
    return Matrix.blocks([[Matrix.identity(n), Matrix.zeros(n, 1)]]), Matrix([[0] * n + [1]])


def check_starts(starts: Box, X: Matrix, level: Fraction, multipliers: Matrix | None) -> None:
    """x'Xx < level at each initial state (§ Requirements)."""
    states, last = _states_and_last(len(X.rows))
    F = Matrix.blocks([[-X, X @ starts.mid], [starts.mid.T @ X, Matrix.of([[-level]])]])
    holds = is_robustly_negative(F, X @ states, starts.half, last, multipliers)
    require(holds, "an initial state is outside the ellipsoid")


def _peak(
    i: int,
    inputs: Sequence[int],
    limit: Fraction,
    one: Matrix,
    X: Matrix,
    K: Matrix,
    C: Matrix,
    D: Matrix,
) -> Blocks:
    """Entry i of (C + DK)x is below the limit in size wherever x'Xx <= 1.

    K holds the rows of these inputs alone, and row i of D is zero for the others.
    """
    (states, last), d = _states_and_last(len(X.rows)), D.part([i], inputs)
    k = C.part([i], range(len(X.rows))) + d @ K
    F = Matrix.blocks([[-X.times(one), k.T], [k, one * -(limit**2)]])
    return Blocks(F, d.T @ last, states)


def _owe_peak(
    ledger: Ledger,
    what: str,
    select: Select,
    i: int,
    limit: Fraction,
    X: Matrix | Table,
    multipliers: Matrix | None,
) -> None:
    box, n, kind = ledger.box, ledger.problem.n, "input" if select is schedule else "output"
    inputs = [i] if select is schedule else range(ledger.problem.m)
    gains = Box(box.lower.part(inputs, range(n)), box.upper.part(inputs, range(n)))
    cause = f"the {kind} passes its limit on the ellipsoid"
    inequality = Inequality(select, partial(_peak, i, inputs, limit), n + 1, cause, False)
    owe_inequality(ledger, what, ledger.plant.frozen, gains, X, inequality, multipliers)


def _input_bound(ledger: Ledger, i: int, limit: Fraction, starts: Box, found: InputBound) -> None:
    """§ Requirements, § First interval."""
    problem, proof, name = ledger.problem, found.proof, f"ellipsoid {i + 1}"
    _owe(ledger, f"{name} is invariant", proof, Supply())
    timing = Timing.of(problem)
    if timing.delay:
        require(found.growth >= 0, "the growth is negative")
        supply = Supply(-found.growth / 2, S=proof.S, gamma=timing.gamma(Fraction(0)))
        rising = dissipation(problem.n, Closed(undisturbed, absolute=True), supply)
        nothing, what = Box(*[ledger.box.half * 0] * 2), f"{name} before the first input"
        owe_inequality(ledger, what, ledger.plant, nothing, proof.X, rising, None)
    for X in proof.X.values if isinstance(proof.X, Table) else [proof.X]:
        arguments = starts, X, 1 - found.growth * timing.delay, found.state_multipliers
        ledger.owe(f"{name} holds the starts", check_starts, *arguments)
    _owe_peak(
        ledger, f"{name} keeps the limit", schedule, i, limit, proof.X, found.input_multipliers
    )


def closed_outputs(at: Local) -> Sequence[Ratio]:
    """C and D in -z = (C + DK)x, for a K of the box."""
    return at.plus(at.times(at.Dz, at.K_s), -at.Cz), at.times(at.Dz, at.W)


def state_outputs(at: Local) -> Sequence[Ratio]:
    return at.Cz, Ratio(at.Dz.top * 0)


def feedthrough(at: Local) -> Sequence[Ratio]:
    return [at.Dz]


def check_parts(plant: Plant, i: int, limit: Fraction, parts: Sequence[Fraction]) -> None:
    require(min(parts) > 0, "a part of the output is not positive")
    for (D,) in (vertex.matrices for vertex in plant.hull(feedthrough)):
        sizes = (max(map(abs, bounds(D.part([i], [j])))) * x for j, x in enumerate(parts[1:]))
        require(sum(sizes, parts[0]) <= limit, "the parts of the output pass its limit")


def _output_bound(ledger: Ledger, i: int, required: Requirements, found: OutputBound) -> None:
    """§ Peak bounds."""
    sizes, limit = required.disturbance_limit or (), (required.output_limit or ())[i]
    X, what = found.proof.X, f"output {i + 1} keeps its limit"
    require(len(found.weights) == len(sizes), "each disturbance needs a weight")
    supplied = sum(x * size**2 for x, size in zip(found.weights, sizes, strict=True))
    require(supplied <= 2 * found.rate, "the disturbances can leave the ellipsoid")
    supply = Supply(found.rate, M=Matrix.diagonal(found.weights))
    _owe(ledger, f"the ellipsoid of output {i + 1} is invariant", found.proof, supply)
    if not (Timing.of(ledger.problem).age and "Dz" in ledger.plant.functions):
        _owe_peak(ledger, what, closed_outputs, i, limit, X, found.output_multipliers)
        return
    require(len(found.parts) == ledger.problem.m + 1, "a held input needs a bound of its own")
    ledger.owe(what, check_parts, ledger.plant, i, limit, found.parts)
    _owe_peak(ledger, what, state_outputs, i, found.parts[0], X, found.output_multipliers)
    for j, part in enumerate(found.parts[1:]):
        _owe_peak(ledger, what, schedule, j, part, X, None)


def within_limits(ledger: Ledger, proof: WithinLimits) -> None:
    required, facts = _required(ledger), ledger.certificate
    rate, starts, limits = required.decay_rate, required.initial_states, required.input_limit or ()
    if rate is not None and proof.decay is not None:
        _owe(ledger, "x'Xx falls at the required rate", proof.decay, Supply(rate))
    elif rate is not None:
        require(not Timing.of(ledger.problem).age, "a sampled loop needs its own proof of decay")
        require(facts.decay is not None and facts.decay.rate >= rate, "needs a faster decay")
    inputs = proof.inputs or [
        InputBound(
            Dissipation(x.X, x.multipliers), Fraction(0), x.state_multipliers, x.input_multipliers
        )
        for x in proof.ellipsoids
    ]
    require(len(inputs) == len(limits), "each limited input needs one ellipsoid")
    for i, found in enumerate(inputs):
        assert starts is not None
        _input_bound(ledger, i, limits[i], starts, found)
    count = len(required.output_limit or ())
    require(len(proof.outputs) == count, "each limited output needs one ellipsoid")
    for i, output in enumerate(proof.outputs):
        _output_bound(ledger, i, required, output)
    if margin := required_margin(required, ledger.plant.limits):
        below = facts.disk_margin.below if facts.disk_margin else None
        require(below is not None and below.bound >= margin[1], "needs a greater disk margin")
    if required.l2_gain is not None:
        above = facts.l2_gain.above if facts.l2_gain else None
        require(above is not None and above.bound <= required.l2_gain, "needs a smaller L2 gain")


def small_margin(ledger: Ledger, _: SmallMargin) -> None:
    margin, found = (
        required_margin(_required(ledger), ledger.plant.limits),
        ledger.certificate.disk_margin,
    )
    small = margin and found and found.above and found.above.bound < margin[0]
    require(bool(small), "no disk margin is shown to be below a required one")


def large_gain(ledger: Ledger, _: LargeGain) -> None:
    most, found = _required(ledger).l2_gain, ledger.certificate.l2_gain
    large = most and found and found.below and found.below.bound > most
    require(bool(large), "no L2 gain is shown to be above a required one")


def check_large_output(plant: Plant, rho: Point, witness: Response, i: int) -> None:
    scale, _, z = response(plant, rho, with_outputs, witness)
    require(bounds(z[i] - scale * witness.bound**2)[0] >= 0, "the output stays below the bound")


def large_output(ledger: Ledger, witness: LargeOutput) -> None:
    required, i, found = _required(ledger), witness.output, witness.response
    sizes, limits = required.disturbance_limit or (), required.output_limit or ()
    require(i < len(limits) and found.bound > limits[i], "that output is within its limit")
    pairs = zip(found.signal.fractions(), sizes, strict=False)
    require(all(a**2 + b**2 <= x**2 for (a, b), x in pairs), "a disturbance passes its limit")
    owe_response(ledger, "an output passes its limit", check_large_output, found, i)


def _needs_stability(required: Requirements) -> bool:
    return any((required.decay_rate, required.l2_gain, required.output_limit))


def by_unstable(ledger: Ledger, _: ByUnstable) -> None:
    required = _required(ledger)
    margins = required.disk_margin, required.gain_margin, required.phase_margin
    require(_needs_stability(required) or any(margins), "no requirement needs a stable loop")


def diverges(ledger: Ledger, witness: Diverges) -> None:
    required = _required(ledger)
    slow = witness.rate < (required.decay_rate or 0) or (
        not witness.rate and _needs_stability(required)
    )
    require(slow, "that rate is fast enough")
    owe_diverges(ledger, witness, Timing.of(ledger.problem))


def check_too_slow(plant: Plant, rho: Point, witness: TooSlow) -> None:
    """A frozen loop has a pole with real part >= -rate (§ Requirements)."""
    shifted = plant.closed_loop(rho, witness.K) + Matrix.identity(plant.problem.n) * witness.rate
    require(is_never_hurwitz(shifted), "the loop decays faster than that")


def too_slow(ledger: Ledger, witness: TooSlow) -> None:
    required = _required(ledger).decay_rate
    require(required is not None and witness.rate < required, "that rate is fast enough")
    rho = ledger.locate(ledger.plant, witness.at, witness.K)
    ledger.owe("a pole is too slow", check_too_slow, ledger.plant, rho, witness)


def check_too_large(
    plant: Plant, rho: Point | None, required: Requirements, witness: TooLarge
) -> None:
    """An input passes its limit at time 0 (§ Requirements)."""
    if required.input_limit is None or required.initial_states is None:
        raise Rejected("no input is limited")
    require(required.initial_states.holds(witness.x), "x is not an initial state")
    K = witness.K
    if rho is not None:
        K_s, W = plant.at(rho, schedule)
        K = K_s + W @ K
    ends = (bounds((K @ witness.x).part([i], [0])) for i in range(plant.problem.m))
    pairs = zip(ends, required.input_limit, strict=True)
    require(any(max(low, -high) > x for (low, high), x in pairs), "every input is within its limit")


def too_large(ledger: Ledger, witness: TooLarge) -> None:
    plant, at = ledger.plant, witness.at
    require(at is not None or "gain" not in plant.functions, "a schedule needs the witness's rho")
    require(ledger.box.holds(witness.K), "the witness is outside the box")
    rho = None if at is None else ledger.locate(plant, at)
    ledger.owe("an input passes its limit", check_too_large, plant, rho, _required(ledger), witness)
