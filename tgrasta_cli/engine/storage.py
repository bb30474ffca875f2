"""A tracker as plain arrays, for models and checkpoints. The names here are a stored format."""

from itertools import count, takewhile

import numpy as np

from tgrasta_cli.arrays import State, nested, part
from tgrasta_cli.engine.atlas import Atlas, Page
from tgrasta_cli.engine.pyramid import Pyramid
from tgrasta_cli.engine.step_size import StepSize
from tgrasta_cli.engine.subspace import Placed, Subspace
from tgrasta_cli.engine.tracker import Tracker, Trail
from tgrasta_cli.engine.view import Layout, View


def tracker_state(tracker: Tracker, *, trail: bool) -> State:
    """What a tracker has learned. With its `trail`, it can carry on from the very next frame."""
    state: State = {"opened": np.array(tracker.atlas.opened), "bare": np.array(tracker.bare)}
    for index, page in enumerate(tracker.atlas.pages):
        state |= nested(f"view{index}", _page_state(page))
    return state | nested("trail", _trail_state(tracker.trail) if trail else {})


def restore_tracker(tracker: Tracker, state: State) -> None:
    pages = [_page(stored, tracker.layout) for stored in _numbered("view", state)]
    tracker.atlas = Atlas(pages, int(state["opened"]))
    tracker.bare = bool(state["bare"])
    stored = part("trail", state)
    tracker.trail = _trail(stored) if stored else Trail()


def _numbered(name: str, state: State) -> list[State]:
    return list(takewhile(bool, (part(f"{name}{index}", state) for index in count())))


def _page_state(page: Page) -> State:
    view = page.view
    state: State = {
        "number": np.array(page.number),
        "scene": np.array(page.scene),
        "anchor": page.anchor,
        "weights": view.weights,
        "usual": np.array(view.usual),
        "frames": np.array(view.frames),
    }
    for index, subspace in enumerate(view.subspaces):
        pace = subspace.step_size
        stored = {
            "pitch": np.array(subspace.pitch),
            "points": subspace.points,
            "basis": subspace.basis,
            "tangent": subspace.tangent,
            "pace": np.array([pace.steps, pace.level, pace.counter]),
        }
        if pace.last_gradient is not None:
            stored["gradient"] = pace.last_gradient
        state |= nested(f"subspace{index}", stored)
    return state


def _page(state: State, layout: Layout) -> Page:
    subspaces = []
    for (octave, parameters), stored in zip(
        layout.levels(), _numbered("subspace", state), strict=True
    ):
        points, basis, tangent = (stored[name] for name in ("points", "basis", "tangent"))
        # The kernels check no bounds.
        if len(points) != 2 or not points.shape[1] == basis.shape[1] == tangent.shape[1]:
            raise ValueError("a subspace's arrays differ in length")
        steps, level, counter = stored["pace"].tolist()
        pace = StepSize(layout.rule, int(steps), int(level), counter, stored.get("gradient"))
        pitch = float(stored["pitch"])
        subspaces.append(Subspace(octave, pitch, parameters, points, basis, tangent, pace))
    view = View(subspaces, state["weights"], float(state["usual"]), int(state["frames"]))
    return Page(int(state["number"]), int(state["scene"]), state["anchor"], view)


def _trail_state(trail: Trail) -> State:
    state: State = {"clear": trail.clear, "strangers": np.array(trail.strangers)}
    if trail.transform is not None:
        state["transform"] = trail.transform
    if trail.previous is not None:
        pyramid, state["home"] = trail.previous
        state |= nested("texture", {str(k): value for k, value in pyramid.textures.items()})
        state |= nested("from_frame", {str(k): value for k, value in pyramid.from_frame.items()})
    return state


def _trail(state: State) -> Trail:
    previous = None
    if "home" in state:
        textures, from_frame = (
            {int(octave): value for octave, value in part(name, state).items()}
            for name in ("texture", "from_frame")
        )
        previous = Placed(Pyramid(textures, from_frame, blank=False), state["home"])
    return Trail(state.get("transform"), previous, state["clear"], int(state["strangers"]))
