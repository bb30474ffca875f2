"""Each call works with POSIX, and with what stands in for it elsewhere."""

import io
import os

import pytest

from tgrasta_cli import system


@pytest.fixture(params=["posix", "elsewhere"])
def posix(request, monkeypatch):
    if request.param == "elsewhere":
        monkeypatch.setattr(system, "POSIX", False)
        for name in ("getuid", "O_NONBLOCK"):
            monkeypatch.delattr(os, name, raising=False)
        monkeypatch.setattr(system, "select", None)
        monkeypatch.setattr(system, "ctypes", None)
    return system.POSIX


@pytest.mark.usefixtures("posix")
def test_a_pipe_gives_what_has_come_and_tells_silence_from_its_end():
    outlet, inlet = os.pipe()
    with io.FileIO(outlet) as pipe:
        os.write(inlet, b"abc")
        assert system.read_within(pipe, 100, 10) == b"abc"
        assert system.read_within(pipe, 100, 0.01) is None
        os.close(inlet)
    outlet, inlet = os.pipe()
    os.close(inlet)
    with io.FileIO(outlet) as pipe:
        assert system.read_within(pipe, 100, 10) == b""


@pytest.mark.usefixtures("posix")
def test_a_path_opens_as_a_pipe(tmp_path):
    (tmp_path / "a").write_bytes(b"a\r\n\x1a")
    with system.open_pipe(str(tmp_path / "a")) as pipe:
        assert system.read_within(pipe, 100, 10) == b"a\r\n\x1a"


def test_a_folder_is_private_or_refused(posix, tmp_path):
    if posix:
        system.private_folder(tmp_path, "cache").chmod(0o777)
    with pytest.raises(PermissionError):
        system.private_folder(tmp_path, "cache")


def test_an_exchange_swaps_or_says_that_it_did_not(posix, tmp_path):
    for name in "ab":
        (tmp_path / name).write_text(name)
    swapped = system.exchange(tmp_path / "a", tmp_path / "b")
    assert posix or not swapped
    assert (tmp_path / "a").read_text() == ("b" if swapped else "a")
