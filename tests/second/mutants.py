"""Random changes to a certificate, which is held as plain JSON. A place is a path of keys."""

import json
from collections import defaultdict
from fractions import Fraction
from functools import reduce
from operator import getitem

from tests.second.checker.grammar import FIELDS, RATIONAL
from tests.second.corpus import FIXED, extracts, first, load
from tests.second.functions import places

TREES = {"cover", "covers", "stabilisable", "detectable", "below", "above"}
TERMS = ["pi", "@", "@^2", "1/@", "1/(9+@)", "sin(@)", "cos(2*@)", "sin(@)/@", "tan(@/9)"]
TERMS += ["exp(-@)", "log(@)", "sqrt(9+@)", "tanh(@/9)", "interp1([-9,0.3,9],[0,1,0],@)"]
ODD_VALUES = [None, True, 0, 1, -1, 0.5, "", "0", "1e3", "01", "1/0", [], {}, [[]], [["1"]], [None]]


def at(value, place):
    return reduce(getitem, place, value)


def place_of(words):
    return tuple(int(key) if key.isdigit() else key for key in words.split())


def replaced(value, place, new):
    if not place:
        return new
    copy = value.copy()
    copy[place[0]] = replaced(value[place[0]], place[1:], new) if place[1:] else new
    return copy


def is_number(place, value):
    return isinstance(value, str) and RATIONAL.fullmatch(value) and place[-1] != "name"


def pick(random, certificate, wanted):
    """A wanted place. Each field is as likely as another, however many entries it has."""
    fields = defaultdict(list)
    for place, value in places(certificate):
        if wanted(place, value):
            fields[tuple(key for key in place if isinstance(key, str))].append(place)
    return random.choice(random.choice(list(fields.values())))


def with_number(certificate, place, number):
    """Set a number, and the ones that must equal it: its mirror image, and the problem's copy."""
    twins = [place]
    if len(place) > 2 and isinstance(place[-2], int) and isinstance(place[-1], int):
        names = {"Q", "R", "X", "Z", "S", "P", "W", "coefficient"}
        if place[-3] in names or place[-5:-3] in [("X", "values"), ("W", "values")]:
            twins.append((*place[:-2], place[-1], place[-2]))
    present = dict(places(certificate))
    for pair in (
        [("box",), ("problem", "box")],
        [("problem", "X"), ("claims", "given_lyapunov", "X")],
    ):
        for one, other in pair, pair[::-1]:
            if place[: len(one)] == one:
                twins += [other + twin[len(one) :] for twin in twins]
    for twin in twins:
        if twin in present:
            certificate = replaced(certificate, twin, str(number))
    return certificate


def nudge(random, certificate):
    """Move one number, by anything from a millionth of its size to a hundred times it."""
    place = pick(random, certificate, is_number)
    old = Fraction(at(certificate, place))
    step = Fraction(random.randint(1, 9), 10) * Fraction(10) ** random.randint(-5, 2)
    return [with_number(certificate, place, old + random.choice([-1, 1]) * step * (abs(old) or 1))]


def tie(random, certificate):
    """Make one number zero, its negative or equal to another, where < and <= part ways."""
    place, other = (pick(random, certificate, is_number) for _ in range(2))
    new = random.choice([0, -Fraction(at(certificate, place)), at(certificate, other)])
    return [random.choice([with_number, replaced])(certificate, place, str(new))]


def edge(random, certificate):
    """Push one number as far as the verifier allows: the last accepted and first rejected value."""
    place = pick(random, certificate, is_number)
    good = Fraction(at(certificate, place))
    step = random.choice([-1, 1]) * (abs(good) or Fraction(1)) / 64
    for _ in range(5):
        bad = good + step
        if not first(with_number(certificate, place, bad)):
            break
        good, step = bad, 8 * step
    else:
        return [with_number(certificate, place, good)]
    for _ in range(10):
        middle = (good + bad) / 2
        accepted = first(with_number(certificate, place, middle))
        good, bad = (middle, bad) if accepted else (good, middle)
    return [with_number(certificate, place, number) for number in (good, bad)]


def scale(random, certificate):
    """Multiply every number of one list or record."""
    place = pick(random, certificate, lambda _, value: isinstance(value, list | dict))
    factor = Fraction(random.choice(["-1", "0", "0.1", "0.5", "0.99", "1.01", "2", "10"]))
    for inner, value in list(places(at(certificate, place), place)):
        if is_number(inner, value):
            certificate = replaced(certificate, inner, str(Fraction(value) * factor))
    return [certificate]


def is_tree(place, value):
    *others, field = [key for key in place if isinstance(key, str)]
    if field == "tree":
        return not isinstance(value, int)
    listed = field in TREES or others[-1:] == ["covers"]
    return listed and isinstance(place[-1], int) and not isinstance(value, int)


def regrow(random, certificate):
    """Split a leaf, or prune, mirror or turn a split."""
    if not any(is_tree(*item) for item in places(certificate)):
        return nudge(random, certificate)
    place = pick(random, certificate, is_tree)
    tree, axis = at(certificate, place), random.choice([0, 0, 1, 1, 2, 3, 5])
    choices = [[axis, tree, tree]]
    if isinstance(tree, list) and len(tree) == 3:
        choices += [tree[1], tree[2], [tree[0], tree[2], tree[1]], [axis, *tree[1:]]]
    return [replaced(certificate, place, random.choice(choices))]


def relist(random, certificate):
    """Empty or reverse a list, or drop or repeat one of its items."""
    place = pick(random, certificate, lambda _, value: isinstance(value, list) and value)
    items = at(certificate, place)
    k = random.randrange(len(items))
    new = random.choice([[], items[::-1], items[:k] + items[k + 1 :], [*items, items[k]]])
    return [replaced(certificate, place, new)]


