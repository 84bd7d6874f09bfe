import logging
import runpy
import subprocess
import sys

import pytest

from metavrp.jit import cache as disk_cache

PROGRAM = """
from metavrp.jit.decorators import kernel

@kernel
def double(value):
    return 2 * value

assert double(21) == 42
print("loaded" if double.stats.cache_hits else "compiled")
"""


def test_a_kernel_is_compiled_once_and_again_when_its_file_is_damaged(tmp_path, monkeypatch, caplog):
    (program := tmp_path / "program.py").write_text(PROGRAM)
    monkeypatch.setenv("METAVRP_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(disk_cache, "cache_folder", disk_cache.cache_folder.__wrapped__)
    caplog.set_level(logging.INFO, "metavrp")

    def says_compiling():
        caplog.clear()
        runpy.run_path(str(program), run_name="__main__")
        return "Compiling" in caplog.text

    assert says_compiling()
    assert subprocess.check_output([sys.executable, program]).strip() == b"loaded"
    (stored,) = (tmp_path / "cache").rglob("*.nbc")
    whole = stored.read_bytes()
    # The last is still a valid pickle, so only the checksum can tell.
    for damaged in (b"", whole[: len(whole) // 2], whole.replace(b"double", b"triple", 1)):
        stored.write_bytes(damaged)
        assert says_compiling()
        assert not says_compiling()


@pytest.mark.parametrize("writable", [True, False])
def test_a_folder_that_cannot_be_written_is_passed_over(tmp_path, monkeypatch, writable):
    if not writable:
        (tmp_path / "cache").write_text("a file is in the way")
    monkeypatch.setenv("METAVRP_CACHE", str(tmp_path / "cache"))
    assert disk_cache.cache_folder.__wrapped__().is_relative_to(tmp_path) == writable
