"""Checks a certificate with its conditions waived, to see which of them stand in its way."""

import sys

import pytest

from lpvsym.verifier.core.definite import is_negative_definite
from lpvsym.verifier.rules.lyapunov import inequality
from tests.verifier.build import check


def cases(rows):
    """A test's parameters, from rows of what is wrong, the cause of the rejection, and the file."""
    params = [pytest.param(cause, document, id=why) for why, cause, document in rows]
    return pytest.mark.parametrize(("cause", "document"), params)


def failed_conditions(document):
    """The place of each `require` that fails, and the name of each inequality that does."""
    failed = set()

    def require(condition, cause):
        if not condition:
            caller = sys._getframe(1)
            failed.add(f"{caller.f_code.co_name}, line {caller.f_lineno}")

    def judgement(*arguments):
        if not is_negative_definite(*arguments):
            failed.add(sys._getframe(1).f_locals["inequality"].name)
        return True

    with pytest.MonkeyPatch.context() as patch:
        for name, module in list(sys.modules.items()):
            if name.startswith("lpvsym.verifier.") and hasattr(module, "require"):
                patch.setattr(module, "require", require)
        patch.setattr(inequality, "is_negative_definite", judgement)
        check(document)
    return failed
