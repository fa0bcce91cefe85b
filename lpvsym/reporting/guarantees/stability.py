"""The proofs of stability: by a common matrix, within the rates, and with the loop's timing."""

from collections.abc import Iterator
from fractions import Fraction

from ...verifier.core.matrix import Matrix, scalar
from ...verifier.display.timing import stated_timing
from ...verifier.model.certificate import ByCommonX, Dissipation, Partition
from ...verifier.rules import stability_goal, weight_at
from ..common.definiteness import evidence
from ..common.subject import Subject, matrices
from ..typeset.document import Block, Section, display, listed, paragraph
from ..typeset.formula import math
from ..typeset.numbers import exact
from .dissipation import checked
from .figures import passages


def common_proofs(subject: Subject) -> list[Dissipation]:
    """Those of `quadratically_stable` and `given_lyapunov` in continuous time, one for each X."""
    found = (subject.claims.quadratically_stable, subject.claims.given_lyapunov)
    proofs = [x for x in found if isinstance(x, Dissipation) and not subject.problem.dt]
    return proofs[:1] if proofs and proofs[0].X == proofs[-1].X else proofs


def constant(subject: Subject, proof: Dissipation) -> Matrix:
    """The X of such a proof. A certificate may spell it as a polynomial of degree 0."""
    rho = [scalar(low) for low, _ in subject.plant.polytope.bounds]
    return weight_at(subject.problem, proof.X, [*rho, scalar(0)], subject.verdict.loop.box.mid)


def lyapunov(subject: Subject) -> Section:
    return Section("lyapunov", "The common Lyapunov matrix", tuple(_common(subject)))


def _common(subject: Subject) -> Iterator[Block]:
    x = subject.state
    digital = subject.claims.quadratically_stable
    if subject.problem.dt and isinstance(digital, Dissipation | Partition):
        goal = stability_goal(subject.problem, "quadratically_stable")
        yield from checked(subject, goal, digital, "decrease")
        yield paragraph(f"As $X$ does not depend on $ρ$, that may jump.{subject.simplified}")
    for number, proof in enumerate(common_proofs(subject)):
        X = constant(subject, proof)
        given = ", as the problem gives it" * (subject.problem.X == X)
        yield paragraph(f"{'The given matrix. | ' * number}The matrix")
        yield from matrices(("X", X))
        yield paragraph(
            f"is exact{given}. It has @evidence, so $X ≻ 0$.{subject.simplified} The function "
            f"${x}^⊤X{x}$ falls along every solution, as the verifier checks that, on all of "
            f"${subject.domain}$,",
            evidence=evidence(X),
        )
        yield display("N = -(A_K^⊤X + XA_K) ≻ 0", label=None if number else "decrease")


def rates(subject: Subject) -> Section:
    return Section("rates", "Bounded rates", tuple(_rates(subject)))


def _rates(subject: Subject) -> Iterator[Block]:
    bounds, proof = subject.problem.rates, subject.claims.rate_stable
    if bounds:
        pairs = zip(subject.parameters, bounds, strict=True)
        shown = (math(r"|\mathrm{d}@x/\mathrm{d}t| ≤ @r", x=x, r=exact(rate)) for x, rate in pairs)
        yield paragraph(
            "The problem bounds how fast the parameters move: @bounds. Below, $r_i$ is the bound "
            "on the $i$th of them, $ρ_i$.",
            bounds=listed(shown),
        )
    if isinstance(proof, Dissipation | Partition):
        yield from checked(subject, stability_goal(subject.problem, "rate_stable"), proof, "rates")
        yield from [paragraph(subject.simplified.strip())] * bool(subject.simplified)
        yield from _learning_rate(subject, proof) if isinstance(proof, Dissipation) else ()
    elif bounds and isinstance(proof, ByCommonX):
        yield paragraph("`rate_stable` does not need these bounds, as [sec:lyapunov] allows any.")
    elif bounds:
        status = subject.verdict.claims["rate_stable"]
        yield paragraph(f"Stability at these rates is {status} ([sec:argument]).")


