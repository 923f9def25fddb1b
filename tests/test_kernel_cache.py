import os
import subprocess
import sys

import pytest

from support import write

KERNELS = """
import logging
from rbindex.jit import kernel
from rbconstants import STEP

@kernel
def add(number):
    return number + STEP

logging.basicConfig(level=logging.INFO)
print(add(1))
"""


@pytest.fixture
def start(tmp_path):
    """Start some processes that call one small kernel. Return their answers, and how many compiled it."""
    (tmp_path / "kernels.py").write_text(KERNELS)
    (tmp_path / "rbconstants.py").write_text("STEP = 1")

    def start(count=1, **variables):
        environment = {**os.environ, "RBSTREAM_CACHE": str(tmp_path / "cache"), "XDG_CACHE_HOME": str(tmp_path)}
        environment |= variables
        options = {"cwd": tmp_path, "env": environment, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        processes = [subprocess.Popen([sys.executable, "-B", "-c", "import kernels"], **options) for _ in range(count)]
        outputs = [process.communicate() for process in processes]
        return {int(out) for out, _ in outputs}, sum(b"compiling" in err for _, err in outputs)

    return start


def test_of_many_first_runs_one_compiles(start):
    assert start(8) == ({2}, 1)
    assert start() == ({2}, 0)


@pytest.mark.parametrize(
    "line", ["from rbdeep.step import STEP", "import rbdeep.step as step", "from rbdeep import (\n    step,\n)"]
)
def test_a_change_in_an_imported_module_is_noticed(start, tmp_path, line):
    (tmp_path / "rbconstants.py").write_text(line if "STEP" in line else f"{line}\nSTEP = step.STEP")
    write(tmp_path / "rbdeep/step.py", b"STEP = 1")
    start()
    write(tmp_path / "rbdeep/step.py", b"STEP = 7")
    assert start() == ({8}, 1)


def test_each_cpu_has_its_own_code(start):
    assert [start(NUMBA_CPU_NAME=cpu)[1] for cpu in ("", "generic", "", "generic")] == [1, 1, 0, 0]


def test_a_damaged_file_is_replaced(start, tmp_path):
    start()
    (path,) = (tmp_path / "cache").glob("*.kernel")
    path.write_bytes(path.read_bytes()[:-100])
    assert [start(), start()] == [({2}, 1), ({2}, 0)]


def test_an_unwritable_home_falls_back_to_the_temporary_folder(start, tmp_path):
    nowhere = {"RBSTREAM_CACHE": "", "XDG_CACHE_HOME": "", "HOME": "/dev/null/home", "TMPDIR": str(tmp_path)}
    assert [start(**nowhere), start(**nowhere)] == [({2}, 1), ({2}, 0)]
    assert list(tmp_path.glob("rbstream-*/*.kernel")) and not list(tmp_path.glob("__pycache__"))


def test_a_read_only_cache_is_read_and_what_it_lacks_goes_to_the_users_own(start, tmp_path):
    start()
    (tmp_path / "cache").chmod(0o555)
    baked = sorted((tmp_path / "cache").iterdir())
    assert start() == ({2}, 0) and not list(tmp_path.glob("rbstream/*"))
    assert [start(NUMBA_CPU_NAME="generic"), start(NUMBA_CPU_NAME="generic")] == [({2}, 1), ({2}, 0)]
    assert sorted((tmp_path / "cache").iterdir()) == baked and list(tmp_path.glob("rbstream/*.kernel"))
