"""The two kinds of exported controller: the fields of their templates, and their stack."""

import math
import textwrap
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ...verifier.model.loop import loop_matrices
from ...verifier.model.problem import Table
from ..controller import sampled
from ..controller.stepper import Stepper
from ..controller.values import gain_names
from .formulas import Formulas
from .law import Law
from .precision import Precision
from .statements import Assignment, Function, Writer
from .text import comment, filled, initialiser, statement

Fields = dict[str, object]

# Newton's iteration for the sign takes about 5 steps, and one more for each factor of 2 by which
# its scaling is off.
_SIGN_STEPS = 50
# Return addresses, saved registers and scalars along the deepest chain of calls, in reals and in
# bytes besides. The tests hold these against GCC's own count, for x86-64 and the Cortex-M4.
_ADAPTING_FRAMES, _STATIC_FRAMES = (48, 384), (4, 56)
# The array of the workspace to which `model` writes each matrix.
_HOMES = {"A": "S", "E": "inverse", "B": "g", "Q": "Y", "R": "R", "scale": "scale"}
_ABOUT_STEP = (
    "dt is the time between this sample and the next. rho is clipped to its ranges, and may be "
    "NULL if no parameter is measured. Check the flags that are returned."
)


@dataclass(frozen=True)
class Body:
    fields: Fields
    stack: int


