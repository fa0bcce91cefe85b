"""Past a limit, a file is turned away. benchmarks/limits.py times this."""

import re
from dataclasses import fields

import pytest

from lpvsym.verifier.limits.caps import Limits, OverLimit
from tests.verifier import build as b
from tests.verifier.earlier import formulas as f
from tests.verifier.earlier import outlines
from tests.verifier.earlier.honest import HONEST
from tests.verifier.limits import oversized


def never(work):
    raise AssertionError("the checks were about to start")


@pytest.mark.parametrize("name", oversized.QUICK)
def test_an_oversized_file_names_its_limit_and_the_flag(name):
    limit, build = oversized.QUICK[name]
    message = rf"over the {limit} limit of \d+; --limit {limit}=N raises it"
    with pytest.raises(OverLimit, match=message):
        b.check(build(), limits=Limits(listing=10_000_000))


def test_a_large_matrix_in_a_small_problem_is_not_touched():
    X = oversized.filled(200, 200, lambda i, j: i * j)
    with pytest.raises(Exception, match="X: it must be 1 x 1"):
        b.check(oversized.scalar(quadratically_stable=b.common_x(X)), mapper=never)


SMALL = b.certificate(b.plant(X=1), (2, 3), frozen_stable=b.pieces(oversized.chain(3, b.piece())))
TEXT = b.to_bytes(SMALL)
NEEDS = [
    ("size", len(TEXT), SMALL),
    ("values", TEXT.count(b",") + 4 * len(re.findall(rb"[\[{]", TEXT)), SMALL),
    ("nesting", 3, SMALL),
    ("nesting", 2, HONEST["split-bounds"]),
    ("digits", 5, b.certificate(b.plant("-0.25"))),
    ("digits", 8, b.certificate(b.plant("1/9973 0; 0 1/9967", "1; 1"))),
    ("nesting", 3, oversized.in_parts(1, 3, whole=False)),
    ("dimension", 4, oversized.delayed(3)),
    ("degree", 1, HONEST["split-bounds"]),
    ("degree", 1, HONEST["slow-gain"]),
    ("digits", 6, f.above(2, f.written("0.0001*rho1"))),
    ("digits", 9, f.above(2, f.written("1e-9*rho1"))),
    ("degree", 3, f.above(2, f.written("rho1*rho2^3", [(0, 1)] * 2))),
    ("cells", 3, f.above(2, f.written("rho1^2"), cuts=[["0.25", "0.5"]])),
    ("dimension", 3, b.certificate(oversized.cube(3))),
    ("dimension", 2, b.certificate(b.plant(0, "1 1"))),
]


@pytest.mark.parametrize(("limit", "need", "document"), NEEDS, ids=[row[0] for row in NEEDS])
def test_a_limit_counts_what_the_docs_say(limit, need, document):
    b.check(document, limits=Limits(**{limit: need}))
    with pytest.raises(OverLimit, match=f"over the {limit} limit of {need - 1};"):
        b.check(document, limits=Limits(**{limit: need - 1}))


@pytest.mark.parametrize(
    ("limit", "document"),
    [
        ("memory", HONEST["slow-swing"]),
        ("memory", HONEST["multipliers"]),
        ("polytope", HONEST["pieces"]),
        ("polytope", outlines.HONEST["pruned-outline"]),
        ("listing", HONEST["pieces"]),
        ("work", HONEST["pieces"]),
        ("expansion", f.HONEST["two calls"]),
    ],
)
def test_each_count_has_its_limit(limit, document):
    with pytest.raises(OverLimit, match=f"over the {limit} limit"):
        b.check(document, limits=Limits(**{limit: 50}))


def test_a_plant_of_many_vertices_is_within_the_default_limits():
    n, p = 20, 40
    A = [oversized.filled(n, n, lambda i, j: 1 - 99 * (i == j))] * (p + 1)
    vertices = [[int(i == j) for j in range(p)] for i in (0, p - 1)]
    problem = b.plant(A, oversized.filled(n, 1), vertices=vertices)
    proof = b.common_x(oversized.eye(n), oversized.filled(1, n, lambda i, j: 1))
    document = oversized.large(n, quadratically_stable=proof) | {"problem": problem}
    assert b.check(document).claims["quadratically_stable"] == "proved"


def test_a_raised_limit_lets_the_check_run():
    document = oversized.scalar(frozen_stable=b.pieces(oversized.chain(201, b.piece())))
    assert b.check(document, limits=Limits(nesting=201)).claims["frozen_stable"] == "proved"
    with pytest.raises(Exception, match="more deeply than Python can follow"):
        b.check(b"[" * 100_000, limits=Limits(nesting=10**9))


def test_the_docs_state_each_limit():
    page = (b.FROZEN.parents[2] / "docs" / "verifier.md").read_text(encoding="utf-8")
    for field in fields(Limits):
        assert f"| `{field.name}` | {field.default:,} |" in page
