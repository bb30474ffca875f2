import os
import shutil

import pytest

from tests.live.rtsp import Camera, Server
from tests.pipeline.conftest import tgrasta  # noqa: F401
from tests.pipeline.scenes import shaky, walking


@pytest.fixture(scope="session")
def visits():
    """Twelve seconds at 10 frames a second, with a walker in frames 31 to 42 and 81 to 92."""
    first, second = walking(31, 42), walking(81, 92)
    return shaky(120, walker=lambda number: first(number) or second(number))


@pytest.fixture
def server(tmp_path):
    program = os.environ.get("TGRASTA_MEDIAMTX") or shutil.which("mediamtx")
    if not program:
        pytest.skip("no RTSP server: put mediamtx on the PATH, or name it in TGRASTA_MEDIAMTX")
    with Server(program, tmp_path) as running:
        yield running


@pytest.fixture
def camera(server):
    with Camera(server.url()) as running:
        yield running
