"""How many frames the fully online mode takes to learn a changed background."""

from collections.abc import Callable, Iterator

import cv2
import numpy as np

from measure.files import pictures, save_folder
from measure.footage import street
from measure.paper.lab import Lab
from measure.paper.sheets import save_sheet
from measure.processes import run, tgrasta
from measure.protocols import ONLINE_TRAINING
from measure.scores import frames_to_settle
from measure.tables import Row, table
from tgrasta_cli.arrays import Image
from tgrasta_cli.geometry.warp import warp
from tgrasta_cli.visualization.demo_scene import Exposure
from tgrasta_cli.visualization.demo_street import SIZE

_BEFORE = 40  # Frames before the change.
_FADE = 60  # Frames over which the slow change comes.
_DIMMED = 0.45  # The share of the light that is left.
_PENUMBRA = 40  # Pixels.
_SLACK = 1.5  # A background is learned once its error is within this of the worst before.
_FALSE_ALARMS = 0.01  # The share of the background that a recovered mask may hold.
_SHOWN = (-1, 0, 2, 5, 10, 20, 59)  # Frames from the change.
_TABULATED = (0, 20, 59)

_Change = Callable[[Exposure, int], Exposure]


def _shaded(exposure: Exposure, amount: float) -> Exposure:
    """The street with its left half darker. The shade lies on the scene, so it shakes with it."""
    across = np.clip((SIZE.width / 2 - np.arange(SIZE.width)) / _PENUMBRA, 0, 1)
    light = np.tile(1 - amount * (1 - _DIMMED) * across, (SIZE.height, 1))
    light = warp(light, np.linalg.inv(exposure.transform), SIZE, border=cv2.BORDER_REPLICATE)
    pixels = (exposure.pixels * light[..., None]).round().astype(np.uint8)
    return Exposure(pixels, exposure.transform, exposure.mask)


def _upended(exposure: Exposure, _: int) -> Exposure:
    return Exposure(exposure.pixels[::-1], exposure.transform, exposure.mask[::-1])


_CHANGES: dict[str, _Change] = {
    "none": lambda exposure, _: exposure,
    "half the scene dims slowly": lambda exposure, since: _shaded(exposure, since / _FADE),
    "half the scene dims at once": lambda exposure, _: _shaded(exposure, 1),
    "a cut to another scene": _upended,
}


def adaptation(lab: Lab) -> str:
    """Frames to adapt to a new background."""
    model, output = lab.scratch / "model.npz", lab.scratch / "separated"
    opening = (exposure.pixels for exposure in street()[:ONLINE_TRAINING])
    run(tgrasta("train", save_folder(opening, lab.scratch / "opening"), model))
    rows, strips = [], {}
    for name, change in _CHANGES.items():
        footage = list(_changed(change))
        frames = [exposure.pixels for exposure in footage]
        options = ("--model", model, "--save", "background,mask", "--space", "input")
        run(tgrasta("separate", save_folder(frames, lab.scratch / name), output, *options))
        backgrounds, masks = (list(pictures(output / layer)) for layer in ("background", "mask"))
        rows.append({"change": name, **_delays(footage, backgrounds, masks)})
        for label, layer in {name: frames, f"{name}: background": backgrounds}.items():
            strips[label] = [cv2.pyrDown(layer[_BEFORE + since]) for since in _SHOWN]
    legend = f"The figure's columns are frames {', '.join(map(str, _SHOWN))} from the change."
    return table(rows, save_sheet(strips, lab.output / "adaptation.png"), legend)


def _changed(change: _Change) -> Iterator[Exposure]:
    for since, exposure in enumerate(street(), -_BEFORE):
        yield exposure if since < 0 else change(exposure, since)


def _delays(footage: list[Exposure], backgrounds: list[Image], masks: list[Image]) -> Row:
    errors, alarms = [], []
    for exposure, background, mask in zip(footage, backgrounds, masks, strict=True):
        empty = exposure.mask == 0
        errors.append(float(np.mean(cv2.absdiff(exposure.pixels, background)[empty])))
        alarms.append(float(np.mean(mask[empty] > 0)))
    delays = {
        "frames until the background fits": frames_to_settle(
            errors[_BEFORE:], _SLACK * max(errors[:_BEFORE])
        ),
        "until the mask is clean": frames_to_settle(alarms[_BEFORE:], _FALSE_ALARMS),
    }
    never = f"over {len(footage) - _BEFORE}"
    row = {name: never if delay is None else delay for name, delay in delays.items()}
    levels = ", ".join(f"{errors[_BEFORE + since]:.1f}" for since in _TABULATED)
    row[f"background error at frames {', '.join(map(str, _TABULATED))}"] = levels
    return row | {"most false alarms": f"{max(alarms[_BEFORE:]):.1%}"}
