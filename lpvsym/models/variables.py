"""What both kinds of model are made of: scaled variables, scaled equations and the polytope."""

from collections.abc import Mapping
from fractions import Fraction
from math import isfinite
from typing import Any

import pyomo.core as pyo
from pyomo.repn.standard_repn import generate_standard_repn

from ..symbolic.reading import inner_point
from ..verifier.model.plant import Plant
from ..verifier.model.regions.polytope import Hull


def parameter_spans(plant: Plant) -> list[tuple[Fraction, Fraction]]:
    """Each parameter at the polytope's centre, and how far it gets from there."""
    pairs = zip(inner_point(plant), plant.polytope.bounds, strict=True)
    return [(middle, max(high - middle, middle - low)) for middle, (low, high) in pairs]


def add_scaled(
    model: Any, name: str, spans: Mapping[Any, tuple[float, float]], bounded: bool = True
) -> Any:
    """Add NAME = middle + unit * NAME_scaled, the variable being in [-1, 1] if `bounded`."""
    bounds = (-1, 1) if bounded else (None, None)
    scaled = pyo.Var(list(spans), bounds=bounds, initialize=0.0)
    model.add_component(f"{name}_scaled", scaled)
    values = {key: middle + unit * scaled[key] for key, (middle, unit) in spans.items()}
    model.add_component(name, pyo.Expression(list(spans), initialize=values))
    return model.component(name)


def add_equations(model: Any, name: str, residuals: Mapping[Any, Any]) -> None:
    """Add quadratic equations `residual = 0`, each divided by its largest coefficient."""
    equations = {}
    for key, residual in residuals.items():
        form = generate_standard_repn(residual, quadratic=True)
        assert form.nonlinear_expr is None, f"{name}[{key}] is not quadratic"
        largest = max(map(abs, (*form.linear_coefs, *form.quadratic_coefs)), default=0)
        if not isfinite(largest + form.constant):
            raise OverflowError(f"{name}[{key}] is past the range of doubles")
        if largest:
            linear = zip(form.linear_coefs, form.linear_vars, strict=True)
            quadratic = zip(form.quadratic_coefs, form.quadratic_vars, strict=True)
            terms = [a / largest * x for a, x in linear if a]
            terms += [a / largest * x * y for a, (x, y) in quadratic if a]
            equations[key] = sum(terms) == -form.constant / largest
        elif form.constant:
            # Solvers take no constraint without a variable, so a false one is given one.
            model.add_component(f"{name}_{len(equations)}", false := pyo.Var(bounds=(0, 0)))
            equations[key] = false == 1
    model.add_component(name, pyo.Constraint(list(equations), rule=equations))


def add_polytope(model: Any, plant: Plant) -> None:
    """Add `rho`, counted from 1, and `at`: rho again in a box, else the weights of the vertices."""
    polytope, spans = plant.polytope, dict(enumerate(parameter_spans(plant), 1))
    rho = add_scaled(model, "rho", {k: (float(a), float(b)) for k, (a, b) in spans.items()})
    if not isinstance(polytope, Hull):
        model.at = pyo.Expression(list(spans), initialize={k: rho[k].expr for k in spans})
        return
    vertices = dict(enumerate(polytope.vertices, 1))
    model.at = pyo.Var(list(vertices), bounds=(0, 1), initialize=1 / len(vertices))
    model.convex = pyo.Constraint(expr=sum(model.at.values()) == 1)
    hull = {
        k: sum(float((v[k - 1] - middle) / half) * model.at[i] for i, v in vertices.items())
        - model.rho_scaled[k]
        for k, (middle, half) in spans.items()
        if half
    }
    add_equations(model, "hull", hull)
