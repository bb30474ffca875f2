"""Holes in MPEG-TS, and what only looks like one."""

import cv2
import numpy as np
import pytest

from tests.media.clips import pictures, write_clip
from tgrasta_cli.media.video.reader import VideoSource
from tgrasta_cli.settings import Position

PACKET = 188


def noisy(count):
    noise = np.random.default_rng(1).integers(0, 30, (count, 64, 96, 3), dtype=np.uint8)
    return list(map(cv2.add, pictures(count), noise))


def losses(path, **selection):
    source = VideoSource(str(path), **selection)
    return sum(1 for _ in source.frames()), source.losses


@pytest.fixture(scope="module")
def recording(tmp_path_factory):
    return write_clip(tmp_path_factory.mktemp("ts") / "a.ts", noisy(60), audio=["aac"]).read_bytes()


@pytest.mark.parametrize("harm", ["zeroed", "removed"])
def test_a_hole_is_damage_wherever_it_ends(tmp_path, recording, harm):
    path, length = tmp_path / "a.ts", len(recording) // PACKET // 10 * PACKET
    for start in range(3 * length, 6 * length, length // PACKET // 4 * PACKET):
        filling = bytes(length if harm == "zeroed" else 0)
        path.write_bytes(recording[:start] + filling + recording[start + length :])
        count, (loss,) = losses(path)
        assert f" {60 - count} frames could not be read" in loss
    assert losses(path, end=Position(45, "frames"))[1]
    assert losses(path, end=Position(10, "frames"))[1] == []


def test_a_packet_lost_within_a_keyframe_is_damage(tmp_path, recording):
    key = recording.index(b"\0\0\1\x65", len(recording) // 2) // PACKET * PACKET
    (tmp_path / "a.ts").write_bytes(recording[: key + PACKET] + recording[key + 2 * PACKET :])
    assert "is damaged" in losses(tmp_path / "a.ts")[1][0]


def test_a_jump_in_the_timestamps_alone_is_damage(tmp_path):
    times = np.delete(np.arange(60), slice(30, 40)) / 25
    assert " 10 frames could not" in losses(write_clip(tmp_path / "a.ts", 50, times=times))[1][0]


@pytest.mark.parametrize(
    "steps",
    [
        [40] * 30 + [120] * 20,
        [40] * 25 + [80] + [40] * 24,
        np.random.default_rng(0).integers(10, 300, 50),
        [40] * 30 + [60_000] + [40] * 19,
    ],
    ids=["slows down", "stalls once", "uneven", "resumes later"],
)
@pytest.mark.parametrize("suffix", [".ts", ".m2ts"])
def test_a_rate_that_varies_is_no_damage(tmp_path, suffix, steps):
    path = write_clip(tmp_path / f"a{suffix}", 50, times=np.cumsum(steps) / 1000)
    assert losses(path) == (50, [])


def test_segments_that_each_count_from_zero_are_no_damage(tmp_path):
    parts = [
        write_clip(
            tmp_path / "part.ts", noisy(20), times=np.arange(first, first + 20) / 25
        ).read_bytes()
        for first in (25, 45, 65)
    ]
    (tmp_path / "a.ts").write_bytes(b"".join(parts))
    assert losses(tmp_path / "a.ts") == (60, [])
