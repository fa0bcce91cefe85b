"""The controller's formulas as the C function `law`, which gives the inputs and the next state."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from flint import arb, ctx

from ...numerics.rounding import Array
from ...verifier.model.design import Source
from ..controller.equations import LoopEquations
from .compiler import FormulaCompiler
from .error import Rounded, evaluate
from .precision import Precision
from .program import CONSTANT_BITS, Argument, Operator, StraightLine, ball


@dataclass(frozen=True, eq=False)
class Law:
    """The places in `program` of each input, next state, trim of a state, and result of a limit.

    They read the arguments y, xc, r and dt, and K if a gain acts on the state.
    """

    program: StraightLine
    inputs: tuple[int, ...]
    updates: tuple[int, ...]
    trim: tuple[int, ...]
    saturations: tuple[int, ...]

    @staticmethod
    def of(compiler: FormulaCompiler, equations: LoopEquations) -> "Law":
        formulas, program = equations.formulas, compiler.program
        problem, count = formulas.problem, len(formulas.problem.disturbances)
        compiler.bind(
            formulas.scope.node("parameter", value=problem.p), program.add(Argument("dt"))
        )
        for source in formulas.variables:
            if source.group in ("y", "xc"):
                compiler.bind(formulas.variable(source), program.add(Argument(*source)))
        for k, reference in enumerate(formulas.group("w")[count:]):
            compiler.bind(reference, program.add(Argument("r", k)))
        errors = [*map(compiler.place, equations.state_errors)]
        for i in range(problem.m * bool(errors)):
            gains = [program.add(Argument("K", i * problem.n + j)) for j in range(problem.n)]
            feedback = program.apply(Operator.NEGATE, program.dot(gains, errors))
            compiler.bind(formulas.variable(Source("offset", i)), feedback)
        trim = [*map(formulas.at_trim, formulas.group("xc"))]
        limits = formulas.saturations[formulas.plant_saturations :]
        parts = formulas.inputs, formulas.updates, trim, limits
        return Law(program, *(tuple(map(compiler.place, nodes)) for nodes in parts))

    def errors(
        self,
        rho: Sequence[Fraction],
        arguments: Mapping[str, Array],
        gain_errors: Array,
        precision: Precision,
    ) -> Array:
        """Bounds on the rounding of the inputs and then the next state, at one point."""
        results = [*self.inputs, *self.updates]
        given = {
            Argument(name, k if values.ndim else None): Rounded(
                arb(value), arb(float(gain_errors[k]) if name == "K" else 0)
            )
            for name, values in arguments.items()
            for k, value in enumerate(values.ravel().tolist())
        }
        with ctx.workprec(CONSTANT_BITS):
            places = self.program.needed(results)
            found = evaluate(self.program, places, [*map(ball, rho)], given, precision)
        return np.array([float(found[k].error.upper()) for k in results])
