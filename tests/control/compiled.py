"""The exported C code, compiled and called through ctypes."""

import ctypes
import subprocess

import numpy as np

FLAGS = ["-std=c99", "-Wall", "-Wextra", "-Werror", "-pedantic"]


def _pointer(values):
    return None if values is None else values.ctypes.data_as(ctypes.c_void_p)


class Compiled:
    """The one controller that was exported to `folder`."""

    def __init__(self, folder, shape, K0=None):
        (source,) = folder.glob("*_controller.c")
        self.path = folder / "controller.so"
        subprocess.run(
            ["gcc", *FLAGS, "-O1", "-shared", "-fPIC", source, "-o", self.path, "-lm"], check=True
        )
        library = ctypes.CDLL(str(self.path))
        self._init, self._step, self._gain = (
            getattr(library, f"{source.stem}_{name}") for name in ("init", "step", "gain")
        )
        self.z = np.empty(shape)
        self.init(K0)

    def init(self, K0):
        self._init(_pointer(self.z), _pointer(None if K0 is None else np.array(K0, float)))

    def step(self, x, rho, dt):
        """u, and whether the gain was held."""
        x, rho, u = np.array(x, float), np.array(rho, float), np.empty(len(self.z))
        arrays = map(_pointer, (self.z, x, rho if rho.size else None))
        return u, self._step(*arrays, ctypes.c_double(dt), _pointer(u))

    @property
    def K(self):
        K = np.empty_like(self.z)
        self._gain(_pointer(self.z), _pointer(K))
        return K
