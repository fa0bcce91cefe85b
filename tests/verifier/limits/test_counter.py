"""The counter refuses work before it is done, and foresees the end of a loop."""

import pytest

from lpvsym.verifier.core.linalg import inverse, is_positive_definite
from lpvsym.verifier.core.matrix import Matrix
from lpvsym.verifier.core.polynomial import Polynomial, variable
from lpvsym.verifier.limits.caps import DEFAULT_LIMITS, Limits, OverLimit
from lpvsym.verifier.limits.counter import (
    PATIENCE,
    capped,
    counting,
    estimate,
    foresee,
    hold,
    pay,
    projected,
)
from lpvsym.verifier.rules import Obligation
from lpvsym.verifier.rules.ledger import discharge_all


def work_of(check, *arguments):
    with counting(DEFAULT_LIMITS, "work") as tally:
        check(*arguments)
    return tally.work


def loop(costs, count, done):
    for cost in projected(costs, count):
        pay(cost)
        done.append(cost)


def test_all_is_free_outside_a_count():
    pay(10**30), foresee(10**30), hold(10**30)
    assert list(projected("ab", 10**30)) == ["a", "b"]


def test_the_limit_itself_may_be_reached():
    with counting(Limits(work=100), "work"):
        pay(60), foresee(40), pay(40)
        with pytest.raises(OverLimit, match="work limit of 100"):
            pay(1)


def test_memory_is_a_peak_and_no_sum():
    with counting(Limits(memory=10_000), "work"):
        hold(100), hold(100)
        with pytest.raises(OverLimit, match="memory"):
            hold(100, 1000)


def test_the_memory_of_a_product_follows_its_total_degree():
    """The square has comb(12, 6) = 924 terms of 80 bytes or more. Each degree alone allows 7^6."""
    linear = Matrix([[sum(map(variable, range(6)), start=Polynomial({0: 1}))]])
    cube = linear @ linear @ linear
    with counting(Limits(memory=924 * 100), "work"):
        assert len((cube @ cube).rows[0][0].terms) == 924
    with pytest.raises(OverLimit, match="memory"), counting(Limits(memory=923 * 80), "work"):
        cube @ cube


def test_a_capped_block_counts_against_both_limits():
    def block(limits):
        with counting(limits, "listing") as tally, capped(limits, "polytope"):
            pay(70)
        return tally.work

    assert block(DEFAULT_LIMITS) == 70
    for name in "listing", "polytope":
        with pytest.raises(OverLimit, match=name):
            block(Limits(**{name: 69}))


@pytest.mark.parametrize(("count", "most"), [(2**60, 2), (10**7, 300), (10**5 + 9000, 2000)])
def test_the_further_a_loop_is_over_the_limit_the_sooner_it_is_refused(count, most):
    done = []
    with pytest.raises(OverLimit):
        work_of(loop, iter(lambda: 10**5, 0), count, done)
    assert len(done) < most


def test_a_loop_within_the_limit_is_not_refused_for_a_hard_start():
    costs = [PATIENCE // 10, *[1000] * 3000]
    assert costs[0] * len(costs) > DEFAULT_LIMITS.work
    assert sum(costs) <= work_of(loop, costs, len(costs), []) < 1.01 * sum(costs)


def test_a_loop_that_ends_early_is_projected_no_further():
    def check():
        assert any(projected([True], 2**60))
        pay(10**9)

    assert work_of(check) == 10**9


def test_an_estimate_projects_loops_within_loops():
    done = []

    def check():
        for _ in projected(range(40), 40):
            loop([10**4] * 500, 500, done)

    assert estimate(DEFAULT_LIMITS, check, 10**6) == pytest.approx(40 * 500 * 10**4, rel=0.01)
    assert len(done) < 120
    assert estimate(DEFAULT_LIMITS, lambda: pay(5), 10**6) == 5


@pytest.mark.parametrize(("first", "each"), [(10**8, 10**8), (0, 10**7)])
def test_obligations_of_one_kind_are_projected(first, each):
    done = []
    costs = enumerate([first, *[each] * 2000])
    listed = [Obligation("", f"cell {k}.1", lambda x=x: loop([x], 1, done)) for k, x in costs]
    with pytest.raises(OverLimit):
        discharge_all(listed, DEFAULT_LIMITS, lambda work: map)
    assert len(done) < 20


def test_a_hard_obligation_says_nothing_of_another_kind():
    done = []
    listed = [Obligation("", f"cell {k}.1", lambda: done.append(1)) for k in range(2000)]
    hard = Obligation("", "the hull", lambda: pay(10**9))
    discharge_all([hard, *listed], DEFAULT_LIMITS, lambda work: map)
    assert len(done) == 2000


@pytest.mark.parametrize("check", [is_positive_definite, inverse, lambda M: M @ M])
def test_the_work_grows_with_the_size_and_with_the_length_of_the_numbers(check):
    def matrix(size, digits):
        return Matrix([10**digits + (i == j) for j in range(size)] for i in range(size))

    small, large, long = (work_of(check, matrix(*x)) for x in ((8, 1), (24, 1), (8, 900)))
    assert large > 5 * small < long
