"""Putting a finished folder in the place of an earlier one, and keeping what the user added.

Whenever the process dies, everything in the target is either there or in `.NAME.previous`,
from where `recover` brings it back. `.NAME.spare` never holds the only copy of anything of theirs.
"""

import filecmp
import json
import os
import re
import shutil
from collections.abc import Collection
from itertools import count
from pathlib import Path

from tgrasta_cli.errors import OutputError
from tgrasta_cli.media.output.disk import beside, last_change, link_or_copy, remove, replacing, walk
from tgrasta_cli.media.summary import SUMMARY, read_summary
from tgrasta_cli.system import exchange

MANIFEST = ".tgrasta-files.json"
"""Lists what a run wrote, so that the next one can tell it from what the user added."""


def written_by_us(folder: Path) -> set[str]:
    """The relative paths of a finished run's files and folders; none where it is not ours."""
    if read_summary(folder) is None:
        return set()
    try:
        manifest = json.loads((folder / MANIFEST).read_bytes())
        ours = {MANIFEST, *manifest["files"]}
        for pattern in manifest.get("patterns", ()):
            ours.update(filter(re.compile(pattern).fullmatch, _contents(folder)))
    except (OSError, ValueError, LookupError, TypeError, re.error):
        return set()
    return ours


def expect_files(folder: Path, patterns: Collection[str]) -> None:
    """Count as ours whatever comes to match these regular expressions, in a published folder."""
    manifest = json.loads((folder / MANIFEST).read_bytes()) | {"patterns": list(patterns)}
    with replacing(folder / MANIFEST) as draft:
        draft.write_text(json.dumps(manifest, indent=0), encoding="ascii")


def check_nothing_in_the_way(staging: Path, target: Path) -> None:
    """Refuse a result that needs the name of a file which the user added to the earlier one."""
    ours = written_by_us(target)
    for name in _contents(staging) if ours else ():
        if name not in ours and os.path.lexists(theirs := target / name) and not theirs.is_dir():
            raise OutputError(
                f"{theirs} is not a file of tgrasta's, and --resume needs its name. "
                "Move it, and run again."
            )


def publish(staging: Path, target: Path, *, keep_edits: bool = False) -> None:
    """With `keep_edits`, a file of the earlier result that has been changed since is the user's."""
    manifest = {"format_version": 1, "files": _contents(staging)}
    (staging / MANIFEST).write_text(json.dumps(manifest, indent=0), encoding="ascii")
    if not target.exists():
        staging.rename(target)
        return

    # Under this name it is never resumed, whether it holds the new result or the old.
    spare = staging.rename(beside(target, "spare"))
    try:
        _carry_over(target, spare, keep_edits=keep_edits)
        shutil.copymode(target, spare)
        if not exchange(spare, target):
            target.rename(beside(target, "previous"))
            spare.rename(target)
    finally:
        recover(target)
    (target / MANIFEST).touch()  # Removing the old links counted as a change to the files.


def recover(target: Path) -> None:
    """Finish or undo a replacement, wherever it stopped."""
    previous, spare = beside(target, "previous"), beside(target, "spare")
    if previous.exists():
        if spare.exists() or not target.exists():
            previous.rename(target)
        else:
            previous.rename(spare)  # So that a half-deleted result is never brought back.
    remove(spare)


def _contents(folder: Path) -> list[str]:
    """Relative paths, each subfolder before what it holds."""
    skip = len(str(folder)) + 1
    return sorted(entry.path[skip:].replace(os.sep, "/") for entry in walk(folder))


def _edited(old: Path, new: Path, ours: set[str]) -> set[str]:
    """Our files that have been changed or replaced since, unless the new result has the same."""
    published = last_change(old / MANIFEST)
    return {
        name
        for name in ours - {SUMMARY}
        if not name.startswith(".")
        and (file := old / name).is_file()
        and last_change(file) > published
        and not ((new / name).is_file() and filecmp.cmp(file, new / name))
    }


def _carry_over(old: Path, new: Path, *, keep_edits: bool) -> None:
    ours = written_by_us(old)
    if ours and keep_edits:
        ours -= _edited(old, new, ours)
    for name in _contents(old):
        if name in ours:
            continue
        source, copy = old / name, new / name
        copy.parent.mkdir(parents=True, exist_ok=True)
        if source.is_dir() and not source.is_symlink():
            copy.mkdir(exist_ok=True)
            shutil.copymode(source, copy)
        else:
            link_or_copy(source, _vacant(copy, old / Path(name).parent))


def _vacant(path: Path, old_folder: Path) -> Path:
    """`path` or, where the new result has a file of that name, `NAME.kept-1.EXT` and up."""
    if not os.path.lexists(path):
        return path
    names = (f"{path.stem}.kept-{number}{path.suffix}" for number in count(1))
    folders = (path.parent, old_folder)
    return path.with_name(
        next(name for name in names if not any(os.path.lexists(at / name) for at in folders))
    )
