"""The controller as C99: the files of templates/, filled in."""

import re
from dataclasses import dataclass, replace
from hashlib import sha256

from ...errors import InputError
from ...problem.source import quoted
from ..controller.design import Design
from ..controller.stepper import Stepper
from ..simulation.defaults import default_alpha
from . import remarks
from .bodies import Bodies
from .checks import checks
from .fit import narrowed, uncovered
from .formulas import Formulas
from .law import Law
from .precision import PRECISIONS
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
    problem, box = design.problem, design.verdict.certificate.box
    assert box is not None
    if not (isinstance(precision, str) and precision in PRECISIONS):
        raise InputError(f'precision: must be "single" or "double", not {quoted(str(precision))}')
    adapts = design.adapts and not static
    name, real = f"{_prefix(prefix, problem.name)}_controller", PRECISIONS[precision]

    formulas = Formulas(design.verdict.plant)
    law = Law.of(formulas, box, adapts)
    rounding = law.rounding(real)
    beyond = uncovered(design, box, rounding, real)
    if adapts:
        rate = design.checked_alpha(default_alpha(design) if alpha is None else alpha)
        inner = replace(design, box=narrowed(box, rounding, real))
        stepper = Stepper.at(inner, rate, inner.start(design.plant.polytope.centre))
    else:
        stepper = Stepper.at(design, 0, design.box.mid)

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
        "signals": remarks.signals(design),
        "timing": remarks.timing(design.verdict, name.upper(), real),
        "about_dt": remarks.about_dt(design.verdict),
        "n": problem.n,
        "m": problem.m,
        "p": len(design.measured_names),
        "gains": problem.m * problem.n,
    }
    fields["checks"] = checks(design, real, fields)
    bodies = Bodies(stepper, formulas, law, real, fields)
    body = bodies.adapting() if adapts else bodies.static()
    tests = vectors(stepper, law, rounding, beyond, real)
    notes, warnings = remarks.notes(design.verdict), remarks.on_claims(stepper)
    warnings += remarks.on_tolerance(box, rounding, beyond)
    warnings += remarks.on_adapting(stepper, tests.noise, real)
    texts = [*notes, remarks.rounding(design, rounding, beyond)]
    texts += [f"Warning: {warning}." for warning in warnings]
    fields |= body.fields
    fields |= {"stack": body.stack, "vectors": tests.text, "remarks": paragraphs(texts)}
    if alpha is not None and not adapts:
        warnings.append("nothing adapts in this controller, so alpha is not used")

    templates = {f"{name}.h": "header.h", f"{name}.c": "source.c", f"test/{name}_test.c": "test.c"}
    unsigned = "".join(filled(template, fields | {"hash": 0}) for template in templates.values())
    fields["hash"] = f"0x{sha256(unsigned.encode()).hexdigest()[:15]}"
    files = {file: filled(template, fields) for file, template in templates.items()}
    return Export(files, stepper.alpha, body.stack, tuple(notes), tuple(warnings))


def _prefix(given: str | None, title: str) -> str:
    if given is None:
        return identifier(title)
    if not (isinstance(given, str) and re.fullmatch("[A-Za-z][A-Za-z0-9_]{0,39}", given)):
        raise InputError(
            f"the name {quoted(str(given))} must be a letter and then at most 39 letters, "
            "digits or _"
        )
    return given
