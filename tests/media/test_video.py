import os
from fractions import Fraction

import av
import cv2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from tests.media.clips import cut_off, index_of, pictures, ruin, write_clip
from tgrasta_cli.errors import InputError
from tgrasta_cli.media import limits
from tgrasta_cli.media.video.clock import Clock
from tgrasta_cli.media.video.reader import VideoSource
from tgrasta_cli.settings import Position

FIRST = next(pictures(1))


@pytest.fixture(scope="module")
def clip(tmp_path_factory):
    return str(write_clip(tmp_path_factory.mktemp("video") / "clip.mp4"))


def read(path, **selection):
    source = VideoSource(str(path), **selection)
    return source, list(source.frames())


def difference(one, other):
    return abs(one.astype(float) - other).mean()


def noisy(count):
    noise = np.random.default_rng(1).integers(0, 30, (count, *FIRST.shape), dtype=np.uint8)
    return [cv2.add(picture, grain) for picture, grain in zip(pictures(count), noise, strict=True)]


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("a.mp4", {}),
        ("a.ts", {}),
        ("a.h264", {}),
        ("a.avi", {"codec": "mpeg4", "max_b_frames": 2}),
        ("a.mpg", {"codec": "mpeg2video"}),
        ("a.mjpeg", {"codec": "mjpeg", "pix_fmt": "yuvj422p", "rate": 25}),
        ("a.mkv", {"codec": "ffv1", "pix_fmt": "yuv422p10le"}),
        ("Über 图 100%d: 'x'.mp4", {}),
        (os.fsdecode(b"latin-\xe9.mp4"), {}),
    ],
    ids=ascii,
)
@pytest.mark.parametrize("grey", [False, True])
def test_every_frame_comes_in_order_at_its_time(tmp_path, capfd, name, settings, grey):
    settings = {"rate": 30} | settings
    path = write_clip(tmp_path / f"made.{name.rpartition('.')[2]}", 20, **settings)
    source = VideoSource(str(path.rename(tmp_path / name)))
    frames = list(source.frames(grey=grey))
    assert [index_of(frame.pixels) for frame in frames] == list(range(20))
    assert [frame.name for frame in frames[:2]] == ["000001", "000002"]
    assert_allclose([frame.time for frame in frames], np.arange(20) / settings["rate"], atol=1e-3)
    expected = cv2.cvtColor(FIRST, cv2.COLOR_BGR2GRAY) if grey else FIRST
    assert difference(frames[0].pixels, expected) < 5
    assert source.losses == []
    assert capfd.readouterr().err == ""


@pytest.mark.parametrize(
    ("start", "end"),
    [
        (Position(11, "frames"), Position(21, "frames")),
        (Position(0.4, "seconds"), Position(0.8, "seconds")),
    ],
)
def test_start_and_end_are_both_included(clip, start, end):
    source, frames = read(clip, start=start, end=end)
    assert [frame.number for frame in frames] == list(range(11, 22))
    assert (source.count, frames[0].time, index_of(frames[0].pixels)) == (11, 0.4, 10)
    assert [frame.number for frame in source.frames(after=19)] == [20, 21]
    assert [frame.number for frame in source.sample(3)] == [11, 16, 21]
    assert [frame.number for frame in source.sample(2, within=4)] == [11, 14]


def test_raw_h264_wrapped_without_its_frame_order_keeps_even_times(tmp_path):
    raw = write_clip(tmp_path / "a.h264", 20)
    with av.open(raw) as bare, av.open(tmp_path / "a.mp4", "w") as wrapped:
        copy = wrapped.add_stream_from_template(bare.streams.video[0])
        for index, packet in enumerate(packet for packet in bare.demux() if packet.size):
            packet.stream, packet.time_base = copy, Fraction(1, 25)
            packet.pts, packet.dts, packet.duration = index, index, 1
            wrapped.mux(packet)
    assert_allclose([frame.time for frame in read(tmp_path / "a.mp4")[1]], np.arange(20) / 25)