class Bodies:
    """`common` holds the fields that every template may use."""

    def __init__(
        self, stepper: Stepper, formulas: Formulas, law: Law, precision: Precision, common: Fields
    ) -> None:
        self._stepper, self._formulas, self._law = stepper, formulas, law
        self._design, self._plant = stepper.design, stepper.design.plant
        self._precision, self._common = precision, common
        ranges = [
            (precision.nearest(low), precision.nearest(high)) for low, high in formulas.ranges
        ]
        self._writer = Writer(formulas.program, ranges, precision)

    def static(self) -> Body:
        schedule, variables = self._schedule()
        parts = self._remembering_rho() | {"schedule": self._writer.preamble() + schedule}
        fields: Fields = {
            "kind": "The static controller",
            "members": self._rho_member() + self._member("The gain last applied.", "K", "GAINS"),
            "about_init": comment("Start at the centre of the polytope. K0 is not used."),
            "about_step": comment(f"Set u = -Kx, with the gain at rho. {_ABOUT_STEP}"),
            "about_held": comment("rho is not finite, so the last finite one is used."),
            "about_gain": comment("Copy out the gain at the last rho, row by row."),
            "body": self._filled("static.c", parts).rstrip(),
        }
        return Body(fields, self._stack(_STATIC_FRAMES, variables))

    def adapting(self) -> Body:
        plant, box, real = self._plant, self._design.box, self._precision
        n, m, is_scheduled = plant.n, plant.m, plant.is_scheduled
        workspace = (6 * n * n + m * m + 7 * m * n + 5 * n + m) * real.size + 8 * n
        schedule, variables = self._schedule() if is_scheduled else ("", 0)
        freeze, more = self._freeze()
        parts: Fields = {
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
            "z_start": self._array(self._stepper.z),
            "T": self._array(plant.T),
            "identity": self._array(plant.identity),
            "mid": self._array(plant.K_mid),
            "workspace": workspace,
            "algebra": self._filled("algebra.c", {}),
            "freeze": self._writer.preamble() + schedule + freeze,
            **self._schedule_hooks(),
        }
        z = "For each gain, row by row, z = log(a/b) with a and b its distances to the walls."
        fields: Fields = {
            "kind": "The projected-gradient LQR controller",
            "members": self._member(z, "z", "GAINS") + self._rho_member() * is_scheduled,
            "about_init": comment(
                "Start from the gain K0 at the centre of the polytope, row by row. It is moved "
                "into the box if it is outside. With K0 NULL, start from the LQR gain there."
            ),
            "about_step": comment(
                "Set u = -Kx, and then advance the gain by dt at the learning rate "
                f"{self._stepper.alpha!r}. {_ABOUT_STEP}"
            ),
            "about_held": comment(
                "The gain is held: dt is not positive, rho is not finite, or no step was found "
                "that keeps the LQR cost from rising."
            ),
            "about_gain": comment(
                "Copy out the gain that the next step applies"
                + " if rho stays as it was" * is_scheduled
                + ", row by row."
            ),
            "body": self._filled("adapting.c", parts).rstrip(),
        }
        return Body(fields, self._stack(_ADAPTING_FRAMES, workspace + variables + more))

    def _filled(self, template: str, fields: Fields) -> str:
        return filled(template, self._common | fields)

    def _array(self, values: ArrayLike) -> str:
        return initialiser(values, self._precision.decimal)

    def _stack(self, frames: tuple[int, int], variables: int) -> int:
        return 8 * math.ceil((frames[0] * self._precision.size + frames[1] + variables) / 8)

    def _member(self, about: str, name: str, length: str) -> str:
        declaration = f"{self._precision.c_type} {name}[{self._common['NAME']}_{length}];"
        return f"{comment(about, '    ')}\n{statement(declaration)}"

    def _rho_member(self) -> str:
        return self._member("The last finite rho, and a spare entry.", "rho", "PARAMETERS + 1")

    def _remembering_rho(self) -> Fields:
        centre = [*self._stepper.rho[self._design.measured].tolist(), 0]
        starts = (
            statement(f"controller->rho[{k}] = {self._precision.decimal(value)};")
            for k, value in enumerate(centre)
        )
        keep = "    for (int k = 0; is_measured && k < PARAMETERS; k++)\n"
        keep += "        controller->rho[k] = rho[k];\n"
        return {"start_rho": "".join(starts), "keep_rho": keep}

    def _schedule_hooks(self) -> Fields:
        """What an adapting controller needs besides if it has a schedule."""
        if not self._plant.is_scheduled:
            hooks = ("start_rho", "keep_rho", "add_schedule", "central_schedule")
            return {"offset_of_K0": "K0[i]", **dict.fromkeys(hooks, "")}
        K_s, w = map(self._array, self._plant.schedule(self._stepper.rho))
        return self._remembering_rho() | {
            "central_schedule": "/* The schedule and its scale at the centre of the polytope. */\n"
            f"static const real CENTRAL_GAIN[GAINS] = {K_s};\n"
            f"static const real CENTRAL_SCALE[M] = {w};\n\n",
            "offset_of_K0": "(K0[i] - CENTRAL_GAIN[i]) / CENTRAL_SCALE[i / N]",
            "add_schedule": statement("schedule(controller->rho, K);"),
        }

    def _schedule(self) -> tuple[str, int]:
        """The function that makes the gain, and the stack of its variables."""
        names, written = gain_names(self._design.problem), self._design.verdict.schedule
        if written and not isinstance(written["gain"], Table):
            texts = (textwrap.shorten(x, 300) for row in written["gain"] for x in row)
            names = [f"{name}: {text}" for name, text in zip(names, texts, strict=True)]
        pairs = enumerate(zip(self._law.gains, names, strict=True))
        body = self._writer.function([Assignment(f"K[{k}]", *pair) for k, pair in pairs])
        about = "The only place where a gain is made."
        about += " On entry, K holds the point of the box." * self._stepper.adapts
        head = "static void schedule(const real *rho, real *K)"
        return f"{comment(about)}\n{head}\n{{\n{body.body}}}\n\n", body.stack

    def _freeze(self) -> tuple[str, int]:
        """The function that gives the plant at rho, and the stack of its variables."""
        exact, problem = self._design.verdict.plant, self._design.problem
        if (
            problem.Q
            and problem.R
            and not self._plant.is_scheduled
            and exact.is_affine(loop_matrices)
        ):
            return self._filled("affine.c", self._affine_terms()), 0
        model = self._model()
        fields: Fields = {
            "has_mass": int("E" in exact.functions),
            "T_inverse": self._array(self._plant.T_inverse),
            "model": model.body,
            "add_schedule": statement("schedule(rho, w->D);") * self._plant.is_scheduled,
        }
        return self._filled("formulas.c", fields), model.stack

    def _affine_terms(self) -> Fields:
        polytope, measured, centre = self._plant.polytope, self._design.measured, self._stepper.rho
        frozen = self._plant.frozen(centre)
        steps = np.where(polytope.least < polytope.greatest, polytope.greatest - polytope.least, 1)
        moved = self._plant.at(centre + np.diag(steps)[measured])
        A, B = (
            np.concatenate([[M], (ends - M) / steps[measured, None, None]])
            for M, ends in zip(frozen[:2], moved, strict=True)
        )
        arrays = {"centre": np.append(centre[measured], 0), **frozen._replace(A=A, B=B)._asdict()}
        return {name: self._array(values) for name, values in arrays.items()}

    def _model(self) -> Function:
        formulas = self._formulas
        matrices = {name: formulas.matrix(name) for name in "ABQR"}
        matrices["E"] = formulas.written("E") or []
        matrices["scale"] = [list(self._law.scales[:: self._plant.n])]
        assignments = [
            Assignment(f"w->{_HOMES[name]}[{k}]", place)
            for name, rows in matrices.items()
            for k, place in enumerate(place for row in rows for place in row)
            if not formulas.program.is_zero(place)
        ]
        return self._writer.function(assignments)
