"""The figures of a certificate: what each means, the proof of one end and the other's witness."""

from collections.abc import Iterator

from ...verifier.display.brackets import brackets, frozen_scope, motion_scope, site
from ...verifier.display.nonlinear import is_nonlinear
from ...verifier.display.shortfalls import short_figures
from ...verifier.display.text import sentence
from ...verifier.model.certificate import Figure
from ...verifier.rules import FIGURES, goal_of, shown_by_witness
from ..common.subject import Subject
from ..evidence.bounds import worked
from ..typeset.document import Block, Section, paragraph
from ..typeset.numbers import exact
from .dissipation import checked

_FROM_STARTS = (
    "So no solution leaves the level set $V ≤ 1$, and each one in it returns to the trim. The "
    "verifier checks that the set holds the initial states"
)
_WITHIN = "and that the signal keeps within the bound on that set."
_PEAK = (
    "Peak of “@of”",
    "From the initial states, its size stays within $@b$@loops.",
    f"{_FROM_STARTS}, {_WITHIN}",
)

# Each figure's heading, what its proof shows, and why that follows from the inequality. In these,
# @b is the bound, @of the signal, @c the overshoot and @loops how the parameters may move.
# A test holds the keys to the kernel's figures, of which `distances` prints the radius.
PASSAGES = {
    "decay": (
        "Decay",
        r"The stated loop has $‖{x}(t)‖ ≤ κ\,e^{{-λt}}‖{x}(0)‖$@loops, with the decay rate "
        "$λ = @b$ and the overshoot $κ = @c$.",
        "So $V$ falls at the rate $2λ$ at least, and bounds on the eigenvalues of $X$ give $κ$. "
        "The norm is Euclidean in the loop's own units, so $κ$ depends on them.",
    ),
    "decay_rate": ("Required decay", "The loop decays at the rate $λ = @b$ at least@loops.", ""),
    "damping": (
        "Damping",
        "Each pole of each frozen loop has a damping ratio of at least $@b$. Let $M$ be the "
        "loop's matrix, or for a digital loop its map over one period. The poles with that damping "
        "fill a cone, or a spiral that holds a polygon. Each side of it has a complex normal $n_k$ "
        "and an offset $c_k$.",
        "So every eigenvalue of $M$ is on the inner side of each.",
    ),
    "cost_ratio": (
        "Cost",
        r"Each frozen loop has $\tr P ≤ r \tr P^*$ for $r = @b$, where $P^*$ is the cost of the "
        "true plant's LQR gain. Let $N$ be the cross weight, or zero.",
        "The first inequality gives $P ≺ X$, and the second $L ≺ P^*$.",
    ),
    "region": (
        "Initial states",
        "With the initial states scaled by $@b$, every solution from them returns@loops.",
        f"{_FROM_STARTS}, so scaled.",
    ),
    "input_peak": _PEAK,
    "output_peak": _PEAK,
    "sample_time": (
        "The longest sample time",
        "The loop is stable for $h = @b$, with the stated delay@loops.",
        "A longer time may be safe too, but that is not proved.",
    ),
    "delay": (
        "The longest delay",
        "Each frozen loop is stable for every constant delay from the least stated one to $@b$.",
        "A longer delay may be safe too, but that is not proved.",
    ),
    "disk_margin": (
        "The margin @site",
        "It is at least $a = @b$. Add $d$ to the signal that is cut, and let $y$ be that signal "
        "plus $d/2$. The matrix $D ≻ 0$ is diagonal.",
        "The perturbation is $d_j = δ_jy_j$, so $V$ falls if each $|δ_j| ≤ a$.",
    ),
    "l2_gain": ("Upper end", "The gain is at most $g = @b$, by the bounded-real lemma.", ""),
}
_DISTURBED_PEAK = (
    _PEAK[0],
    "From rest, and while the disturbances keep to their limits, its size stays within $@b$@loops.",
    "The matrix $M$ is diagonal, and so small that within those limits $V$ cannot rise past 1. "
    f"Here $λ$ and $β$ are the proof's `rate` and `drop`. The verifier checks that, {_WITHIN}",
)


def passages(subject: Subject, *names: str) -> Iterator[Block]:
    """On each figure with one of these names."""
    for name in names:
        for figure in subject.certificate.figures:
            if figure.name == name:
                yield from _passage(subject, figure)


