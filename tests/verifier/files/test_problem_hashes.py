"""Each problem file that the first release read keeps its hash."""

import json

import pytest

from lpvsym import Problem
from lpvsym.run import bare
from lpvsym.verifier.check import verify
from lpvsym.verifier.model.certificate import Certificate
from lpvsym.verifier.model.file import write_certificate
from tests.verifier.build import FROZEN

HASHES = json.loads(FROZEN.with_name("problem_sha256.json").read_bytes())


@pytest.mark.parametrize("name", HASHES)
def test_a_problem_file_keeps_the_hash_that_the_first_release_gave_it(name):
    problem = Problem.from_file(FROZEN.parents[2] / name)
    data = write_certificate(Certificate(bare(problem), box=problem.box))
    assert verify(data, problem).problem_sha256 == HASHES[name]
