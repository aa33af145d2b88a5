import os
import subprocess
import sys

import numba

from sigloom.runtime.kernels import kernel


def doubled(x):
    return 2 * x


def test_compiled_code_goes_to_the_cache_folder_and_numbas_setting_is_left_alone(tmp_path, monkeypatch):
    monkeypatch.setenv("SIGLOOM_CACHE", str(tmp_path))
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    assert kernel(doubled)(21) == 42
    assert len(list(tmp_path.glob("kernels/*/*doubled*.nbc"))) == 1
    assert numba.config.CACHE_DIR == ""


def test_the_first_run_says_that_it_compiles_and_the_next_does_not(tmp_path):
    code = "import numpy; from sigloom.blocks.envelopes.moving_rms import rms_of_windows as f; f(numpy.ones(9), 3, 0)"
    environment = {**os.environ, "SIGLOOM_CACHE": str(tmp_path), "NUMBA_CACHE_DIR": ""}
    said = [
        subprocess.run([sys.executable, "-c", code], env=environment, capture_output=True, check=True).stderr
        for _ in range(2)
    ]
    assert [b"Compiling" in text for text in said] == [True, False]
