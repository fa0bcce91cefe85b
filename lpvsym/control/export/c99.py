"""The sampled controller as C99: the two templates beside this file, filled in."""

import re
import textwrap
import unicodedata
from collections.abc import Callable
from importlib.resources import files
from string import Template

import numpy as np

from ...errors import InputError
from ...problem.source import quoted
from ..controller import sampled
from ..controller.arrays import Array, vector
from ..controller.design import Design
from ..controller.values import shown

_POLYTOPE = ("centre", "least", "greatest")
_PLANT = ("A", "B", "Q", "R", "T", "K_mid", "KT_mid", "identity")


def c_files(design: Design, alpha: float, prefix: str | None = None) -> dict[str, str]:
    """The header and the source, by file name. Their identifiers start with PREFIX_controller."""
    problem, plant, box, polytope = design.problem, design.plant, design.box, design.plant.polytope
    if prefix is not None and not re.fullmatch("[A-Za-z][A-Za-z0-9_]{0,39}", prefix):
        raise InputError(
            f"the name {quoted(prefix)} must be a letter and then at most 39 letters, digits or _"
        )
    name = f"{prefix or _identifier(problem.name)}_controller"
    z_start = box.coordinates(design.start(polytope.centre))
    fields = {
        "name": name,
        "NAME": name.upper(),
        "title": _comment(problem.name),
        "certificate_sha256": design.verdict.certificate_sha256,
        "problem_sha256": design.verdict.problem_sha256,
        "remarks": _remarks(design),
        "signals": _signals(design),
        "n": problem.n,
        "m": problem.m,
        "p": problem.p,
        "gains": problem.m * problem.n,
        "alpha": repr(design.checked_alpha(alpha)),
        "rounds": sampled.ROUNDS,
        "root_steps": sampled.ROOT_STEPS,
        "halvings": sampled.HALVINGS,
        "z_limit": sampled.Z_LIMIT,
        "h_limit": sampled.H_LIMIT,
        "tolerance": sampled.TOLERANCE,
        "lower": _array(box.lower.reshape(-1, 1), _hexadecimal),
        "upper": _array(box.upper.reshape(-1, 1), _hexadecimal),
        "z_start": _array(np.clip(z_start, -sampled.Z_LIMIT, sampled.Z_LIMIT)),
        **{key: _array(np.append(getattr(polytope, key), 0)) for key in _POLYTOPE},
        **{key: _array(getattr(plant, key)) for key in _PLANT},
    }
    templates = {kind: files(__package__) / f"controller.{kind}.in" for kind in "hc"}
    return {
        f"{name}.{kind}": Template(template.read_text("ascii")).substitute(fields)
        for kind, template in templates.items()
    }


def _identifier(name: str) -> str:
    plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    words = "_".join(re.findall("[a-z0-9]+", plain.lower()))[:32].rstrip("_")
    return words if words[:1].isalpha() else f"lpv_{words}".rstrip("_")


def _comment(text: str) -> str:
    """ASCII on one line that cannot end a comment, open one, or form a trigraph."""
    plain = "".join(c if " " <= c <= "~" and c != "\\" else f"<U+{ord(c):04X}>" for c in text)
    return re.sub(r"(?<=\*)(?=/)|(?<=/)(?=\*)|(?<=\?)(?=\?)", " ", plain)


def _remarks(design: Design) -> str:
    problem, remarks = design.problem, list(design.missing.values())
    if problem.rates is not None and "quadratically_stable" in design.missing:
        rates = zip(problem.parameters, vector(problem.rates), strict=True)
        limits = ", ".join(f"|d {name}/dt| <= {shown(rate)}" for name, rate in rates)
        remarks.append(f"the certificate assumes {limits}, which this code does not check")
    wrapped = (textwrap.wrap(_comment(f"Warning: {remark}."), 95) for remark in remarks)
    return "".join(" *\n" + "".join(f" * {line}\n" for line in lines) for lines in wrapped)


def _signals(design: Design) -> str:
    problem = design.problem
    arrays = {"x": problem.states, "rho": problem.parameters, "u": problem.inputs}
    return "".join(
        f" * {array}[{k}] is {_comment(name)}\n"
        for array, names in arrays.items()
        for k, name in enumerate(names)
    )


def _hexadecimal(value: float) -> str:
    return f"{value.hex()} /* {shown(value)} */"


def _array(values: Array, numeral: Callable[[float], str] = repr) -> str:
    """An initialiser, with each row of a matrix on lines of its own."""
    rows = (
        ", ".join(map(numeral, row)) + "," for row in values.reshape(-1, values.shape[-1]).tolist()
    )
    lines = (line for row in rows for line in textwrap.wrap(row, 95, break_on_hyphens=False))
    return "{\n" + "".join(f"    {line}\n" for line in lines) + "}"