def test_a_recording_that_starts_between_keyframes_says_so(tmp_path):
    path = write_clip(tmp_path / "a.ts", noisy(30))
    data = path.read_bytes()
    path.write_bytes(data[len(data) // 188 // 6 * 188 :])
    source, frames = read(path)
    assert (index_of(frames[0].pixels - 14), source.losses) == (10, [])
    assert "starts between keyframes" in source.warnings[0]


def test_a_start_past_the_end_is_refused(clip):
    with pytest.raises(InputError, match=r"no frames between.*frame 30"):
        read(clip, start=Position(99, "frames"))


@pytest.mark.parametrize("mirrored", [False, True])
@pytest.mark.parametrize("turns", range(4))
def test_frames_come_upright(tmp_path, turns, mirrored):
    path = write_clip(
        tmp_path / "a.mp4",
        1,
        sample_aspect_ratio=Fraction(4, 3),
        configure=lambda video: video.set_display_rotation(90 * turns, hflip=mirrored),
    )
    source, (frame,) = read(path)
    shown = np.rot90(FIRST, turns)
    assert difference(frame.pixels, shown[:, ::-1] if mirrored else shown) < 5
    assert source.info.size == shown.shape[1::-1]
    assert source.info.pixel_aspect == (Fraction(3, 4) if turns % 2 else Fraction(4, 3))


def test_joined_recordings_of_two_sizes_make_one_film(tmp_path):
    parts = [
        write_clip(tmp_path / "part.ts", pictures(10, size)).read_bytes()
        for size in [(96, 64), (192, 128)]
    ]
    (tmp_path / "a.ts").write_bytes(b"".join(parts))
    source, frames = read(tmp_path / "a.ts")
    assert difference(frames[10].pixels, FIRST) < 5
    assert len(frames) == 20
    assert (np.diff([frame.time for frame in frames]) > 0.039).all()
    assert source.losses == []


def test_thousands_of_other_packets_between_frames_lose_nothing(tmp_path):
    with av.open(tmp_path / "a.mkv", "w") as output:
        video = output.add_stream("ffv1", 1, width=96, height=64)
        sound = output.add_stream("pcm_s16le", 8000, layout="mono")
        for second, picture in enumerate(pictures(3)):
            frame = av.VideoFrame.from_ndarray(picture, "bgr24")
            frame.pts = 10 * second
            output.mux(video.encode(frame))
            for tick in range(5000):
                packet = av.Packet(bytes(32))
                packet.stream, packet.time_base = sound, Fraction(1, 500)
                packet.pts = packet.dts = 5000 * second + tick
                output.mux(packet)
    source, frames = read(tmp_path / "a.mkv")
    assert [frame.time for frame in frames] == [0, 10, 20]
    assert source.losses == []


@pytest.mark.skipif(cv2.__version__ < "5.1", reason="this OpenCV refuses it")
@pytest.mark.parametrize(("first", "level"), [("top", 60), ("bottom", 180)])
@pytest.mark.parametrize(
    ("name", "codec"), [("a.mp4", "libx264"), ("a.avi", "mpeg4"), ("a.mpg", "mpeg2video")]
)
def test_interlaced_frames_keep_their_first_field(tmp_path, monkeypatch, name, codec, first, level):
    woven = np.full((64, 96, 3), 60, np.uint8)
    woven[1::2] = 180
    options = {"flags": "+ildct+ilme"}
    path = write_clip(tmp_path / name, [woven] * 3, codec=codec, options=options, first_field=first)
    assert difference(read(path)[1][0].pixels, level) < 3
    monkeypatch.setattr(cv2, "__version__", "5.0.0")
    with pytest.raises(InputError, match=r"is interlaced.*Upgrade"):
        read(path)


@pytest.mark.parametrize("codec", ["libx264", "libx265", "prores"])
@pytest.mark.parametrize(("transfer", "paper_white"), [(16, 0.58), (18, 0.75)])
def test_hdr_is_tone_mapped_with_its_highlights(tmp_path, codec, transfer, paper_white):
    levels = np.uint8([0, 255 * paper_white, 255 * paper_white + 25])
    steps = np.broadcast_to(levels.repeat(32)[:, None], (64, 96, 3)).copy()
    tags = {"colorspace": 9, "color_primaries": 9, "color_trc": transfer}
    path = write_clip(tmp_path / "a.mov", [steps] * 2, codec=codec, pix_fmt="yuv422p10le", **tags)
    source, frames = read(path)
    black, white, highlight = frames[1].pixels[32, 16::32].mean(axis=1)
    assert (black, white) == pytest.approx((0, 226), abs=5)
    assert white + 8 < highlight < 253
    assert "HDR" in source.warnings[0]


@pytest.mark.parametrize("tags", [{"color_trc": 9}, {"color_primaries": 12}, {"color_trc": 3}])
def test_unusual_colour_tags_change_no_pixel(tmp_path, tags):
    _, frames = read(write_clip(tmp_path / "a.mp4", 12, **tags))
    assert difference(frames[0].pixels, FIRST) < 5
    assert_allclose([frame.time for frame in frames], np.arange(12) / 25)


@pytest.mark.parametrize("ticks", [1, 2])
def test_a_cut_off_avi_counts_what_its_header_promised(tmp_path, ticks):
    times = [ticks * index / 25 for index in range(60)]
    path = write_clip(tmp_path / "a.avi", noisy(60), times=times, options={"bf": "0"})
    assert read(path)[0].losses == []
    cut_off(path, 0.5)
    source, frames = read(path)
    assert f" {60 - len(frames)} frames could not be read" in source.losses[0]


@pytest.mark.parametrize("name", ["a.mp4", "a.mkv", "a.avi", "a.ts"])
@pytest.mark.parametrize("harm", [lambda p: cut_off(p, 0.63), lambda p: ruin(p, 0.4, 0.55)])
def test_a_damaged_file_gives_what_is_left_and_says_so_once(tmp_path, capfd, name, harm):
    options = {"movflags": "faststart"} if name == "a.mp4" else {}
    path = write_clip(tmp_path / name, noisy(60), container_options=options)
    harm(path)
    source, frames = read(path)
    assert 28 <= len(frames) < 60
    assert len(list(source.frames(grey=True))) == len(frames)
    (loss,) = source.losses
    assert f"{name} is damaged" in loss
    assert read(path, end=Position(5, "frames"))[0].losses == []
    assert capfd.readouterr().err == ""


def test_reading_goes_on_after_a_hole_and_counts_it(tmp_path):
    path = write_clip(tmp_path / "a.mp4", noisy(60))
    ruin(path, 0.4, 0.55)
    source, frames = read(path)
    assert frames[-1].time == pytest.approx(59 / 25)
    assert f"{60 - len(frames)} frames could not be read" in source.losses[0]


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.mp4", b"", "is empty"),
        ("a.mp4", b"not a film" * 50, "cannot be read as a video"),
        ("a.txt", b"Dear diary,\n" * 500, "no video|cannot be read"),
        ("a.au", b".snd" + np.array([24, 800, 1, 8000, 1], ">u4").tobytes() + bytes(800), "sound"),
    ],
    ids=["empty", "junk", "text", "sound"],
)
def test_a_file_without_frames_gets_one_clear_error(tmp_path, capfd, name, content, cause):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=f"{name}.*({cause})"):
        VideoSource(str(tmp_path / name))
    assert capfd.readouterr().err == ""


def test_a_video_past_the_limit_is_refused_on_opening(clip, monkeypatch):
    monkeypatch.setattr(limits, "MAX_SIDE", 80)
    with pytest.raises(InputError, match=r"clip\.mp4 is 96x64, past the limit"):
        VideoSource(clip)


@pytest.fixture(scope="module")
def info(clip):
    return VideoSource(clip).info


@given(st.lists(st.none() | st.floats(-1e5, 1e5), min_size=2))
def test_times_rise_whatever_the_timestamps(info, stamps):
    clock = Clock(info, tick=0.001)
    assert (np.diff([clock.time(stamp, 0.04) for stamp in stamps]) > 0).all()


def test_real_files_are_read_whole(data):
    for path in sorted((data / "files").iterdir()):
        source = VideoSource(str(path))
        with av.open(path) as video:
            expected = sum(1 for _ in video.decode(video=0))
        assert (sum(1 for _ in source.frames(grey=True)), source.losses) == (expected, []), path
