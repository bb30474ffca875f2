"""A model file's contents, and whether they suit an input."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

from tgrasta_cli import __version__
from tgrasta_cli.arrays import State, nested, part
from tgrasta_cli.background.migration import from_version_1
from tgrasta_cli.errors import InputError, TgrastaError
from tgrasta_cli.media.archive import FORMAT_VERSION, read_archive, write_archive
from tgrasta_cli.pipeline.footage import Footage, alike, dimensions
from tgrasta_cli.settings import Box, Method, Size, flag
from tgrasta_cli.tracking.window import Window

_SETTLED = ("transform", "rank", "subspaces")


@dataclass(frozen=True, slots=True)
class SavedModel:
    window: Window
    frame: Size  # Of the first frame that it was trained on.
    sizes_vary: bool
    method: Method  # Only its transform, rank and subspaces are stored.
    state: State
    version: str = __version__
    fingerprint: str = ""  # Of the `train` job that made it.
    partial: bool = False
    format_version: int = FORMAT_VERSION  # Of the file that it was read from.

    @classmethod
    def read(cls, path: Path) -> Self:
        header, state = read_archive(path, "model")
        with intact(path):
            if header["format_version"] == 1 and (background := part("scene", state)):
                state = nested("tracker", part("tracker", state))
                state |= nested("scene", from_version_1(background))
            roi = Box(*header["roi"]) if header["roi"] else None
            return cls(
                Window(Size(*header["window"]), roi, header["scaled"], header["most_pixels"]),
                Size(*header["frame"]),
                header["sizes_vary"],
                Method(**{name: header[name] for name in _SETTLED}),
                state,
                header["version"],
                header["fingerprint"],
                header["partial"],
                header["format_version"],
            )

    def write(self, path: Path) -> None:
        header = {
            "version": self.version,
            "fingerprint": self.fingerprint,
            "partial": self.partial,
            "window": self.window.size,
            "roi": self.window.roi,
            "scaled": self.window.scaled,
            "most_pixels": self.window.most_pixels,
            "frame": self.frame,
            "sizes_vary": self.sizes_vary,
            **self._settled(),
        }
        write_archive(path, kind="model", header=header, state=self.state)

    def method_for(self, wanted: Method, path: Path | str) -> Method:
        """The method, with what the model has settled. Its subspaces are built for that."""
        settled = self._settled()
        if self.textureless:  # Its "none" was a finding about those frames, not a choice.
            del settled["transform"]
        for name, kept in settled.items():
            given = getattr(wanted, name)
            if given not in (None, kept):
                raise InputError(
                    f"{path} was trained with {flag(name)} {kept or 'auto'}, not {given}. "
                    f"Leave out {flag(name)}, or train a model with it."
                )
        return replace(wanted, **settled)

    @property
    def textureless(self) -> bool:
        """Whether its tracker had nothing to align on."""
        return bool(self.state.get("tracker.bare"))

    def _settled(self) -> dict[str, Any]:
        return {name: getattr(self.method, name) for name in _SETTLED}

    def window_for(self, footage: Footage, path: Path | str) -> Window:
        """The model's window, moved to where the settings put it, if they say."""
        selection, advice = footage.selection, "Train a model on this input, or leave out --model."
        given = selection.roi or selection.windows or selection.size
        window = (
            replace(self.window, roi=footage.window.roi, scaled=footage.window.scaled)
            if given
            else self.window
        )
        wanted = selection.size or (footage.window.size if selection.roi else None)
        if wanted and wanted != window.size:
            raise InputError(
                f"{path} is for a window of {dimensions(window.size)}, not {dimensions(wanted)}. "
                + advice
            )
        suits = alike(footage.size, self.frame) if self.sizes_vary else footage.size == self.frame
        if not (suits or given or window.scaled):
            raise InputError(
                f"{path} is for frames of {dimensions(self.frame)}, but {footage.label} is "
                f"{dimensions(footage.size)}. {advice}"
            )
        return window


@contextmanager
def intact(path: Path | str) -> Iterator[None]:
    """Blame the file for arrays or fields that are missing or misshapen."""
    try:
        yield
    except InputError:
        raise
    except (LookupError, TypeError, ValueError, TgrastaError) as error:
        raise InputError(
            f"{path} is damaged: parts of it are missing or do not fit together. "
            "Restore it from a copy, or make it again."
        ) from error
