"""Bounded rates: a Lyapunov matrix that varies, and the learning rate that it allows."""

from collections.abc import Iterator

from ...verifier.gone import VaryingX
from ...verifier.model.certificate import ByCommonX, Term
from ...verifier.model.problem import Table
from ..common import sizes
from ..common.functions import grid_of
from ..common.subject import Subject, matrices
from ..common.trees import leaf_count
from ..typeset.document import Block, Section, count, display, listed, paragraph
from ..typeset.formula import Formula, math
from ..typeset.numbers import exact


def section(subject: Subject) -> Section:
    return Section("rates", "Bounded rates", tuple(_rates(subject)))


def _rates(subject: Subject) -> Iterator[Block]:
    rates, proof = subject.problem.rates, subject.claims.rate_stable
    if not rates and not isinstance(proof, VaryingX):
        return
    if rates:
        pairs = zip(subject.parameters, rates, strict=True)
        bounds = (math(r"|\mathrm{d}@x/\mathrm{d}t| ≤ @r", x=x, r=exact(rate)) for x, rate in pairs)
        yield paragraph(
            "The problem bounds how fast the parameters move: @bounds. Below, $r_i$ is the bound "
            "on the $i$th of them, $ρ_i$.",
            bounds=listed(bounds),
        )
    if isinstance(proof, VaryingX):
        yield from _varying(subject, proof)
    elif isinstance(proof, ByCommonX):
        yield paragraph(
            "`rate_stable` does not need these bounds. The matrix of [sec:lyapunov] is constant, "
            "so it proves stability in continuous time at any rates."
        )
    else:
        status = subject.verdict.claims["rate_stable"]
        yield paragraph(f"Stability at these rates is {status} ([sec:argument]).")


def _order(term: Term) -> tuple[int, list[int]]:
    return sum(term.power), [-power for power in term.power]


def _monomial(variables: list[Formula], powers: tuple[int, ...]) -> str:
    pairs = zip(variables, powers, strict=True)
    return "".join(x.tex + f"^{{{k}}}" * (k > 1) + r"\," for x, k in pairs if k)


def _piecewise(subject: Subject, X: Table) -> Iterator[Block]:
    yield paragraph(
        "The Lyapunov matrix $X$ is a polynomial of degree @degree along each axis, on each cell "
        "of this grid:",
        degree=X.degree,
    )
    yield from grid_of(subject, X)
    yield paragraph(
        "The certificate has its @coefficients. Neighbouring cells share those on their common "
        "face, so $X$ is continuous. On each cell the verifier checks",
        coefficients=count(len(X.values), "Bernstein coefficient"),
    )


def _polynomial(subject: Subject, X: tuple[Term, ...], follows: bool) -> Iterator[Block]:
    yield paragraph(
        "The Lyapunov matrix $X$ is a polynomial of degree @degree in the parameters"
        + f" and the entries of ${subject.letter}$" * follows
        + ".",
        degree=max(sum(term.power) for term in X),
    )
    terms = sorted(X, key=_order)
    if len(terms) * subject.problem.n**2 > sizes.LISTED_ENTRIES:
        yield paragraph(
            "Its @terms are in the certificate. The verifier checks",
            terms=count(len(terms), "term"),
        )
        return
    variables = [*subject.parameters, *(subject.member(i, j) for i, j in subject.entries)]
    names = [math("X^{(@k)}", k=k) for k in range(len(terms))]
    products = (_monomial(variables, x.power) + n.tex for n, x in zip(names, terms, strict=True))
    yield paragraph("It is")
    yield display("X = @sum", sum=Formula(" + ".join(products)))
    yield paragraph("with")
    yield from matrices(*zip(names, (term.coefficient for term in terms), strict=True))
    yield paragraph("The verifier checks")


def _varying(subject: Subject, proof: VaryingX) -> Iterator[Block]:
    p, K = subject.problem.p, subject.letter
    if isinstance(proof.X, Table):
        follows = False
        yield from _piecewise(subject, proof.X)
    else:
        follows = any(any(term.power[p:]) for term in proof.X)
        yield from _polynomial(subject, proof.X, follows)
    yield display("X ≻ 0", r"A_K^⊤X + XA_K + ∑_i σ_i r_i \frac{∂X}{∂ρ_i} + μI ≺ 0", label="rates")
    yield paragraph(
        "with $μ = @margin$, for all signs $σ_i = {±}1$ and on all of $𝒫 × 𝒞$, by the Bernstein "
        "coefficients on @cells. The left side is affine in the signs, so it is negative for every "
        "admissible rate too."
        + f" As $X$ does not depend on ${K}$, $x^⊤Xx$ falls however fast that moves in its box."
        * (not follows),
        margin=exact(proof.margin),
        cells=count(leaf_count(proof.cover), "cell"),
    )
    if proof.alpha_max is not None:
        yield paragraph(
            rf"Learning rate. | A moving gain adds $∑ \dot {K}_{{ij}}\,∂X/∂{K}_{{ij}}$ to the left "
            "side of [eq:rates], and the slack $μ$ must cover that. The same inequality bounds the "
            "solutions of [eq:cost] by $X$, and with them the gradient and the speed of the gain. "
            "The verifier works out this bound, and finds the added term to be at most $μ$ in norm "
            "whenever"
        )
        yield display(r"α ≤ α_{\text{max}} = @a", a=exact(proof.alpha_max), label="alpha")
        yield paragraph("A larger learning rate may be safe too, but that is not proved.")
