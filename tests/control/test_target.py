"""The exported code on its target: its test program, its stack, and a Cortex-M4."""

import re
import shutil

import pytest

import lpvsym
from lpvsym.verifier.model.formulas.formula import FUNCTIONS
from tests.control import certified, scheduled
from tests.control.compiled import CORTEX_M4, HOST, QEMU, measured, self_test, stated_stack

pytestmark = [
    pytest.mark.skipif(not shutil.which("gcc"), reason="needs gcc"),
    pytest.mark.filterwarnings("ignore:no guarantee"),
]
needs_arm = pytest.mark.skipif(not shutil.which(CORTEX_M4[0]), reason="needs gcc-arm-none-eabi")
needs_qemu = pytest.mark.skipif(not shutil.which(QEMU[0]), reason="needs qemu-system-arm")
KINDS = [
    (scheduled.adapting, False),
    (lambda: scheduled.own_gain(1e-5), True),
    (lambda: scheduled.own_grid(1e-5), True),
]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("", "", "passed: 11 steps"),
        ("w->E[i] -= w->g[i]", "w->E[i] -= 1.01f * w->g[i]", "a result differs"),
        ("u[0] = -(", "u[0] = (", "step 1: a result differs"),
        (
            "point(controller->z, K);",
            "point(controller->z, K); K[0] += 1;",
            "step 1: a gain is out",
        ),
    ],
)
def test_the_test_program_finds_a_fault(old, new, message, tmp_path):
    _, source, _ = certified.export(certified.varying_b(), tmp_path, precision="single")
    source.write_text(source.read_text().replace(old, new))
    result = self_test(tmp_path)
    assert message in result.stdout and result.returncode == bool(old)


@pytest.mark.parametrize(("make", "static"), KINDS)
def test_the_header_states_the_stack_on_the_host(make, static, tmp_path):
    certified.export(make(), tmp_path, static=static)
    assert measured(tmp_path, HOST, "-O2")[1] <= stated_stack(tmp_path)


@pytest.mark.parametrize("inputs", [1, 2])
def test_one_state_and_no_parameter(inputs, tmp_path):
    walls = {"lower": [[0.2]] * inputs, "upper": [[2]] * inputs}
    problem = lpvsym.Problem.from_arrays([[-1]], [[1] * inputs], 3, 1, **walls)
    certified.export(certified.by_common_x(problem, [[1]]), tmp_path)
    assert self_test(tmp_path).stdout.startswith("passed")


@needs_arm
def test_the_stack_grows_as_the_square_of_the_states(tmp_path):
    certified.export(certified.ring(20, 2), tmp_path)
    _, stack, _ = measured(tmp_path, CORTEX_M4, "-Os")
    assert 0.95 * stated_stack(tmp_path) < stack <= stated_stack(tmp_path) < 8 * 8 * 20**2


@needs_arm
def test_the_stack_has_room_for_the_states_that_two_inputs_share(tmp_path):
    certified.export(certified.ring(40, 2), tmp_path, static=True, precision="single")
    assert measured(tmp_path, CORTEX_M4, "-Os")[1] <= stated_stack(tmp_path)


@needs_arm
@needs_qemu
@pytest.mark.parametrize(("make", "static"), KINDS)
def test_single_precision_on_a_cortex_m4(make, static, tmp_path):
    files = certified.export(make(), tmp_path, precision="single", static=static)
    assert not any(re.search("(?i)double|DBL", file.read_text()) for file in files)
    _, stack, needed = measured(tmp_path, CORTEX_M4, "-Os")
    functions = ("fmin", "fmax", "fabs", *FUNCTIONS)
    assert needed <= {"memset", "memcpy", *(f"{name}f" for name in functions)}
    assert stack <= stated_stack(tmp_path) and stack < (100 if static else 1000)
    assert self_test(tmp_path, on_cortex_m4=True).stdout.startswith("passed")
