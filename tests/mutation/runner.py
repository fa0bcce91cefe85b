"""A pytest plugin that runs the collected tests against each mutant, in a forked process.

A mutant inside a function replaces that function's code, and meets only the tests that reach its
statement. Any other is written to the copy of the source, and gets a new pytest.
"""

import ast
import gc
import inspect
import io
import os
import pickle
import resource
import signal
import sys
import time
from collections import Counter, defaultdict
from contextlib import redirect_stdout
from importlib import import_module

import pytest
from _pytest.runner import runtestprotocol

from tests.mutation.mutants import mutants

# A mutant that needs more than this has made a loop endless, and counts as killed.
SECONDS, BYTES = 20, 2 << 30
# A test that calls a function so often counts as reaching all of it, which saves tracing.
OFTEN = 300


def forked(task, *arguments):
    """The result of the task in a child process, or None if the child dies."""
    reader, writer = os.pipe()
    if not (child := os.fork()):
        try:
            with open(writer, "wb") as stream:
                pickle.dump(task(*arguments), stream)
        finally:
            os._exit(0)
    os.close(writer)
    with open(reader, "rb") as stream:
        data = stream.read()
    os.waitpid(child, 0)
    return pickle.loads(data) if data else None


def passes(item):
    return not any(x.failed for x in runtestprotocol(item, log=False, nextitem=None))


def coverage(items, files):
    """The tests that reach each line and the time of each test, or the name of one that fails."""
    reached, seconds, calls = defaultdict(set), [], Counter()

    def on_line(frame, *_):
        reached[frame.f_code.co_filename, frame.f_lineno].add(len(seconds))
        return on_line

    def on_call(frame, *_):
        if (code := frame.f_code).co_filename not in files:
            return None
        calls[id(code)] += 1
        if calls[id(code)] == OFTEN:
            for *_, line in code.co_lines():
                reached[code.co_filename, line].add(len(seconds))
        return on_line if calls[id(code)] < OFTEN else None

    modules = [x for name, x in sys.modules.items() if name.startswith("lpvsym.verifier.")]
    caches = [x for module in modules for x in vars(module).values() if hasattr(x, "cache_clear")]
    for item in items:
        for cache in caches:  # or only the first test would reach a cached function
            cache.cache_clear()
        start = time.process_time()
        calls.clear()
        sys.settrace(on_call)
        if not passes(item):
            return f"{item.nodeid} fails with no mutant"
        seconds.append(time.process_time() - start)
    return reached, seconds


def _costs(reached, seconds):
    """The time of each test, times the number of quicker ones that reach just the same lines."""
    lines, seen, costs = defaultdict(list), Counter(), {}
    for line, numbers in reached.items():
        for k in numbers:
            lines[k].append(line)
    for k in sorted(range(len(seconds)), key=seconds.__getitem__):
        seen[tuple(lines[k])] += 1
        costs[k] = seconds[k] * seen[tuple(lines[k])]
    return costs


def _function(module, owner):
    found = module
    for name in owner.split("."):
        found = vars(found)[name]
    for wrapper in ("fget", "func", "__func__"):
        found = getattr(found, wrapper, found)
    return inspect.unwrap(found)


def _code(code, owner):
    for name in owner.split("."):
        code = next(x for x in code.co_consts if getattr(x, "co_name", None) == name)
    return code


def _first_failure(tests, patience):
    """The number of the first test that fails, among those that start within the patience."""
    resource.setrlimit(resource.RLIMIT_AS, (BYTES, BYTES))
    start = time.process_time()
    for number, item, seconds in tests:
        if time.process_time() - start > patience:
            return "outlasted"
        signal.setitimer(signal.ITIMER_PROF, min(1 + 3 * seconds, SECONDS))
        if not passes(item):
            return number
    return "survived"


def _in_place(module, tree, mutant, tests, patience):
    with mutant.applied():
        code = _code(compile(tree, module.__file__, "exec"), mutant.owner)
    _function(module, mutant.owner).__code__ = code
    return _first_failure(tests, patience)


def _silence(items):
    """Wording a failure takes longer than the test."""
    for item in items:
        item.repr_failure = item._repr_failure_py = lambda *_, **__: "failed"


def _imported_anew(words, tests, patience):
    """The same with a new pytest, which imports the project again and keeps the libraries."""
    found = [None]

    class Loop:
        def pytest_runtestloop(self, session):
            if not session.testsfailed:
                _silence(session.items)
                again = [(k, session.items[k], seconds) for k, _, seconds in tests]
                found[0] = _first_failure(again, patience)
            return True

    for name in [x for x in sys.modules if x.startswith(("lpvsym", "tests.verifier", "test_"))]:
        del sys.modules[name]
    signal.setitimer(signal.ITIMER_PROF, SECONDS)
    with redirect_stdout(io.StringIO()):
        pytest.main(words, [Loop()])
    return found[0]


def _in_source(path, tree, mutant, *arguments):
    source = path.read_bytes()
    with mutant.applied():
        path.write_text(ast.unparse(tree), encoding="utf-8")
    try:
        return forked(_imported_anew, *arguments)
    finally:
        path.write_bytes(source)


class Runner:
    def __init__(self, folder, paths, words, wanted, patience):
        self.folder, self.paths, self.words = folder, paths, words
        self.wanted, self.patience = wanted, patience
        self.counts, self.survivors, self.kills = Counter(), [], set()

    def pytest_runtestloop(self, session):
        _silence(session.items)
        gc.freeze()  # so that a child shares its parent's memory
        baseline = forked(coverage, session.items, set(map(str, self.paths)))
        if not isinstance(baseline, tuple):
            pytest.exit(str(baseline))
        for path in self.paths:
            self._try_file(path, session.items, *baseline, _costs(*baseline))
        return True

    def _try_file(self, path, items, reached, seconds, costs):
        name = path.relative_to(self.folder).as_posix()
        module = import_module("lpvsym.verifier." + name[:-3].replace("/", "."))
        tree, kills = ast.parse(path.read_bytes()), defaultdict(Counter)
        for mutant in list(mutants(tree)):
            label = f"{name}: {mutant}"
            if not self.wanted(label):
                continue
            numbers = range(len(items))
            if mutant.owner:
                lines = range(mutant.statement.lineno, mutant.old.end_lineno + 1)
                numbers = set().union(*(reached[str(path), line] for line in lines))
            # Cheap tests come first, and those that have killed, above all in this function.
            near, far = kills[mutant.owner], self.kills
            order = sorted(numbers, key=lambda k: costs[k] / (1 + 99 * near[k] + 9 * (k in far)))
            tests = [(k, items[k], seconds[k]) for k in order]
            if mutant.owner:
                result = forked(_in_place, module, tree, mutant, tests, self.patience)
            else:
                result = _in_source(path, tree, mutant, self.words, tests, self.patience)
            near[result] += 1
            far.add(result)
            self.counts[name] += 1
            if result in ("survived", "outlasted"):
                self.survivors.append(label)
                print(f"{result} {mutant.old.lineno:3} {label}", file=sys.__stderr__, flush=True)