def _learning_rate(subject: Subject, proof: Dissipation) -> Iterator[Block]:
    K, slack = subject.letter, proof.numbers.get("slack")
    yield from [paragraph("The slack is $μ = @slack$.", slack=exact(slack))] if slack else ()
    if (alpha := subject.verdict.alpha_max) is not None:
        yield paragraph(
            rf"Learning rate. | A moving gain adds $∑ \dot {K}_{{ij}}\,∂V/∂{K}_{{ij}}$ to the left "
            "side of [eq:rates], and the slack must cover that. The same inequality bounds the "
            "solutions of [eq:cost] by $X$, and with them the gradient and the speed of the gain. "
            "The verifier works out this bound, and finds the added term to be at most $μ‖x‖^2$ "
            "whenever"
        )
        yield display(r"α ≤ α_{\text{max}} = @a", a=exact(alpha), label="alpha")
        yield paragraph("A larger learning rate may be safe too, but that is not proved.")


def sampling(subject: Subject) -> Section:
    problem, longest = subject.problem, [*passages(subject, "sample_time", "delay")]
    if problem.dt:
        return Section("sampling", "The digital loop", (*_clock(subject), *longest))
    blocks = [*_late(subject)] if problem.is_sampled or longest else []
    blocks += _stated(subject) if problem.is_sampled else ()
    return Section("sampling", "The sampled loop", (*blocks, *longest))


def _clock(subject: Subject) -> Iterator[Block]:
    problem, x = subject.problem, subject.state
    yield paragraph(
        f"The loop has @timing. Its state ${x}$ has the plant's states, any of the controller, and "
        "any inputs that are held or waiting. At a sample the controller reads its sensors and "
        f"$ρ$, and the state jumps to ${x}^+$. The period is $h$, and $V^+$ is $V$ after a jump.",
        timing=stated_timing(problem) or "",
    )
    if problem.discrete:
        yield paragraph(
            "The plant is discrete, so it moves only in those jumps. If $X$ follows $ρ$, the "
            "verifier also checks that $V$ falls while $ρ$ moves on to its next value."
        )
        return
    yield paragraph(
        "Between samples the plant flows with its input held, and $ρ$ may move. The matrix $X$ "
        r"may follow the time $τ$ since the sample, so $\dot V$ has the term $∂V/∂τ$, and a sample "
        "sets $τ$ to 0 (Briat, Automatica 49, 2013)."
        + " An input that starts to act between samples is a second jump. Until then, a matrix $W$ "
        "takes the place of $X$." * bool(problem.delay)
    )


def _late(subject: Subject) -> Iterator[Block]:
    x = subject.state
    yield paragraph(
        "The controller samples the state at times that are at most $h$ apart, and need not be "
        "even. Each input is applied after one constant delay of at most $τ$, and then held; "
        "before the first, the input is at rest. Any gain that is allowed may be used at each "
        f"sample. So the controller acts on ${x} - e$, where $e$ is the change of the state since "
        r"its sample. By Wirtinger's inequality, the $L_2$ norm of $e$ is at most $γ$ times that "
        rf"of $\dot {x}$, for $γ = τ + 2h/π$. For any $S ≻ 0$, then,"
    )
    yield display(rf"∫(γ^2\dot {x}^⊤S\dot {x} - e^⊤Se)\,\mathrm{{d}}t ≥ 0", label="sampled")
    yield paragraph(
        "apart from a constant for the first delay. A proof of a decay rate enlarges $γ$. "
        + f"A delay alone adds no energy, so the integral of $c{x}^⊤P{x} - ({x} - e)^⊤P({x} - e)$ "
        "is not negative either, where $P ≻ 0$, and $c = 1$ unless a decay rate enlarges it."
        * (subject.problem.sample_time is None)
    )


def _stated(subject: Subject) -> Iterator[Block]:
    problem, proof = subject.problem, subject.claims.sampled_stable
    outcome = ""
    if not isinstance(proof, Dissipation | Partition):
        status = subject.verdict.claims["sampled_stable"]
        outcome = f" For these, `sampled_stable` is **{status}** ([sec:argument])."
    if not problem.sample_time:
        outcome += " With $h = 0$ the input is continuous and late, so no sample time is covered."
    yield paragraph(
        f"The stated timing. | The problem has $h = @h$ and $τ = @tau$.{outcome}",
        h=exact(problem.sample_time or Fraction(0)),
        tau=exact(problem.delay or Fraction(0)),
    )
    if isinstance(proof, Dissipation | Partition):
        yield from checked(subject, stability_goal(problem, "sampled_stable"), proof)
