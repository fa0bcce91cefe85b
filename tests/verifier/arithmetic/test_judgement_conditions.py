"""Each input here would be accepted if the judgement lacked one of its conditions."""

import pytest

from lpvsym.verifier.core.definite import Blocks, is_negative_definite
from lpvsym.verifier.core.matrix import Matrix
from lpvsym.verifier.errors import Rejected

ONE = Matrix([[1]])


def test_a_negative_multiplier_cannot_make_a_positive_block_negative():
    """1 + 2E is 3 at E = 1, and the S-procedure's bound with the multiplier -1 is -1."""
    with pytest.raises(Rejected, match="not positive"):
        is_negative_definite(Blocks(ONE, ONE, ONE, ONE), (), -ONE)


def test_the_multipliers_have_the_shape_of_the_box():
    blocks = Blocks(ONE * -9, ONE, ONE, ONE)
    assert is_negative_definite(blocks, (), ONE)
    with pytest.raises(Rejected, match="shape of the box"):
        is_negative_definite(blocks, (), Matrix([[1, 1]]))
