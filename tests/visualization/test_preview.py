import tracemalloc

import av
import numpy as np
import PIL.Image
import PIL.ImageSequence
import pytest

from tgrasta_cli.errors import OutputError, UsageError
from tgrasta_cli.visualization.gif import MOST_FRAMES
from tgrasta_cli.visualization.preview import Preview, check_preview

RED, BLUE = (0, 0, 255), (255, 0, 0)


def flat(colour, width=120, height=200):
    return np.full((height, width, 3), colour, np.uint8)


def write(path, frames, fps=10):
    with Preview(path, ["Before", "After"], fps) as preview:
        for panels in frames:
            preview.add(panels)
    return preview.warnings


def flashes(count):
    return ([flat(index * 37 % 256), flat(0)] for index in range(count))


def play(path):
    """A preview's BGR frames, and its length in seconds."""
    if path.suffix.lower() == ".gif":
        with PIL.Image.open(path) as gif:
            shown = [
                (np.array(frame.convert("RGB"))[..., ::-1], frame.info["duration"])
                for frame in PIL.ImageSequence.Iterator(gif)
            ]
        return [frame for frame, _ in shown], sum(delay for _, delay in shown) / 1000
    with av.open(path) as video:
        frames = [frame.to_ndarray(format="bgr24") for frame in video.decode(video=0)]
        return frames, video.duration / av.time_base


@pytest.mark.parametrize("name", ["p.mp4", "p.webm", "p.gif", "p.GIF"])
def test_panels_keep_their_order_and_colours(tmp_path, name):
    warnings = write(tmp_path / name, [[flat(RED), flat(BLUE)], [flat(BLUE), flat(RED)]])
    frames, seconds = play(tmp_path / name)
    seen = [[frame[120, 60], frame[120, 180]] for frame in frames]
    np.testing.assert_allclose(seen, [[RED, BLUE], [BLUE, RED]], atol=8)
    assert seconds == pytest.approx(0.2, abs=0.01)
    assert warnings == []


@pytest.mark.parametrize("name", ["p.mp4", "p.gif"])
@pytest.mark.parametrize(("fps", "count"), [(0.5, 1), (7, 21), (29.97, 61), (240, 49)])
def test_it_plays_at_true_speed(tmp_path, name, fps, count):
    write(tmp_path / name, flashes(count), fps)
    assert play(tmp_path / name)[1] == pytest.approx(count / fps, abs=0.025)


def test_a_long_gif_is_cut_short_and_says_so(tmp_path):
    (warning,) = write(tmp_path / "p.gif", flashes(1000), 30)
    assert "one frame in 2 of the first 10 seconds" in warning
    frames, seconds = play(tmp_path / "p.gif")
    assert (len(frames), seconds) == (MOST_FRAMES, 10)


def test_a_still_time_lapse_is_sped_up_and_says_so(tmp_path):
    warnings = write(tmp_path / "p.gif", [[flat(RED), flat(BLUE)]] * MOST_FRAMES, 0.001)
    assert warnings == ["The preview plays 0.25 frames a second, not 0.001."]
    assert play(tmp_path / "p.gif")[1] == 4 * MOST_FRAMES


def test_wide_pixels_are_shown_wide(tmp_path):
    with Preview(tmp_path / "p.gif", ["Input"], 10, pixel_aspect=2) as preview:
        preview.add([flat(RED, width=120)])
    assert (play(tmp_path / "p.gif")[0][0][120] == RED).all(axis=1).sum() == 240


def test_a_gif_follows_a_slow_fade(tmp_path):
    write(tmp_path / "p.gif", ([flat(level), flat(0)] for level in range(100)))
    assert play(tmp_path / "p.gif")[0][-1][120, 60, 0] == pytest.approx(99, abs=10)


@pytest.mark.parametrize("name", ["p.mp4", "p.gif"])
def test_memory_does_not_grow_with_length(tmp_path, name):
    def peak(count):
        tracemalloc.start()
        write(tmp_path / name, flashes(count))
        highest = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return highest

    assert peak(MOST_FRAMES) > peak(3 * MOST_FRAMES) - 1e6


def test_an_unknown_suffix_is_refused(tmp_path):
    with pytest.raises(UsageError, match=r"--preview cannot write p\.png.*\.gif, \.mp4"):
        check_preview(tmp_path / "p.png")


@pytest.mark.parametrize("name", ["p.mp4", "p.gif"])
def test_failures_are_plain(tmp_path, name):
    with pytest.raises(OutputError, match="no frames"):
        write(tmp_path / name, [])
    with pytest.raises(OutputError, match=name):
        write(tmp_path / "missing" / name, flashes(2))


def test_a_run_that_stops_writes_no_gif(tmp_path):
    def stopped():
        yield from flashes(2)
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        write(tmp_path / "p.gif", stopped())
    assert list(tmp_path.iterdir()) == []
