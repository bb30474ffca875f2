"""A tracker as plain arrays, for models and checkpoints. The keys here are a stored format."""

import numpy as np

from tgrasta_cli.arrays import State, nested, numbered, part
from tgrasta_cli.geometry.groups import PARAMETERS
from tgrasta_cli.grasta.step_size import StepSize
from tgrasta_cli.grasta.subspace import Subspace
from tgrasta_cli.tracking.camera import History
from tgrasta_cli.tracking.keyframes import Keyframe, KeyframeStore
from tgrasta_cli.tracking.layout import Layout
from tgrasta_cli.tracking.level import Level
from tgrasta_cli.tracking.noise import for_noise
from tgrasta_cli.tracking.pyramid import Pyramid, View
from tgrasta_cli.tracking.reference import Reference
from tgrasta_cli.tracking.tracker import Tracker


def tracker_state(tracker: Tracker, *, history: bool) -> State:
    """What a tracker has learned. With its `history`, it can carry on from the very next frame."""
    state: State = {"opened": np.array(tracker.store.added), "bare": np.array(tracker.textureless)}
    state |= {"noisy": np.array(tracker.layout.noisy), "detail": np.array(tracker.usual_detail)}
    for index, keyframe in enumerate(tracker.store.keyframes):
        state |= nested(f"view{index}", _keyframe_state(keyframe))
    return state | nested("trail", _history_state(tracker.history) if history else {})


def restore_tracker(tracker: Tracker, state: State) -> None:
    """Give a new `tracker` the `state` of an earlier one."""
    if state.get("noisy"):
        tracker.layout = for_noise(tracker.layout)
    tracker.usual_detail = float(state.get("detail", 0))
    keyframes = [_keyframe(stored, tracker.layout) for stored in numbered("view", state)]
    tracker.store = KeyframeStore(keyframes, int(state["opened"]))
    tracker.textureless = bool(state["bare"])
    stored = part("trail", state)
    tracker.history = _history(stored) if stored else History()


def _keyframe_state(keyframe: Keyframe) -> State:
    reference = keyframe.reference
    state: State = {
        "number": np.array(keyframe.number),
        "scene": np.array(keyframe.scene),
        "anchor": keyframe.anchor,
        "weights": reference.weights,
        "usual": np.array(reference.usual_score),
        "still": np.array(reference.still),
        "frames": np.array(reference.frames),
    }
    for index, level in enumerate(reference.levels):
        state |= nested(f"subspace{index}", _level_state(level))
    return state | nested("dense", _level_state(reference.dense) if reference.dense else {})


def _level_state(level: Level) -> State:
    return {
        "pitch": np.array(level.pixel_size),
        "points": level.points,
        "basis": level.subspace.basis,
        "tangent": level.subspace.tangent,
    } | level.subspace.step_size.state()


def _level(state: State, layout: Layout, octave: int, parameters: int) -> Level:
    points, basis, tangent = (state[name] for name in ("points", "basis", "tangent"))
    # The kernels check no bounds.
    if len(points) != 2 or not points.shape[1] == basis.shape[1] == tangent.shape[1]:
        raise ValueError("a subspace's arrays differ in length")
    subspace = Subspace(basis, tangent, StepSize.restored(layout.method.step, state))
    return Level(octave, float(state["pitch"]), parameters, points, subspace)


def _keyframe(state: State, layout: Layout) -> Keyframe:
    stored = zip(numbered("subspace", state), layout.levels(), strict=True)
    levels = [_level(it, layout, *shape) for it, shape in stored]
    usual_score, frames = float(state["usual"]), int(state["frames"])
    reference = Reference(
        layout, levels, state["weights"], usual_score, frames, bool(state.get("still"))
    )
    if dense := part("dense", state):
        reference.dense = _level(dense, layout, layout.octaves.start, PARAMETERS[layout.group])
    return Keyframe(int(state["number"]), int(state["scene"]), state["anchor"], reference)


def _history_state(history: History) -> State:
    state: State = {"clear": history.unoccluded, "strangers": np.array(history.lost_frames)}
    state["hidden"] = np.array([history.score, history.hidden_frames])
    if history.transform is not None:
        state["transform"] = history.transform
    if history.previous is not None:
        pyramid, state["home"] = history.previous
        state |= nested("texture", {str(k): value for k, value in pyramid.textures.items()})
        state |= nested("from_frame", {str(k): value for k, value in pyramid.from_frame.items()})
    return state


def _history(state: State) -> History:
    previous = None
    if "home" in state:
        textures, from_frame = (
            {int(octave): value for octave, value in part(name, state).items()}
            for name in ("texture", "from_frame")
        )
        previous = View(Pyramid(textures, from_frame), state["home"])
    lost, (score, hidden) = int(state["strangers"]), state["hidden"].tolist()
    return History(state.get("transform"), previous, state["clear"], lost, score, int(hidden))
