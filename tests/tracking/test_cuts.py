import numpy as np

from tests.pipeline.scenes import SIZE, shaky
from tgrasta_cli.settings import Method, Size
from tgrasta_cli.tracking.cuts import track_across_cuts
from tgrasta_cli.tracking.tracker import Tracker
from tgrasta_cli.tracking.window import Window


def tracked(frames):
    tracker = Tracker(Window(Size(*SIZE)), Method())
    tracker.train((frame, None) for frame in frames[:6])
    found = list(track_across_cuts(range(len(frames)), lambda at: tracker.track(frames[at])))
    assert [at for at, _, _ in found] == list(range(len(frames)))
    return [pose for _, pose, _ in found], [latest for _, _, latest in found]


def test_a_cut_is_marked_at_its_first_frame_which_is_aligned():
    second = shaky(6, place=2, seed=1)
    poses, latest = tracked(shaky(6).frames + second.frames)
    assert [pose.status for pose in poses] == ["ok"] * 6 + ["cut"] + ["ok"] * 5
    assert second.wander(np.array([pose.transform for pose in poses[6:]])) < 0.3
    assert latest == [True] * 6 + [False] * 2 + [True] * 4


def test_strays_stay_failed_even_at_the_end():
    frames, stray = shaky(8).frames, shaky(1, place=2).frames
    poses, _ = tracked(frames[:7] + stray + frames[7:] + stray)
    assert [pose.status for pose in poses] == ["ok"] * 7 + ["failed", "ok", "failed"]
