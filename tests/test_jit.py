import os
import subprocess
import sys

import pytest

SCRIPT = """
import sys
from unittest.mock import Mock
import numpy as np
from tgrasta_cli.jit import kernel
from tgrasta_cli.pipeline.running.runner import announcing_compilation

@kernel
def doubled(x):
    return 2 * x

with announcing_compilation(Mock(notice=print)):
    print(doubled(2), doubled(2.5), "numba.np.linalg" in sys.modules)
"""
COMPILED = "Compiling for this machine. Later runs start at once.\n4 5.0 True\n"
LOADED = "4 5.0 False\n"


@pytest.fixture
def run(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(SCRIPT)
    return lambda **env: subprocess.check_output([sys.executable, script], env=env, text=True)


@pytest.mark.parametrize("private", [True, False])
def test_with_no_home_and_a_read_only_install_only_a_private_cache_is_used(tmp_path, run, private):
    blocked = tmp_path / "__pycache__"
    blocked.touch()  # Not even root can make a folder of a file.
    cache = tmp_path / f"tgrasta-cache-{os.getuid()}"
    if not private:
        cache.mkdir()
        cache.chmod(0o777)
    environment = {"TMPDIR": str(tmp_path), "XDG_CACHE_HOME": str(blocked)}
    assert run(**environment) == COMPILED
    assert run(**environment) == (LOADED if private else COMPILED)
    assert any(cache.iterdir()) == private


@pytest.mark.parametrize("spoiled", ["*.nbi", "*.nbc"])
def test_a_cache_that_was_cut_short_is_made_again(tmp_path, run, spoiled):
    run()
    for file in tmp_path.rglob(spoiled):
        file.write_bytes(file.read_bytes()[:40])
    assert (run(), run()) == (COMPILED, LOADED)


FIT = """
import numpy as np
from tgrasta_cli.grasta.admm import admm
rows = np.random.default_rng(0).normal(size=(6, 1003)).astype(np.float32)
print(admm(rows[1:], rows[0]).weights.tolist())
"""


def test_the_run_that_compiles_rounds_as_later_ones_do(tmp_path):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    command = [sys.executable, "-c", FIT]
    first, second = (subprocess.check_output(command, env=environment) for _ in range(2))
    assert first == second
