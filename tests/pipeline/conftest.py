import shlex

import pytest
from click.testing import CliRunner

from tests.pipeline.scenes import shaky, walking, write_images, write_video
from tgrasta_cli.cli import commands


@pytest.fixture
def tgrasta(tmp_path, monkeypatch):
    """Run a real command line in this process, in an empty folder, and check its exit status."""
    monkeypatch.chdir(tmp_path)

    def run(line, status=0):
        words = shlex.split(line)
        result = CliRunner().invoke(commands.tgrasta, words, catch_exceptions=False)
        assert result.exit_code == status, result.stderr
        return result

    return run


@pytest.fixture(scope="session")
def still():
    """Twelve shaky frames in which nothing moves."""
    return shaky()


@pytest.fixture(scope="session")
def street():
    """Thirty shaky frames, crossed by a walker from the 11th to the 22nd."""
    return shaky(30, walker=walking(11, 22))


@pytest.fixture
def photos(tmp_path, still):
    write_images(tmp_path / "photos", still.frames)
    return still


@pytest.fixture
def clip(tmp_path, street):
    write_video(tmp_path / "clip.mp4", street.frames)
    return street
