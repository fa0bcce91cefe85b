"""All 2mn + n models of a problem as files for a solver."""

import tempfile
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path
from typing import Any

from pyomo.core.expr import UnaryFunctionExpression

from ..errors import InputError
from ..verifier.display.text import gain_name
from ..verifier.limits.caps import DEFAULT_LIMITS
from ..verifier.model.certificate import Certificate
from ..verifier.model.plant import Plant
from .bounds import SENSES, care_model, has_weights, set_objective
from .coefficients import exact_coefficients
from .distances import distance_model, known_limit
from .plant import plant_for

SUFFIXES = {"nl": ".nl", "gams": ".gms", "bar": ".bar"}

# The most terms in all the bound models together. Pyomo writes about 100,000 in a second.
MAX_TERMS = 1_500_000


def bound_names(plant: Plant) -> list[str]:
    """The bound models, row by row; none without weights."""
    m, n = plant.problem.m, plant.problem.n
    gains = [gain_name(m, i, j) for i in range(m) for j in range(n)] if has_weights(plant) else []
    return [f"{gain}_{sense}" for gain in gains for sense in SENSES]


def model_names(plant: Plant) -> list[str]:
    return bound_names(plant) + [f"d{index}" for index in range(1, plant.problem.n + 1)]


def check_size(plant: Plant) -> None:
    """Refuse at once a plant whose models would take minutes to write."""
    plant_for(plant, with_gains=True)
    m, n, count = plant.problem.m, plant.problem.n, len(bound_names(plant))
    # P = LL' has n^3/6 products, and PA and K'RK have at most these.
    terms = count * (n**3 // 6 + n**3 + 2 * m * n**2)
    if terms > MAX_TERMS:
        raise InputError(
            f"the plant is too large: with n = {n} and m = {m}, its {count} bound models can have "
            f"{terms:,} terms, and the limit is {MAX_TERMS:,}; lpvsym.models builds one at a time"
        )
    exact_coefficients(plant)


def _models(plant: Plant, certificate: Certificate) -> Iterator[Any]:
    if has_weights(plant):
        care = care_model(plant, certificate.enclosure)
        for row, column in care.K:
            for sense in SENSES:
                yield set_objective(care, row, column, sense)
    if certificate.box is not None:
        for index in range(1, plant.problem.n + 1):
            yield distance_model(plant, certificate.box, index, known_limit(certificate, index))


def _has_sine(model: Any) -> bool:
    stack = [constraint.body for constraint in model.formula.values()]
    while stack:
        node = stack.pop()
        if isinstance(node, UnaryFunctionExpression) and node.getname() in ("sin", "cos"):
            return True
        stack += getattr(node, "args", ())
    return False


def model_files(certificate: Certificate, format: str) -> Iterator[tuple[str, bytes]]:
    """The name and the content of each file. Without a box there are no distance models."""
    import_module("pyomo.environ")  # registers the writers
    # Labels would put two more files beside each .nl file.
    options = {"symbolic_solver_labels": format != "nl"}
    with tempfile.TemporaryDirectory() as scratch:
        for model in _models(Plant.of(certificate, DEFAULT_LIMITS), certificate):
            path = Path(scratch, model.local_name + SUFFIXES[format])
            if format == "bar" and _has_sine(model):
                raise InputError("BARON knows no sine or cosine: choose --format nl or gams")
            model.write(str(path), format=format, io_options=options)
            yield path.name, path.read_bytes()
