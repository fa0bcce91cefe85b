"""How soon the verifier turns oversized files away, and how well it counts its work.

    python -m benchmarks.limits [CERTIFICATE ...]

With no argument, each oversized file goes to a new verifier process and, for comparison, to one
that only parses the JSON. For certificates, the counted work is set beside the time taken.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from lpvsym.runtime.pool import WORK_PER_SECOND
from lpvsym.verifier.limits.caps import DEFAULT_LIMITS
from lpvsym.verifier.model.file import read_certificate
from lpvsym.verifier.rules.ledger import discharge
from lpvsym.verifier.rules.verdict import derive
from lpvsym.verifier.upgrade.document import upgraded

# A file of 16 MB takes several seconds to read, and a projection rests on up to ten.
SECONDS, MEGABYTES = 20, 500
PARSE = "import json, sys; json.load(open(sys.argv[1]))"
# Another process writes the files, since a child's peak memory starts from its parent's.
WRITE = "import sys; from benchmarks.limits import write; write(sys.argv[1])"


def write(folder):
    from tests.verifier.limits.oversized import QUICK, SLOW

    listed = []
    for number, (name, (limit, build)) in enumerate((QUICK | SLOW).items()):
        path, data = Path(folder, f"{number}.json"), build()
        compact = data if isinstance(data, bytes) else json.dumps(data, separators=(",", ":"))
        path.write_bytes(compact if isinstance(compact, bytes) else compact.encode())
        listed.append((name, limit, str(path)))
    print(json.dumps(listed))


def measure(*words):
    """The exit code, the message, the processor time and the peak memory in MB of one process."""
    with subprocess.Popen([sys.executable, *words], stderr=subprocess.PIPE, text=True) as process:
        message = process.stderr.read()
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
    return process.returncode, message, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def refusals():
    print("| file | kB | limit | s | MB | s to parse | MB to parse |\n" + "|---" * 7 + "|")
    missed = []
    with tempfile.TemporaryDirectory() as folder:
        files = json.loads(subprocess.check_output([sys.executable, "-c", WRITE, folder]))
        for name, limit, path in files:
            code, message, seconds, memory = measure("-m", "lpvsym.verifier", path)
            _, _, peer_seconds, peer_memory = measure("-c", PARSE, path)
            print(
                f"| {name} | {os.path.getsize(path) / 1000:.1f} | {limit} | {seconds:.2f} "
                f"| {memory:.0f} | {peer_seconds:.2f} | {peer_memory:.0f} |"
            )
            named = f"--limit {limit}=" in message
            if code != 4 or not named or seconds > SECONDS or memory > MEGABYTES:
                missed.append(f"{name}: exit {code}: {message.strip()}")
    print(*missed, sep="\n")
    return not missed


def counts(paths):
    print("| certificate | s to read and list | s to check | count / time |\n" + "|---" * 4 + "|")
    for path in paths:
        start = time.process_time()
        certificate = read_certificate(Path(path).read_bytes(), DEFAULT_LIMITS, upgraded)
        ledger = derive(certificate, DEFAULT_LIMITS)
        listed = time.process_time()
        work = sum(discharge(DEFAULT_LIMITS, obligation) for obligation in ledger.obligations)
        seconds = time.process_time() - listed
        ratio = work / WORK_PER_SECOND / seconds
        print(f"| {Path(path).name} | {listed - start:.2f} | {seconds:.2f} | {ratio:.1f} |")


if __name__ == "__main__":
    if sys.argv[1:]:
        counts(sys.argv[1:])
    else:
        sys.exit(not refusals())
