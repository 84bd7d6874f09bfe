import os
import subprocess
import sys

import pytest

from metavrp.evaluate import disk_cache

PROGRAM = """
import logging
from metavrp.evaluate.jit import kernel
logging.basicConfig(level=logging.INFO)

@kernel
def double(value):
    return 2 * value

assert double(21) == 42
"""


def test_a_kernel_is_compiled_once_and_again_when_its_file_is_damaged(tmp_path):
    (program := tmp_path / "program.py").write_text(PROGRAM)

    def says_compiling():
        environment = os.environ | {"METAVRP_CACHE": str(tmp_path / "cache")}
        ran = subprocess.run([sys.executable, program], env=environment, capture_output=True, check=True)
        return b"Compiling" in ran.stderr

    assert says_compiling()
    assert not says_compiling()
    for stored in (tmp_path / "cache").rglob("*.nbc"):
        stored.write_bytes(b"damaged")
    assert says_compiling()


@pytest.mark.parametrize("writable", [True, False])
def test_a_folder_that_cannot_be_written_is_passed_over(tmp_path, monkeypatch, writable):
    if not writable:
        (tmp_path / "cache").write_text("a file is in the way")
    monkeypatch.setenv("METAVRP_CACHE", str(tmp_path / "cache"))
    assert disk_cache.cache_folder.__wrapped__().is_relative_to(tmp_path) == writable
