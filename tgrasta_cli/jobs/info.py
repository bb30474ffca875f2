"""`info`: describe a saved model."""

from pathlib import Path

from tgrasta_cli.arrays import part
from tgrasta_cli.engine.storage import restore_tracker
from tgrasta_cli.engine.tracker import Tracker
from tgrasta_cli.jobs.footage import dimensions
from tgrasta_cli.jobs.saved_model import SavedModel, intact
from tgrasta_cli.media.archive import FORMAT_VERSION


def describe(path: Path) -> dict[str, object]:
    saved = SavedModel.read(path)
    tracker = Tracker(saved.window, saved.method)
    with intact(path):
        restore_tracker(tracker, part("tracker", saved.state))
    views = [page.view for page in tracker.atlas.pages]
    return {
        "format_version": FORMAT_VERSION,
        "written_by": f"tgrasta {saved.version}",
        "frame_size": "any" if saved.window.scaled else dimensions(saved.frame),
        "window_size": dimensions(saved.window.size),
        "roi": saved.window.roi,
        "transform": saved.method.transform,
        "rank": max((len(each.basis) for view in views for each in view.subspaces), default=0),
        "subspaces": len(tracker.layout.levels()),
        "views": len(views),
        "frames_learned": sum(view.frames for view in views),
        "has_background": bool(part("scene", saved.state)),
    }