def _passage(subject: Subject, figure: Figure) -> Iterator[Block]:
    problem, verdict, required = subject.problem, subject.verdict, subject.problem.requirements
    is_disturbed = figure.name == "output_peak" and required and required.disturbance_limit
    heading, shown, why = _DISTURBED_PEAK if is_disturbed else PASSAGES[figure.name]
    names = {"of": figure.of or "", "site": site(problem, figure.of)}
    if figure.bound is None or figure.proof is None:
        yield paragraph(f"{heading}. | No bound is proved.", **names)
    else:
        yield paragraph(
            f"{heading}. | {shown.format(x=subject.state)}",
            b=exact(figure.bound),
            c=exact(verdict.overshoot or figure.bound),
            loops=motion_scope(problem, figure.name),
            **names,
        )
        yield from checked(
            subject, goal_of(problem, figure.name, figure.bound, figure.of), figure.proof
        )
        yield from [paragraph(why)] * bool(why)
    if figure in short_figures(verdict) and verdict.claims["meets_requirements"] == "refuted":
        yield paragraph("The loop of [sec:witnesses] shows that it falls short.")
    elif figure.witness and (shown_by_witness(figure) or not figure.name.endswith("peak")):
        end = "upper" if FIGURES[figure.name].greater_is_better else "lower"
        yield from worked(subject, figure, f"A witness for the {end} end. | ")


def _linearised(subject: Subject) -> str:
    return " It is that of the **linearisation at the trim**." * is_nonlinear(subject.verdict)


def _ends(subject: Subject, name: str) -> Iterator[Block]:
    for found in brackets(subject.verdict):
        if found.name == name:
            pairs = zip(("at least", "at most"), found.ends, strict=True)
            ends = " and ".join(f"{words} {end}" for words, end in pairs if end)
            yield paragraph(
                "@words", words=sentence(f"the {found.title} is {ends or 'not bounded'}")
            )


def requirements(subject: Subject) -> Section:
    names = "decay", "decay_rate", "damping", "cost_ratio", "region", "input_peak", "output_peak"
    blocks = [*passages(subject, *names)]
    if blocks and is_nonlinear(subject.verdict):
        note = (
            "The initial states and the peaks are about the loop with its limits and nonlinear "
            "terms. Any other figure here is that of the **linearisation at the trim**."
        )
        blocks.insert(0, paragraph(note))
    is_decay_alone = {x.name for x in subject.certificate.figures} & {*names} == {"decay"}
    title = "The decay rate" if is_decay_alone else "The decay, the damping, the cost and the peaks"
    return Section("margins", title, tuple(blocks))


def disk_margins(subject: Subject) -> Section:
    blocks = [*passages(subject, "disk_margin")]
    meaning = paragraph(
        "Multiply each signal that is cut by $(2 + δ_j)/(2 - δ_j)$, with a complex $δ_j$. The disk "
        "margin is the greatest $a$ for which the loop is stable whenever each $|δ_j| < a$. It "
        r"allows the gain to change by the factor $(2 + a)/(2 - a)$ either way, **or** the phase "
        r"by $2\arctan(a/2)$, so the classical margins are at least as large. The figure here is "
        "the least one @scope, so it **does not cover parameters that move**."
        + _linearised(subject),
        scope=frozen_scope(subject.problem),
    )
    shown = (meaning, *_ends(subject, "disk_margin"), *blocks) if blocks else ()
    return Section("disk", "The disk margin", shown)


def l2_gain(subject: Subject) -> Section:
    blocks = [*passages(subject, "l2_gain")]
    total = "∑{}" if subject.problem.discrete else r"∫{}\,\mathrm{{d}}t"
    z, w = total.format("z^⊤z"), total.format("w^⊤w")
    meaning = paragraph(
        f"The $L_2$ gain is the least $g$ with ${z} ≤ g^2{w}$ "
        f"from rest. It depends on the units of $w$ and $z$.{_linearised(subject)}"
        + " Here $w$ has the references too."
        * bool(subject.problem.references)
    )
    shown = (meaning, *_ends(subject, "l2_gain"), *blocks) if blocks else ()
    return Section("disturbances", "The L2 gain", shown)
