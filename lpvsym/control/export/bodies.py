"""The fields of the templates that hold the controller's code, and the stack that it needs."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ...numerics.places import extent
from ...verifier.display.nonlinear import spaced
from ...verifier.model.loop import loop_matrices
from ...verifier.model.problem import Table
from ..controller import sampled
from ..controller.stepper import Stepper
from ..controller.values import gain_names
from .compiler import FormulaCompiler
from .gain import AppliedGain
from .law import Law
from .model import model_matrices
from .precision import Precision
from .statements import Assignment, Writer
from .text import initialiser

Fields = dict[str, object]

# Newton's iteration for the sign takes about 5 steps, and one more for each factor of 2 by which
# its scaling is off.
_SIGN_STEPS = 50
# Return addresses, saved registers and scalars along the deepest chain of calls, in reals and in
# bytes besides. The tests hold these against GCC's own count, for x86-64 and the Cortex-M4.
_ADAPTING_FRAMES, _FIXED_FRAMES = (48, 384), (4, 56)
# The array of the workspace to which `model` writes each matrix.
_HOMES = {"A": "S", "E": "inverse", "B": "g", "Q": "Y", "R": "R", "S": "E", "scale": "scale"}
_LONGEST_QUOTE = 300


class Bodies:
    """The functions that are made from formulas, and the constants of an adapting gain."""

    def __init__(self, stepper: Stepper, compiler: FormulaCompiler, precision: Precision) -> None:
        self._stepper, self._design = stepper, stepper.design
        self._compiler, self._precision = compiler, precision
        ranges = [(precision.nearest(a), precision.nearest(b)) for a, b in compiler.ranges]
        self._writer = Writer(compiler.program, ranges, precision)
        self._variables = len(stepper.xc) * precision.size

    def fields(self, law: Law, gain: AppliedGain | None) -> Fields:
        design, real, written = self._design, self._precision, self._design.problem.written
        centre = [*self._stepper.rho[design.measured].tolist(), 0]
        arguments = ["y", "rho", *["K"] * design.feeds_back_state, *["xc"] * bool(law.updates)]
        arguments += ["r"] * bool(design.problem.references) + ["dt"] * bool(design.problem.dt)
        results = _assigned("u", law.inputs) + _assigned("next", law.updates)
        has_schedule = gain and (design.is_scheduled or not self._stepper.adapts)
        fields: Fields = {
            "central_rho": self._array(centre),
            "equations": [_quoted(spaced(text)) for text in written.controller_equations],
            "law": self._function(results, *arguments),
            "trim": law.updates and self._function(_assigned("xc", law.trim), "rho"),
            "schedule": gain and has_schedule and self._schedule(gain),
        }
        if gain and self._stepper.adapts:
            fields |= self._adapting(gain)
        reals, others = _ADAPTING_FRAMES if self._stepper.adapts else _FIXED_FRAMES
        stack = 8 * math.ceil((reals * real.size + others + self._variables) / 8)
        return fields | {"preamble": self._writer.preamble(), "stack": stack}

    def _function(self, assignments: list[Assignment], *arguments: str) -> str:
        function = self._writer.function(assignments, arguments)
        self._variables += function.stack
        return function.body

    def _array(self, values: ArrayLike) -> str:
        return initialiser(values, self._precision.decimal)

    def _schedule(self, gain: AppliedGain) -> str:
        names, written = gain_names(self._design.problem), self._design.verdict.schedule
        if written and not isinstance(written["gain"], Table):
            texts = (_quoted(x) for row in written["gain"] for x in row)
            names = [f"{name}: {text}" for name, text in zip(names, texts, strict=True)]
        pairs = enumerate(zip(gain.gains, names, strict=True))
        return self._function([Assignment(f"K[{k}]", *pair) for k, pair in pairs], "rho")

    def _adapting(self, gain: AppliedGain) -> Fields:
        design, box, real = self._design, self._design.box, self._precision
        (m, n), plant = box.mid.shape, design.frozen(self._stepper.rho)
        workspace = (6 * n * n + m * m + 7 * m * n + 5 * n + m) * real.size + 8 * n
        self._variables += workspace
        K_s, w = design.plant.schedule(self._stepper.rho)
        arrays = {"central_gain": K_s, "central_scale": w, "z_start": self._stepper.z}
        arrays |= {name: getattr(plant, name) for name in ("T", "T_inverse", "identity", "mid")}
        return {
            "rounds": sampled.ROUNDS,
            "root_steps": sampled.ROOT_STEPS,
            "halvings": sampled.HALVINGS,
            "sign_steps": _SIGN_STEPS,
            "alpha": real.decimal(self._stepper.alpha),
            "z_limit": real.decimal(sampled.Z_LIMIT),
            "h_limit": real.decimal(real.h_limit),
            "tolerance": real.decimal(real.tolerance),
            "near_sign": real.decimal(2.0 ** -(real.digits // 2)),
            "lower": initialiser(box.lower.reshape(-1, 1), real.exact),
            "upper": initialiser(box.upper.reshape(-1, 1), real.exact),
            "workspace": workspace,
            **{name: self._array(values) for name, values in arrays.items()},
            **(self._affine_terms() if self._is_affine() else self._model(gain)),
        }

    def _is_affine(self) -> bool:
        """Whether the loop is affine in rho, with constant weights and no schedule."""
        exact, problem = self._design.verdict.plant, self._design.problem
        is_plain = problem.Q and problem.R and not {"N", "gain"} & exact.functions.keys()
        return bool(is_plain) and exact.is_affine(loop_matrices)

    def _affine_terms(self) -> Fields:
        design, measured, centre = self._design, self._design.measured, self._stepper.rho
        widths = np.ptp(extent(design.polytope), axis=0)
        steps = np.where(widths > 0, widths, 1)
        plant, moved = design.frozen(centre), design.frozen(centre + np.diag(steps)[measured])
        A, B = (
            np.concatenate([[M], (ends - M) / steps[measured, None, None]])
            for M, ends in zip(plant[:2], moved[:2], strict=True)
        )
        arrays = {"A": A, "B": B, "Q": plant.Q, "R": plant.R, "KT": plant.KT}
        return {"model": None} | {name: self._array(values) for name, values in arrays.items()}

    def _model(self, gain: AppliedGain) -> Fields:
        matrices = model_matrices(self._compiler, self._design.verdict.plant)
        matrices["scale"] = [list(gain.scales[:: self._design.problem.n])]
        assignments = [
            assignment
            for name, rows in matrices.items()
            for assignment in _assigned(f"w->{_HOMES[name]}", [x for row in rows for x in row])
            if not self._compiler.program.is_zero(assignment.place)
        ]
        model = self._function(assignments, "rho")
        return {"model": model, "has_mass": "E" in matrices, "has_cross_weight": "S" in matrices}


def _assigned(array: str, places: Sequence[int]) -> list[Assignment]:
    return [Assignment(f"{array}[{k}]", place) for k, place in enumerate(places)]


def _quoted(formula: str) -> str:
    return formula if len(formula) <= _LONGEST_QUOTE else f"{formula[:_LONGEST_QUOTE]} [...]"
