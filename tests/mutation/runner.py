"""A pytest plugin that runs the collected tests against each mutant, in a forked process.

A mutant inside a function replaces that function's code, and meets only the tests that reach its
statement. Any other is written to the copy of the source, and gets a new pytest.
"""

import ast
import gc
import inspect
import os
import pickle
import resource
import signal
import subprocess
import sys
import time
from collections import Counter, defaultdict
from importlib import import_module

import pytest
from _pytest.runner import runtestprotocol

from tests.mutation.mutants import mutants

# A mutant that needs more than this has made a loop endless, and counts as killed.
SECONDS, BYTES = 20, 2 << 30
# No other test can tell one estimate of work from another.
ESTIMATES = ("budget/work.py", "budget/account.py")
SEE_ESTIMATES = ("test_frozen", "test_limits")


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


def coverage(items, folder):
    """The tests that reach each line and the time of each test, or the name of one that fails."""
    reached, seconds = defaultdict(set), []

    def trace(frame, event, _):
        if frame.f_code.co_filename.startswith(folder):
            reached[frame.f_code.co_filename, frame.f_lineno].add(len(seconds))
            return trace

    modules = [x for name, x in sys.modules.items() if name.startswith("lpvsym.verifier.")]
    caches = [x for module in modules for x in vars(module).values() if hasattr(x, "cache_clear")]
    for item in items:
        for cache in caches:  # or only the first test would reach a cached function
            cache.cache_clear()
        start = time.process_time()
        sys.settrace(trace)
        if not passes(item):
            return f"{item.nodeid} fails with no mutant"
        seconds.append(time.process_time() - start)
    return reached, seconds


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


def _first_failure(module, tree, mutant, tests):
    resource.setrlimit(resource.RLIMIT_AS, (BYTES, BYTES))
    with mutant.applied():
        code = _code(compile(tree, module.__file__, "exec"), mutant.owner)
    _function(module, mutant.owner).__code__ = code
    for number, item, seconds in tests:
        signal.setitimer(signal.ITIMER_PROF, min(1 + 3 * seconds, SECONDS))
        if not passes(item):
            return number
    return "survived"


def _fresh_run(path, tree, mutant, words):
    source = path.read_bytes()
    with mutant.applied():
        path.write_text(ast.unparse(tree), encoding="utf-8")
    try:
        command = [sys.executable, "-m", "pytest", "-x", *words]
        return subprocess.run(command, capture_output=True).returncode == 0
    finally:
        path.write_bytes(source)


class Runner:
    def __init__(self, folder, paths, words, wanted):
        self.folder, self.paths, self.words, self.wanted = folder, paths, words, wanted
        self.counts, self.survivors = Counter(), []

    def pytest_runtestloop(self, session):
        for item in session.items:  # wording a failure takes longer than the test
            item.repr_failure = item._repr_failure_py = lambda *_, **__: "failed"
        gc.freeze()  # so that a child shares its parent's memory
        baseline = forked(coverage, session.items, str(self.folder))
        if not isinstance(baseline, tuple):
            pytest.exit(str(baseline))
        reached, seconds = baseline
        sees_work = {k for k, x in enumerate(session.items) if x.path.stem in SEE_ESTIMATES}
        for path in self.paths:
            name = path.relative_to(self.folder).as_posix()
            module = import_module("lpvsym.verifier." + name[:-3].replace("/", "."))
            tree, kills = ast.parse(path.read_bytes()), Counter()
            for mutant in list(mutants(tree)):
                label = f"{name}: {mutant}"
                if not self.wanted(label):
                    continue
                if mutant.owner:
                    lines = range(mutant.statement.lineno, mutant.old.end_lineno + 1)
                    numbers = set().union(*(reached[str(path), line] for line in lines))
                    if name in ESTIMATES:
                        numbers &= sees_work
                    order = sorted(numbers, key=lambda k: seconds[k] / (1 + 9 * kills[k]))
                    tests = [(k, session.items[k], seconds[k]) for k in order]
                    result = forked(_first_failure, module, tree, mutant, tests)
                    kills[result] += 1
                    survived = result == "survived"
                else:
                    survived = _fresh_run(path, tree, mutant, self.words)
                self.counts[name] += 1
                if survived:
                    self.survivors.append(label)
                    print(f"survived: {label}", file=sys.__stderr__, flush=True)
        return True
