import json

import pytest

from lpvsym.problem import limits
from lpvsym.problem.matrices import matdump, matfile


@pytest.fixture
def sound_mat_files(monkeypatch):
    """Read .mat files in this process. Only a damaged one needs a child, which is slow to start."""

    def load(path, variables):
        with path.open("rb") as stream:
            found = matdump._dump(stream, variables, limits.VALUES, matfile.NAMES.pattern)
        return json.loads(json.dumps(found))

    monkeypatch.setattr(matfile, "_load", load)
