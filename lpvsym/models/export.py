"""All 2mn + n models of a problem as files for a solver."""

import tempfile
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path
from typing import Any

from ..verifier.display.text import gain_name
from ..verifier.kernel.certificate import Certificate
from ..verifier.kernel.problem import Problem
from .bounds import SENSES, care_model, set_objective
from .distances import distance_model, known_limit

SUFFIXES = {"nl": ".nl", "gams": ".gms", "bar": ".bar"}


def model_names(problem: Problem) -> list[str]:
    """The bound models, row by row, and then the distance models."""
    gains = (gain_name(problem.m, i, j) for i in range(problem.m) for j in range(problem.n))
    bounds = [f"{gain}_{sense}" for gain in gains for sense in SENSES]
    return bounds + [f"d{index}" for index in range(1, problem.n + 1)]


def _models(certificate: Certificate) -> Iterator[Any]:
    problem = certificate.problem
    care = care_model(problem, certificate.enclosure)
    for row, column in care.K:
        for sense in SENSES:
            yield set_objective(care, row, column, sense)
    if certificate.box is not None:
        for index in range(1, problem.n + 1):
            yield distance_model(problem, certificate.box, index, known_limit(certificate, index))


def model_files(certificate: Certificate, format: str) -> Iterator[tuple[str, bytes]]:
    """The name and the content of each file. Without a box there are no distance models."""
    import_module("pyomo.environ")  # registers the writers
    # Labels would put two more files beside each .nl file.
    options = {"symbolic_solver_labels": format != "nl"}
    with tempfile.TemporaryDirectory() as scratch:
        for model in _models(certificate):
            path = Path(scratch, model.local_name + SUFFIXES[format])
            model.write(str(path), format=format, io_options=options)
            yield path.name, path.read_bytes()
