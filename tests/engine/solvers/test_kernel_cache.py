import os
import subprocess
import sys

from engine.compiled.caching import sources_of
from tests.cases import ROOT

OUTER = """
from engine.compiled.caching import cached_kernel
from kernels.shared import scaled

@cached_kernel("f8(f8)")
def run(value):
    return scaled(value)
"""
SHARED = """
from numba import njit
from kernels.constants import FACTOR

@njit
def scaled(value):
    return FACTOR * value
"""


def test_a_change_to_anything_compiled_into_a_kernel_is_run(tmp_path):
    (package := tmp_path / "kernels").mkdir()
    for name, text in {"outer": OUTER, "shared": SHARED, "constants": "FACTOR = 2"}.items():
        (package / f"{name}.py").write_text(text)

    def answer_and_cache_hits():
        script = "from kernels.outer import run; print(run(1.0), len(run.stats.cache_hits))"
        environment = os.environ | {"PYTHONPATH": str(ROOT)}
        return subprocess.check_output([sys.executable, "-B", "-c", script], cwd=tmp_path, env=environment).split()

    assert [answer_and_cache_hits() for _ in range(2)] == [[b"2.0", b"0"], [b"2.0", b"1"]]
    (package / "constants.py").write_text("FACTOR = 3")
    assert answer_and_cache_hits() == [b"3.0", b"0"]


def test_every_kernel_is_stamped_with_the_shared_sources():
    names = {path.name for path in sources_of("engine.solvers.exact.curved_kernel", ROOT)}
    assert {"curved_kernel.py", "offer_kernel.py", "lanes.py", "loading.py", "stepper.py"} <= names
    assert [path.name for path in ROOT.glob("engine/**/*.py") if "cache=True" in path.read_text("utf-8")] == [
        "caching.py"
    ]
