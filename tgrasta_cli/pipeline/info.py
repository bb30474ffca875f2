"""`info`: describe a saved model."""

from pathlib import Path

from tgrasta_cli.arrays import part
from tgrasta_cli.pipeline.footage import dimensions
from tgrasta_cli.pipeline.saved_model import SavedModel, intact
from tgrasta_cli.tracking.storage import restore_tracker
from tgrasta_cli.tracking.tracker import Tracker


def describe(path: Path) -> dict[str, object]:
    saved = SavedModel.read(path)
    tracker = Tracker(saved.window, saved.method)
    with intact(path):
        restore_tracker(tracker, part("tracker", saved.state))
    references = [keyframe.reference for keyframe in tracker.store.keyframes]
    ranks = [len(level.subspace.basis) for it in references for level in it.levels]
    return {
        "format_version": saved.format_version,
        "written_by": f"tgrasta {saved.version}",
        "frame_size": "any" if saved.window.scaled else dimensions(saved.frame),
        "window_size": dimensions(saved.window.size),
        "roi": saved.window.roi,
        "transform": saved.method.transform,
        "rank": max(ranks, default=0),
        "subspaces": len(tracker.layout.levels()),
        "views": len(references),
        "frames_learned": sum(reference.frames for reference in references),
        "has_background": bool(part("scene", saved.state)),
    }
