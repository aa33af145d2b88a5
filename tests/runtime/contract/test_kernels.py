import errno
import gc
import os
import re
import subprocess
import sys

import numba
import numpy as np
import pytest
from numba.core.caching import IndexDataCacheFile

from sigloom.runtime.contract.kernels import _with_helpers, announcing_numba, kernel, summed
from sigloom.runtime.loops.compiling import compiled


def doubled(x):
    return 2 * x


def test_compiled_code_goes_to_the_cache_folder_and_numbas_setting_is_left_alone(tmp_path, monkeypatch):
    monkeypatch.setenv("SIGLOOM_CACHE", str(tmp_path))
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    assert kernel(doubled)(21) == 42
    assert len(list(tmp_path.glob("kernels/*/*doubled*.nbc"))) == 1
    assert numba.config.CACHE_DIR == ""


def quadrupled(x):
    return doubled(doubled(x))


def test_a_kernel_may_call_plain_functions_of_its_own_module():
    assert kernel(quadrupled)(3) == 12


@pytest.mark.slow
def test_the_first_run_says_that_it_compiles_and_the_next_does_not(tmp_path):
    code = (
        "import numpy; from sigloom.blocks.numerics.moving_averages import rms_of_windows as f; f(numpy.ones(9), 3, 0)"
    )
    environment = {**os.environ, "SIGLOOM_CACHE": str(tmp_path), "NUMBA_CACHE_DIR": ""}
    said = [
        subprocess.run([sys.executable, "-c", code], env=environment, capture_output=True, check=True).stderr
        for _ in range(2)
    ]
    assert [b"Compiling" in text for text in said] == [True, False]


@pytest.fixture(params=["kernel", "loop"])
def run_afresh(request, tmp_path, monkeypatch):
    """Doubles a number as a new process would, and gives the result and whether it had to compile."""
    monkeypatch.setenv("SIGLOOM_CACHE", str(tmp_path))
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")

    def loop(x):
        function = compiled("def run(x):\n    return 2 * x  # for the cache's tests\n", {})
        try:
            return function(x)
        finally:
            del sys.modules[function.__module__]

    def run(x):
        with numba.core.event.install_recorder("numba:compile") as compiles:
            result = loop(x) if request.param == "loop" else kernel(doubled)(x)
        return result, bool(compiles.buffer)

    return run


DAMAGES = {
    "emptied": lambda content: b"",
    "cut short": lambda content: content[: len(content) // 2],
    "zeroed": lambda content: bytes(len(content)),
    "a hole": lambda content: content[: len(content) // 4] + bytes(40) + content[len(content) // 4 + 40 :],
}


@pytest.mark.slow
@pytest.mark.parametrize("damage", DAMAGES)
@pytest.mark.parametrize("files", ["*.nbi", "*.nbc"])
def test_a_damaged_cache_costs_one_recompile(run_afresh, tmp_path, files, damage):
    run_afresh(21)
    [file] = tmp_path.rglob(files)
    file.write_bytes(DAMAGES[damage](file.read_bytes()))
    assert [run_afresh(21), run_afresh(21)] == [(42, True), (42, False)]


@pytest.mark.slow
def test_a_full_cache_costs_a_recompile_and_never_gives_other_code(run_afresh, tmp_path, monkeypatch, caplog):
    def full(*arguments):
        raise OSError(errno.ENOSPC, f"No space left in {tmp_path}")

    run_afresh(21)
    next(tmp_path.rglob("*.nbi")).unlink()  # so the next entry takes the file that holds the code for integers
    with monkeypatch.context() as patch:
        patch.setattr(IndexDataCacheFile, "_save_data", full)
        assert run_afresh(0.25) == (0.5, True)
    assert "Can't store the compiled code (No space left" in caplog.text
    assert [run_afresh(0.25), run_afresh(0.25)] == [(0.5, True), (0.5, False)]


@pytest.mark.slow
def test_a_numba_that_lacks_the_private_parts_only_costs_the_cache(run_afresh, monkeypatch):
    monkeypatch.setattr("numba.core.caching.Cache.__init__", lambda self, function: None)
    assert [run_afresh(21), run_afresh(21)] == [(42, True)] * 2


@pytest.mark.parametrize("is_enabled", [True, False])
def test_compiling_leaves_the_garbage_collector_as_it_was_even_if_it_fails(is_enabled):
    (gc.enable if is_enabled else gc.disable)()
    try:
        with pytest.raises(numba.TypingError):
            announcing_numba().njit(lambda x: np.zeros(x).no_such_thing)(3)
        assert gc.isenabled() == is_enabled
    finally:
        gc.enable()


def sum_of_squares(values):
    total = 0.0
    for n in range(len(values)):
        total = summed(total, values[n] ** 2)
    return total


def test_only_the_additions_of_a_sum_may_be_reordered():
    """Any other liberty could leak into numba's shared routines, and results would depend on what came first."""
    function = announcing_numba().njit(_with_helpers(sum_of_squares))
    assert function(np.arange(1000.0)) == 332_833_500
    code = function.inspect_llvm(function.signatures[0])
    assert "fadd reassoc" in code
    assert not re.search("fmul (reassoc|contract|fast)", code)
