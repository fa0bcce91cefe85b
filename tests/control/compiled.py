"""The exported C code: called through ctypes, measured by GCC, and run on an emulated Cortex-M4."""

import ctypes
import platform
import re
import subprocess

import numpy as np

FLAGS = ["-std=c99", "-Wall", "-Wextra", "-Werror", "-pedantic", "-Wdouble-promotion", "-Wshadow"]
HOST = ["gcc", "-mno-red-zone"] if re.search("x86.64", platform.machine()) else ["gcc"]
CORTEX_M4 = [
    "arm-none-eabi-gcc",
    "-mcpu=cortex-m4",
    "-mthumb",
    "-mfloat-abi=hard",
    "-mfpu=fpv4-sp-d16",
]
# The vector table of an MPS2 board: the top of its memory, and a start that switches the FPU on.
BOOT = """
void _start(void);
static void reset(void)
{
    *(volatile unsigned *)0xE000ED88 |= 0xFu << 20;
    _start();
}
__attribute__((section(".vectors"), used))
static void (*const vectors[])(void) = {(void (*)(void))0x20400000, reset};
"""
QEMU = [
    "qemu-system-arm",
    "-M",
    "mps2-an386",
    "-display",
    "none",
    "-nic",
    "none",
    "-serial",
    "none",
    "-monitor",
    "none",
]


def _pointer(values):
    return None if values is None else values.ctypes.data_as(ctypes.c_void_p)


def _source(folder):
    (source,) = folder.glob("*_controller.c")
    return source


class Compiled:
    """The one controller that was exported to `folder`. `state` is its struct, and then some."""

    def __init__(self, folder, shape, K0=None):
        source = _source(folder)
        self.path = folder / "controller.so"
        subprocess.run(
            ["gcc", *FLAGS, "-O1", "-shared", "-fPIC", source, "-o", self.path, "-lm"], check=True
        )
        library = ctypes.CDLL(str(self.path))
        self._init, self._step, self._gain, self._set_references = (
            getattr(library, f"{source.stem}_{name}", None)
            for name in ("init", "step", "gain", "set_references")
        )
        self.real = np.float32 if "typedef float real" in source.read_text() else np.float64
        self.shape, self.state = shape, np.empty(np.prod(shape) + 20, self.real)
        self.init(K0)

    def init(self, K0):
        self._init(_pointer(self.state), _pointer(None if K0 is None else np.array(K0, self.real)))

    def set_references(self, r):
        self._set_references(_pointer(self.state), _pointer(np.array(r, self.real)))

    def step(self, x, rho, dt):
        """u, and the flags."""
        x, rho = np.array(x, self.real), np.array(rho, self.real)
        u, arrays = np.empty(self.shape[0], self.real), (self.state, x, rho if rho.size else None)
        dt = np.ctypeslib.as_ctypes_type(self.real)(dt)
        held = self._step(*map(_pointer, arrays), dt, _pointer(u))
        return u.astype(float), held

    @property
    def K(self):
        K = np.empty(self.shape, self.real)
        self._gain(_pointer(self.state), _pointer(K))
        return K.astype(float)


def stated_stack(folder):
    return int(re.search(r"_STACK_BYTES (\d+)", _source(folder).with_suffix(".h").read_text())[1])


def measured(folder, compiler, optimisation):
    """The bytes of code with its constants, the deepest stack, and the symbols that it needs."""
    command = [*compiler, *FLAGS, optimisation, "-fcallgraph-info=su", "-o", "measured.o", "-c"]
    subprocess.run([*command, _source(folder)], cwd=folder, check=True)
    graph = (folder / "measured.ci").read_text()
    frames = dict(re.findall(r'title: "([^"]+)" label: "[^"]*\\n(\d+) bytes', graph))
    calls = re.findall(r'sourcename: "([^"]+)" targetname: "([^"]+)"', graph)

    def deepest(function):
        below = {callee for caller, callee in calls if caller == function}
        return int(frames.get(function, 0)) + max(map(deepest, below), default=0)

    def tool(name, *words):
        command = [compiler[0].replace("gcc", name), *words, folder / "measured.o"]
        return subprocess.check_output(command, text=True).split()

    return int(tool("size")[6]), max(map(deepest, frames)), set(tool("nm", "-uj"))


def self_test(folder, on_cortex_m4=False):
    """Build the exported test program and run it."""
    words = [*FLAGS, "-I.", _source(folder), *folder.glob("test/*.c"), "-o", "self-test"]
    build, run = ["gcc", *words, "-lm"], ["./self-test"]
    if on_cortex_m4:
        (folder / "boot.c").write_text(BOOT)
        linking = ["boot.c", "--specs=rdimon.specs", "-Wl,--section-start=.vectors=0", "-lm"]
        build, run = [*CORTEX_M4, "-Os", *words, *linking], [*QEMU, "-semihosting", "-kernel", *run]
    subprocess.run(build, cwd=folder, check=True)
    return subprocess.run(run, cwd=folder, capture_output=True, text=True, timeout=120)
