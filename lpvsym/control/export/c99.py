"""The controller as C99: the files of templates/, filled in."""

import re
from dataclasses import dataclass, replace
from hashlib import sha256

from ...errors import InputError
from ...problem.source import quoted
from ..controller.design import Design
from ..controller.stepper import Stepper
from ..simulation.defaults import default_alpha
from . import bodies, remarks
from .fit import check_room, narrowed
from .law import Law
from .precision import PRECISIONS
from .program import Program
from .statements import Writer
from .text import filled, harmless, identifier, paragraphs
from .vectors import vectors


@dataclass(frozen=True)
class Export:
    """The texts by file name, and what the header says of them. `alpha` is 0 if nothing adapts."""

    files: dict[str, str]
    alpha: float
    stack: int
    notes: tuple[str, ...]
    warnings: tuple[str, ...]


def as_c(
    design: Design,
    *,
    static: bool = False,
    precision: str = "double",
    alpha: object = None,
    prefix: str | None = None,
) -> Export:
    """The header, the source and the test. Their identifiers start with PREFIX_controller."""
    problem, box = design.problem, design.verdict.box
    assert box is not None
    if not (isinstance(precision, str) and precision in PRECISIONS):
        raise InputError(f'precision: must be "single" or "double", not {quoted(str(precision))}')
    if static and alpha is not None:
        raise InputError("alpha: nothing adapts in a static controller, so it has no learning rate")
    name, real = f"{_prefix(prefix, problem.name)}_controller", PRECISIONS[precision]

    program = Program()
    zero, one = program.number(0), program.number(1)
    law = Law.of(program, [zero] * problem.m * problem.n, [one] * problem.m, box, not static)
    rounding = law.rounding((), real)
    check_room(design, box, rounding, real)

    fields: dict[str, object] = {
        "name": name,
        "NAME": name.upper(),
        "title": harmless(problem.name),
        "certificate_sha256": design.verdict.certificate_sha256,
        "problem_sha256": design.verdict.problem_sha256,
        "real": real.c_type,
        "REAL": real.macro,
        "f": real.suffix,
        "digits": real.digits,
        "signals": _signals(design),
        "n": problem.n,
        "m": problem.m,
        "p": problem.p,
        "gains": problem.m * problem.n,
    }
    writer = Writer(program, [], real)
    if static:
        stepper = Stepper.at(design, 0, design.box.mid)
        body = bodies.static(design, law, writer, real, fields)
    else:
        rate = design.checked_alpha(default_alpha(design) if alpha is None else alpha)
        inner = replace(design, box=narrowed(box, rounding, real))
        stepper = Stepper.at(inner, rate, inner.start(design.plant.polytope.centre))
        body = bodies.adapting(stepper, law, writer, real, fields)
    tests = vectors(stepper, law, rounding, real)
    notes, warnings = remarks.notes(stepper), remarks.warnings(stepper, tests, real)
    fields |= body.fields | {"stack": body.stack, "vectors": tests.text}
    fields["remarks"] = paragraphs(
        [*(f"{note[0].upper()}{note[1:]}." for note in notes), remarks.rounding(rounding)]
        + [f"Warning: {warning}." for warning in warnings]
    )

    templates = {f"{name}.h": "header.h", f"{name}.c": "source.c", f"test/{name}_test.c": "test.c"}
    unsigned = "".join(filled(template, fields | {"hash": 0}) for template in templates.values())
    fields["hash"] = f"0x{sha256(unsigned.encode()).hexdigest()[:15]}"
    files = {file: filled(template, fields) for file, template in templates.items()}
    return Export(files, stepper.alpha, body.stack, notes, warnings)


def _prefix(given: str | None, title: str) -> str:
    if given is None:
        return identifier(title)
    if not (isinstance(given, str) and re.fullmatch("[A-Za-z][A-Za-z0-9_]{0,39}", given)):
        raise InputError(
            f"the name {quoted(str(given))} must be a letter and then at most 39 letters, "
            "digits or _"
        )
    return given


def _signals(design: Design) -> str:
    problem = design.problem
    arrays = {"x": problem.states, "rho": problem.parameters, "u": problem.inputs}
    return "".join(
        f" * {array}[{k}] is {harmless(name)}\n"
        for array, names in arrays.items()
        for k, name in enumerate(names)
    )
