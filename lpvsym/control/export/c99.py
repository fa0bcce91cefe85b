"""The controller as C99: the files of templates/, filled in."""

import re
from dataclasses import dataclass, replace
from hashlib import sha256
from typing import cast

from ...errors import InputError
from ...problem.source import quoted
from ...verifier.display.controller import is_rechecked
from ..controller.deployment import require_difference_equation
from ..controller.design import FloatDesign
from ..controller.stepper import Stepper
from ..simulation.defaults import default_alpha
from . import remarks
from .bodies import Bodies, Fields
from .checks import checks
from .coefficients import CoefficientErrors, NotCovered
from .compiler import FormulaCompiler
from .fit import can_tolerate, narrowed, sufficient_tolerance, uncovered
from .gain import AppliedGain
from .law import Law
from .precision import PRECISIONS, SINGLE, Precision
from .recheck import rechecked
from .text import filled, harmless, identifier, paragraphs
from .vectors import GainCheck, vectors


@dataclass(frozen=True)
class Export:
    """The texts by file name, and what the header says of them. `alpha` is 0 if nothing adapts."""

    files: dict[str, str]
    alpha: float
    stack: int
    notes: tuple[str, ...]
    warnings: tuple[str, ...]


def as_c(
    design: FloatDesign,
    *,
    static: bool = False,
    precision: str = "double",
    alpha: object = None,
    prefix: str | None = None,
) -> Export:
    """The header, the source and the test. Their identifiers start with PREFIX_controller."""
    if not (isinstance(precision, str) and precision in PRECISIONS):
        raise InputError(f'precision: must be "single" or "double", not {quoted(str(precision))}')
    require_difference_equation(design.problem, "its code")
    adapts, box = design.adapts and not static, design.verdict.loop.box
    name, real = f"{_prefix(prefix, design.problem.name)}_controller", PRECISIONS[precision]

    compiler, check = FormulaCompiler(design.verdict.plant), None
    stepper = Stepper.at(design, 0, design.box.mid)
    if design.has_gain:
        gain = AppliedGain.of(compiler, box, adapts)
        rounding = gain.rounding(real)
        check = GainCheck(gain, rounding, uncovered(design, box, rounding, real))
        if adapts:
            rate = design.checked_alpha(default_alpha(design) if alpha is None else alpha)
            inner = replace(design, box=narrowed(box, rounding, real))
            stepper = Stepper.at(inner, rate, inner.start(design.centre))
    law = Law.of(compiler, design.equations)
    fields = _interface(stepper, name, real) | checks(design, real)
    fields |= Bodies(stepper, compiler, real).fields(law, check.gain if check else None)
    tests = vectors(stepper, law, check, real)

    notes, warnings = remarks.notes(design.verdict), remarks.on_claims(stepper)
    about_rounding, doubts = _rounding(design, compiler, law, check, real)
    notes += about_rounding
    warnings += doubts + remarks.on_adapting(stepper, tests.noise, real)
    texts = notes + [f"Warning: {warning}." for warning in warnings]
    fields |= {"vectors": tests.text, "remarks": paragraphs(texts)}
    if alpha is not None and not adapts:
        warnings.append("nothing adapts in this controller, so alpha is not used")

    templates = {f"{name}.h": "header.h", f"{name}.c": "source.c", f"test/{name}_test.c": "test.c"}
    unsigned = "".join(filled(template, fields | {"hash": 0}) for template in templates.values())
    fields["hash"] = f"0x{sha256(unsigned.encode()).hexdigest()[:15]}"
    files = {file: filled(template, fields) for file, template in templates.items()}
    return Export(files, stepper.alpha, cast(int, fields["stack"]), tuple(notes), tuple(warnings))


def _rounding(
    design: FloatDesign,
    compiler: FormulaCompiler,
    law: Law,
    check: GainCheck | None,
    real: Precision,
) -> tuple[list[str], list[str]]:
    """The note on how far the code's rounding is covered, if the conditions leave that open, and
    any warnings.
    """
    if is_rechecked(design.problem):
        try:
            errors = CoefficientErrors(compiler, law, check.gain.gains if check else (), real)
        except NotCovered as cause:
            return [f"This code: Its rounding is not covered, since {cause}."], []
        holds = rechecked(design.verdict, errors.design())
        advice = "; double precision needs far less" * (real is SINGLE)
        if check and can_tolerate(design):
            advice += f". {sufficient_tolerance(design.verdict.loop.box, check.rounding)}"
        lost = (name for name, found in holds.items() if not found)
        warnings = [f"the proof of {x} has no room for this code's rounding{advice}" for x in lost]
        return [remarks.rechecked(errors.greatest, holds)], warnings
    if check and design.feeds_back_state and not design.problem.written.trim:
        found = design, check.rounding, check.uncovered
        return [remarks.rounding(*found)], remarks.on_tolerance(*found)
    return [], []


def _interface(stepper: Stepper, name: str, real: Precision) -> Fields:
    """The names, the sizes and the kind of the controller."""
    design, problem, verdict = stepper.design, stepper.design.problem, stepper.design.verdict
    kind = "The controller" if problem.controller_states else "The static controller"
    return {
        "kind": "The projected-gradient LQR controller" if stepper.adapts else kind,
        "name": name,
        "NAME": name.upper(),
        "title": harmless(problem.name),
        "certificate_sha256": verdict.certificate_sha256,
        "problem_sha256": verdict.problem_sha256,
        "real": real.c_type,
        "REAL": real.macro,
        "f": real.suffix,
        "digits": real.digits,
        "signals": remarks.signals(design),
        "timing": remarks.timing(verdict, name.upper(), real),
        "about_dt": remarks.about_dt(verdict),
        "about_step": remarks.about_step(stepper),
        "n": problem.n,
        "m": problem.m,
        "p": len(design.measured_names),
        "sensors": len(problem.sensor_names),
        "order": len(problem.controller_states),
        "references": len(problem.references),
        "first": "xc0" if problem.controller_states else "K0",
        "adapts": stepper.adapts,
        "has_gain": design.has_gain,
        "feeds_back_state": design.feeds_back_state,
        "is_digital": problem.dt is not None,
    }


def _prefix(given: str | None, title: str) -> str:
    if given is None:
        return identifier(title)
    if not (isinstance(given, str) and re.fullmatch("[A-Za-z][A-Za-z0-9_]{0,39}", given)):
        raise InputError(
            f"the name {quoted(str(given))} must be a letter and then at most 39 letters, "
            "digits or _"
        )
    return given
