"""A problem's text as a draft with nothing settled, for the tests of one search."""

import time
import tomllib

from lpvsym.problem import Problem
from lpvsym.problem.document import problem_fields
from lpvsym.runtime.effort import Clock, Effort
from lpvsym.search.draft import Draft
from lpvsym.verifier.core.matrix import Matrix
from lpvsym.verifier.model.certificate import Certificate
from lpvsym.verifier.model.problem import Box
from lpvsym.verifier.model.statement import given_box


def draft_of(text):
    """With the problem's own box of gains, or with no offset from its controller."""
    problem = Problem(**problem_fields(tomllib.loads(text)))
    zero = Matrix.zeros(problem.m, problem.n)
    certificate = Certificate(problem, box=given_box(problem) or Box(zero, zero))
    return Draft(certificate, Effort(Clock(time.time() + 800)))
