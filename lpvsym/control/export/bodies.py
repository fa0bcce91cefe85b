"""The two kinds of exported controller: the fields of their templates, and their stack."""

import math
from dataclasses import dataclass

import numpy as np

from ..controller import sampled
from ..controller.design import Design
from ..controller.stepper import Stepper
from .law import Law
from .precision import Precision
from .statements import Assignment, Writer
from .text import comment, filled, initialiser

Fields = dict[str, object]

# Newton's iteration for the sign takes about 5 steps, and one more for each factor of 2 by which
# its scaling is off.
_SIGN_STEPS = 50
# Return addresses, saved registers and scalars along the deepest chain of calls, in reals and in
# bytes besides. The tests hold these against GCC's own count, for x86-64 and the Cortex-M4.
_ADAPTING_FRAMES, _STATIC_FRAMES = (48, 384), (8, 48)


@dataclass(frozen=True)
class Body:
    fields: Fields
    stack: int


def _stack(frames: tuple[int, int], variables: int, precision: Precision) -> int:
    return 8 * math.ceil((frames[0] * precision.size + frames[1] + variables) / 8)


def static(design: Design, law: Law, writer: Writer, precision: Precision, common: Fields) -> Body:
    NAME, real = common["NAME"], precision.c_type
    gain = writer.function([Assignment(f"K[{k}]", place) for k, place in enumerate(law.gains)])
    parts: Fields = {
        "preamble": writer.preamble(),
        "gain": gain.body,
        "start_rho": "",
        "keep_rho": "",
    }
    fields: Fields = {
        "kind": "The static controller",
        "members": f"    {real} rho[{NAME}_PARAMETERS + 1], K[{NAME}_GAINS];\n",
        "about_init": comment("Start. K0 is not used, and may be NULL."),
        "about_step": comment("Set u = -Kx. dt is not used."),
        "about_gain": comment("Copy out the gain, row by row."),
        "body": filled("static.c", common | parts).rstrip(),
    }
    return Body(fields, _stack(_STATIC_FRAMES, gain.stack, precision))


def adapting(
    stepper: Stepper, law: Law, writer: Writer, precision: Precision, common: Fields
) -> Body:
    plant, box = stepper.design.plant, stepper.design.box
    n, m, NAME = plant.n, plant.m, common["NAME"]
    workspace = (6 * n * n + m * m + 7 * m * n + 5 * n) * precision.size + 8 * n

    def array(values: object) -> str:
        return initialiser(np.asarray(values), precision.decimal)

    terms = {
        key: array(np.append(getattr(plant.polytope, key), 0))
        for key in ("centre", "least", "greatest")
    }
    terms |= {key: array(getattr(plant, key)) for key in "ABQR"} | {"KT": array(plant.KT_mid)}
    parts: Fields = {
        "rounds": sampled.ROUNDS,
        "root_steps": sampled.ROOT_STEPS,
        "halvings": sampled.HALVINGS,
        "sign_steps": _SIGN_STEPS,
        "alpha": precision.decimal(stepper.alpha),
        "z_limit": precision.decimal(sampled.Z_LIMIT),
        "h_limit": precision.decimal(precision.h_limit),
        "tolerance": precision.decimal(precision.tolerance),
        "near_sign": precision.decimal(2.0 ** -(precision.digits // 2)),
        "lower": initialiser(box.lower.reshape(-1, 1), precision.exact),
        "upper": initialiser(box.upper.reshape(-1, 1), precision.exact),
        "z_start": array(stepper.z),
        "T": array(plant.T),
        "identity": array(plant.identity),
        "mid": array(plant.K_mid),
        "workspace": workspace,
        "algebra": filled("algebra.c", common),
        "freeze": filled("affine.c", {**terms}),
        "offset_of_K0": "K0[i]",
        "start_rho": "",
        "keep_rho": "",
        "add_schedule": "",
    }
    fields: Fields = {
        "kind": "The projected-gradient LQR controller",
        "members": comment(
            "For each gain, row by row, z = log(a/b) with a and b its distances to the walls.",
            "    ",
        )
        + f"\n    {precision.c_type} z[{NAME}_GAINS];\n",
        "about_init": comment(
            "Start from the gain K0, row by row, which is moved into the box if it is outside. "
            "With K0 NULL, start from the LQR gain at the polytope's centre, moved in likewise."
        ),
        "about_step": comment(
            f"Set u = -Kx, and then advance the gain by dt at the learning rate {stepper.alpha!r}. "
            "rho is clipped to its ranges, and may be NULL for a plant without parameters. "
            "Returns 0, or 1 if the gain was held: dt was not positive, rho was not finite, or no "
            "step was found that keeps the LQR cost from rising."
        ),
        "about_gain": comment("Copy out the gain that the next step applies, row by row."),
        "body": filled("adapting.c", common | parts).rstrip(),
    }
    return Body(fields, _stack(_ADAPTING_FRAMES, workspace, precision))
