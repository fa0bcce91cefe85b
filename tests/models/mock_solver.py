"""An AMPL solver that misbehaves as the name of its executable says."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path


def answer(stub, value):
    variables, constraints = map(int, stub.read_text().splitlines()[1].split()[:2])
    head = ["mock", "", "Options", 3, 1, 1, 0, constraints, 0, variables, variables]
    lines = [*head, *[value] * variables, "objno 0 0"]
    stub.with_suffix(".sol").write_text("".join(f"{line}\n" for line in lines))


def hang(folder):
    helper = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(120)"])
    (folder / "draft").write_text(f"{os.getpid()} {helper.pid} {os.getppid()} {os.getpgid(0)}")
    (folder / "draft").replace(folder / "pids")
    time.sleep(120)


def main():
    program = Path(sys.argv[0])
    stubs = [Path(word) for word in sys.argv if word.endswith(".nl")]
    print("mock 1.0 ASL(20200101)")
    if program.name == "mock_mute":
        hang(program.parent)
    if not stubs:
        return
    first = not (program.parent / "called").exists()
    (program.parent / "called").touch()
    if program.name == "mock_hang" or (program.name == "mock_hang_once" and first):
        hang(program.parent)
    if program.name == "mock_crash":
        os.kill(os.getpid(), signal.SIGKILL)
    answer(stubs[0], {"mock_nan": "nan", "mock_garbage": "what"}.get(program.name, 0.25))


if __name__ == "__main__":
    main()