def switch(random, certificate):
    """Flip a boolean, or change an index, an exponent or an axis."""
    certificate = {"fit": False} | certificate
    place = pick(random, certificate, lambda _, value: isinstance(value, int))
    old = at(certificate, place)
    new = not old if isinstance(old, bool) else random.choice([0, abs(old - 1), old + 1])
    return [replaced(certificate, place, new)]


def reclaim(random, certificate):
    """Drop a claim, or state it with no proof, with another claim's or with another file's."""
    claim, claims = random.choice(list(FIELDS)), certificate.get("claims", {})
    choices = [None, {"rule": "undecided", "reason": ""}, random.choice([None, *claims.values()])]
    choices += [{"rule": rule} for rule, fields in FIELDS[claim].items() if not fields] * 2
    choices.append(load(random.choice(FIXED)).get("claims", {}).get(claim))
    return [certificate | {"claims": claims | {claim: random.choice(choices)}}]


def graft(random, certificate):
    """Take one field of the file or of its problem from another file, or make it null."""
    place = pick(random, certificate, lambda place, _: place[:-1] in [(), ("problem",)])
    donor = dict(places(load(random.choice(FIXED))))
    return [replaced(certificate, place, random.choice([None, donor.get(place)]))]


def deform(random, certificate):
    """Put a value of another type somewhere, or drop or add a field."""
    place = pick(random, certificate, lambda *_: True)
    value, choices = at(certificate, place), ODD_VALUES
    if isinstance(value, dict) and value:
        dropped = random.choice(list(value))
        choices = [None, value | {"extra": None}, {k: v for k, v in value.items() if k != dropped}]
    return [replaced(certificate, place, random.choice(choices))]


def is_formula(place, value):
    return (
        isinstance(value, str) and {"formulas", "schedule"} & set(place) and "values" not in place
    )


def reword(random, certificate):
    """Bend a formula a little, or make it use a parameter, a divisor or a function."""
    if not any(is_formula(*item) for item in places(certificate)):
        return nudge(random, certificate)
    place = pick(random, certificate, is_formula)
    name = random.choice(certificate["problem"]["parameters"] or ["pi"])
    term = random.choice(TERMS).replace("@", name)
    size = random.choice(["0", "1e-6", "0.001", "0.03", "1"])
    new = random.choice(["{}+{}*{}", "{}-{}*{}", "({})*(1+{}*{})", "({})/(1+{}*{})"])
    return [replaced(certificate, place, new.format(at(certificate, place), size, term))]


def is_proof(place, value):
    return isinstance(value, dict) and value.get("rule") == "dissipation"


def weigh(random, certificate):
    """Ask for multipliers in place of corners, and look for some that are accepted."""
    if not any(is_proof(*item) for item in places(certificate)):
        return nudge(random, certificate)
    place = pick(random, certificate, is_proof)
    m, n = (len(certificate["problem"][names]) for names in ("inputs", "states"))
    name, rows = ("positive real", 2 * m) if "convergent" in place else ("flow", m)
    for value in random.sample(["0.1", "1", "10", "1000"], 4):
        mutant = replaced(certificate, (*place, "multipliers"), {name: [[value] * n] * rows})
        if first(mutant):
            break
    return [mutant]


def divide(random, certificate):
    """Cut a proof in two, along a parameter, the period or the delay."""
    if not any(is_proof(*item) for item in places(certificate)):
        return nudge(random, certificate)
    place, problem = pick(random, certificate, is_proof), certificate["problem"]
    ranges = problem["ranges"] or [["0", "1"]] * len(problem["parameters"])
    ranges = [*ranges, problem.get("dt") or ["0", problem.get("sample_time") or "1"]]
    ranges.append([problem.get("least_delay", "0"), problem.get("delay") or "1"])
    along, proof = random.randrange(len(ranges)), at(certificate, place)
    cut = {"rule": "partition", "along": along, "at": str(sum(map(Fraction, ranges[along])) / 2)}
    return [replaced(certificate, place, cut | {"low": proof, "high": proof})]


def restate(random, certificate):
    """Set a field that may be left out, whether or not the file has it."""
    problem = certificate["problem"]
    names, p = problem["parameters"], len(problem["parameters"])
    number = random.choice(["0", "0.001", "0.1", "0.5", "1.5"])
    top = [{"halvings": random.randrange(3)}, {"cuts": [[number]] * p}, {"asks_common_x": False}]
    inner = [{"measured": names[: random.randint(0, p)]}, {"sample_time": number}]
    inner += [{"delay": number}, {"rates": [number] * p}, {"scheduled": True}]
    inner += [{"least_delay": number, "delay": "1.5"}, {"dt": [number, "1.5"]}, {"rates": None}]
    if problem["requirements"]:
        further = random.choice([{"use_rates": random.random() < 0.5}, {"phase_margin": "30"}])
        inner.append({"requirements": problem["requirements"] | further})
    change = random.choice(top + [{"problem": problem | fields} for fields in inner])
    return [certificate | change]


CHANGES = [nudge] * 5 + [edge] * 3 + [tie, scale, regrow, reclaim, reword, restate] * 2
CHANGES += [weigh, divide, relist, switch, graft, deform]


def mutants(random, path):
    """The mutants of up to three changes in turn, each of the last mutant that was accepted.

    Yields the name of the change, the mutant, and what the verifier states of it.
    """
    certificate = random.choice([load(path), *extracts(path).values()])
    for _ in range(3):
        change = random.choice(CHANGES)
        before = json.dumps(certificate)
        for mutant in change(random, certificate):
            if json.dumps(mutant) != before:
                stated = first(mutant)
                yield change.__name__, mutant, stated
                certificate = mutant if stated else certificate
