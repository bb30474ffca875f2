import time
import zipfile
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from tgrasta_cli.errors import InputError
from tgrasta_cli.media import archive
from tgrasta_cli.media.archive import read_archive, write_archive

VERSION_1 = Path(__file__).parents[1] / "fixtures" / "archive-v1.npz"
HEADER = {"size": [4, 3], "name": "图"}
STATE = {"view/basis": np.arange(6, dtype=np.float32).reshape(2, 3).T, "seen": np.array(7)}


def assert_holds_the_example(path):
    header, state = read_archive(path, "model")
    assert header.pop("format_version") in (1, 2)
    assert (header, state.keys()) == (HEADER, STATE.keys())
    for name, array in state.items():
        assert_array_equal(array, STATE[name], strict=True)
        assert array.flags.writeable


def test_version_1_still_opens():
    assert_holds_the_example(VERSION_1)


def test_the_same_contents_give_the_same_bytes(tmp_path, monkeypatch):
    write_archive(first := tmp_path / "a.npz", kind="model", header=HEADER, state=STATE)
    monkeypatch.setattr(time, "time", lambda: 1e9)
    shuffled = {name: array.copy() for name, array in reversed(STATE.items())}
    write_archive(second := tmp_path / "b.npz", kind="model", header=HEADER, state=shuffled)
    assert first.read_bytes() == second.read_bytes()
    assert_holds_the_example(first)
    with np.load(first) as plain:
        assert plain["seen"] == 7


def test_no_damaged_byte_is_misread(tmp_path):
    data, path = VERSION_1.read_bytes(), tmp_path / "a.npz"
    for at in range(len(data)):
        path.write_bytes(data[:at] + bytes([data[at] ^ 0x41]) + data[at + 1 :])
        with suppress(InputError):
            assert_holds_the_example(path)


def test_wrong_files_are_explained(tmp_path):
    def refused(message, kind="model"):
        with pytest.raises(InputError, match=message):
            read_archive(path, kind)

    path = tmp_path / "a.npz"
    refused("No such file")
    path.write_text("hello")
    refused("not a tgrasta model")
    np.savez(path, a=1)
    refused("not a tgrasta model")
    path.write_bytes(VERSION_1.read_bytes()[:-30])
    refused("damaged or cut short")
    path.write_bytes(VERSION_1.read_bytes())
    refused("is a model, not a checkpoint", "checkpoint")
    with zipfile.ZipFile(path, "w") as newer:
        newer.writestr("tgrasta.json", '{"format_version": 3}')
    refused("newer release")


def test_a_pickle_is_never_loaded(tmp_path):
    with zipfile.ZipFile(VERSION_1) as old, zipfile.ZipFile(tmp_path / "a.npz", "w") as new:
        for name in ("tgrasta.json", "seen.npy"):
            new.writestr(name, old.read(name))
        with new.open("objects.npy", "w") as member:
            np.save(member, np.array([{}]))
    with pytest.raises(InputError, match="damaged"):
        read_archive(tmp_path / "a.npz", "model")


def test_an_oversized_archive_is_refused(monkeypatch):
    monkeypatch.setattr(archive, "MAX_ARCHIVE_BYTES", 100)
    with pytest.raises(InputError, match="past the limit"):
        read_archive(VERSION_1, "model")
