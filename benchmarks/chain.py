"""A family of plants that grows: a chain of unit masses, springs and dampers, fixed at one end."""

import sys


def chain(n: int, m: int, p: int) -> str:
    """The problem file for n states (n/2 masses), m forces and p parameters.

    Each spring has stiffness 1 and each damper 0.5. The parameters are the stiffnesses from the
    wall on, and then the dampings, each within 10%. The forces are spread evenly, the last on
    the free end. Q and R are I.
    """
    count = n // 2
    nominal = {f"{kind}{i}": value for kind, value in (("k", 1), ("c", 0.5)) for i in range(count)}
    varying = list(nominal)[:p]
    terms = [[[] for _ in range(n)] for _ in range(n)]
    for i in range(count):
        terms[i][count + i].append("1")
        for kind, offset in (("k", 0), ("c", count)):
            name = f"{kind}{i}"
            for a, b in ((i, i), (i, i - 1), (i - 1, i), (i - 1, i - 1)):
                if min(a, b) >= 0:
                    terms[count + a][offset + b].append(("-" if a == b else "+") + name)
    pushed = [count + (j + 1) * count // m - 1 for j in range(m)]
    lines = [f'name = "chain-{n}-{m}-{p}"', "[constants]"]
    lines += [f"{name} = {value}" for name, value in nominal.items() if name not in varying]
    lines += ["[parameters]"]
    lines += [f"{name} = [{0.9 * nominal[name]:g}, {1.1 * nominal[name]:g}]" for name in varying]
    lines += ["[plant]", f"A = {[[''.join(entry) or '0' for entry in row] for row in terms]}"]
    lines += [f"B = {[[int(i == k) for k in pushed] for i in range(n)]}"]
    return "\n".join([*lines, "[weights]", "Q = 1", "R = 1", ""])


if __name__ == "__main__":
    print(chain(*map(int, sys.argv[1:])))
