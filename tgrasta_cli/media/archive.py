"""Models and checkpoints on disk: an .npz of plain arrays, with a JSON header and no pickle."""

import json
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from tgrasta_cli.arrays import State
from tgrasta_cli.errors import InputError, OutputError
from tgrasta_cli.media.output.disk import replacing, writing

FORMAT_VERSION = 2
MAX_ARCHIVE_BYTES = 4 * 2**30
"""Unpacked. Many times the model of an 8K scene."""

_LABEL = "tgrasta.json"
_ARRAY_SUFFIX = ".npy"


def write_archive(path: Path, *, kind: str, header: dict[str, Any], state: State) -> None:
    """Replace `path` in one step. The same contents always give the same bytes."""
    if sum(array.nbytes for array in state.values()) > MAX_ARCHIVE_BYTES:
        raise OutputError(_too_large(path, kind, "Use smaller frames, or --roi."))
    label = {"format_version": FORMAT_VERSION, "kind": kind, "header": header, "arrays": len(state)}
    # A bare ZipInfo has a fixed date, where numpy.savez leaves the date to the library.
    with replacing(path) as draft, writing(path), zipfile.ZipFile(draft, "w") as archive:
        archive.writestr(zipfile.ZipInfo(_LABEL), json.dumps(label, indent=2, sort_keys=True))
        for name in sorted(state):
            entry = zipfile.ZipInfo(name + _ARRAY_SUFFIX)
            with archive.open(entry, "w", force_zip64=True) as member:
                np.save(member, np.asarray(state[name], order="C"), allow_pickle=False)


def read_archive(path: Path, kind: str) -> tuple[dict[str, Any], State]:
    """The header and state that `write_archive` stored under this kind.

    The header gains the file's `format_version`.
    """
    try:
        file = path.open("rb")
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from error
    with file:
        try:
            if file.read(2) != b"PK":
                raise _foreign(path, kind)
            with zipfile.ZipFile(file) as archive:
                if sum(entry.file_size for entry in archive.infolist()) > MAX_ARCHIVE_BYTES:
                    raise InputError(_too_large(path, kind, "Check that it is the right file."))
                return _header(archive, path, kind), _arrays(archive)
        except InputError:
            raise
        except Exception as error:  # zipfile, zlib, json and numpy each fail in their own ways.
            raise InputError(
                f"{path} is damaged or cut short. Restore the {kind} from a copy, or make it again."
            ) from error


def _header(archive: zipfile.ZipFile, path: Path, kind: str) -> dict[str, Any]:
    if _LABEL not in archive.namelist():
        raise _foreign(path, kind)
    label = json.loads(archive.read(_LABEL))
    if label["format_version"] > FORMAT_VERSION:
        raise InputError(
            f"{path} is from a newer release of tgrasta: its format is version "
            f"{label['format_version']}, and this one reads up to {FORMAT_VERSION}. "
            "Upgrade tgrasta."
        )
    if label["kind"] != kind:
        raise InputError(f"{path} is a {label['kind']}, not a {kind}. Name a {kind} instead.")
    # Damage to the zip's index can hide members without any other sign.
    if len(archive.namelist()) != label["arrays"] + 1:
        raise zipfile.BadZipFile("members are missing")
    return dict(label["header"], format_version=label["format_version"])


def _arrays(archive: zipfile.ZipFile) -> State:
    state = {}
    for name in archive.namelist():
        if name != _LABEL:
            with archive.open(name) as member:
                array = np.lib.format.read_array(member, allow_pickle=False)
                if member.read(1):  # The checksum is tested only at a member's end.
                    raise zipfile.BadZipFile(f"{name} is longer than its array")
            state[name.removesuffix(_ARRAY_SUFFIX)] = array
    return state


def _foreign(path: Path, kind: str) -> InputError:
    return InputError(f"{path} is not a tgrasta {kind}. Name an .npz file that tgrasta wrote.")


def _too_large(path: Path, kind: str, advice: str) -> str:
    return f"{path} is past the limit of {MAX_ARCHIVE_BYTES >> 30} GiB for a {kind}. {advice}"
