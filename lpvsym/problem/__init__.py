"""Problem files and arrays, read into an exact `Problem`."""

from dataclasses import dataclass
from fractions import Fraction
from os import PathLike
from pathlib import Path

from ..verifier import problem as exact
from ..verifier.matrix import Matrix
from .expression import Scope
from .source import load_toml

__all__ = ["Problem"]


@dataclass(frozen=True)
class Problem(exact.Problem):
    margin: Fraction | None = None
    warnings: tuple[str, ...] = ()
    sources: tuple[Path, ...] = ()

    @classmethod
    def from_file(cls, path: str | PathLike[str]) -> "Problem":
        path = Path(path)
        document = load_toml(path)
        table, given = document.get("parameters", {}), document.get("controller", {})
        names = tuple(table.get("names", table))
        scope = Scope(names, document.get("constants", {}))

        def terms(rows: list[list[object]]) -> tuple[Matrix, ...]:
            forms = [[scope.affine(x) for x in row] for row in rows]
            indices = range(len(names) + 1)
            return tuple(Matrix.of([x.get(k, 0) for x in row] for row in forms) for k in indices)

        A, B = (terms(document["plant"][key]) for key in "AB")
        Q, R = (terms(document["weights"][key])[0] for key in "QR")
        points = tuple(tuple(map(scope.number, v)) for v in table.get("vertices", table.values()))
        n, m = B[0].shape
        return cls(
            document.get("name", path.stem),
            names,
            tuple(f"x{i + 1}" for i in range(n)),
            tuple(f"u{i + 1}" for i in range(m)),
            None if "vertices" in table else tuple((a, b) for a, b in points),
            points if "vertices" in table else None,
            A,
            B,
            Q,
            R,
            exact.Box(terms(given["lower"])[0], terms(given["upper"])[0])
            if "lower" in given
            else None,
            terms(given["X"])[0] if "X" in given else None,
            None,
            None,
            sources=(path,),
        )
