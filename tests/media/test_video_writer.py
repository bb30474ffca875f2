from fractions import Fraction
from pathlib import Path

import av
import cv2
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from tests.media.clips import SIZE, beep_time, index_of, pictures, read_clip, write_clip
from tgrasta_cli.errors import OutputError, UsageError
from tgrasta_cli.media.video.encoders import WRITABLE_SUFFIXES, check_encoding
from tgrasta_cli.media.video.reader import VideoSource
from tgrasta_cli.media.video.writer import VideoWriter
from tgrasta_cli.settings import Encoding, Position

FIRST = next(pictures(1))


def transcode(path, target, *, start=None, end=None, **encoding):
    source = VideoSource(str(path), start=start, end=end)
    size = source.info.size
    with VideoWriter(target, size=size, encoding=Encoding(**encoding), source=source) as writer:
        for frame in source.frames():
            writer.write(writer.prepare(frame.pixels), frame.number)
    return writer


def write(target, images, *warp, size=SIZE, **encoding):
    with VideoWriter(target, size=size, encoding=Encoding(**encoding)) as writer:
        for number, pixels in enumerate(images, start=1):
            writer.write(writer.prepare(pixels, *warp), number)
    return read_clip(target)


@pytest.mark.parametrize("suffix", [".mp4", ".mov", ".mkv", ".webm"])
@pytest.mark.parametrize("count", [1, 5, 30])
def test_each_frame_keeps_its_own_time(tmp_path, suffix, count):
    times = np.cumsum([0, *np.random.default_rng(0).integers(10, 300, count - 1)]) / 1000
    transcode(write_clip(tmp_path / "in.mkv", count, times=times), tmp_path / f"out{suffix}")
    written, images = read_clip(tmp_path / f"out{suffix}")
    assert_allclose(written, times, atol=1e-4)
    assert [index_of(image) for image in images] == list(range(count))


@pytest.mark.parametrize("suffix", [".mp4", ".webm"])
def test_pictures_come_at_the_times_given(tmp_path, suffix):
    target, times = tmp_path / f"out{suffix}", [0, 0.04, 0.54, 0.58, 0.6]
    with VideoWriter(target, size=SIZE, encoding=Encoding(fps=7), times=times) as writer:
        for number in range(2, 6):
            writer.write(writer.prepare(FIRST), number)
    assert_allclose(read_clip(target)[0], [0, 0.5, 0.54, 0.56])


@pytest.mark.parametrize("suffix", WRITABLE_SUFFIXES)
@pytest.mark.parametrize("last", [0.02, 1.5])
def test_an_animation_keeps_every_delay_and_its_last_one(tmp_path, suffix, last):
    target, times = tmp_path / f"out{suffix}", np.cumsum([0, 0.2, 0.03, 0.5, 0.04, 0.07, last])
    with VideoWriter(target, size=SIZE, encoding=Encoding(fps=7), times=list(times)) as writer:
        for number in range(1, len(times)):
            writer.write(writer.prepare(FIRST), number)
    with av.open(target) as video:
        packets = [packet for packet in video.demux() if packet.size]
        # AVI has no times of showing, and PyAV guesses them wrongly.
        ticks = sorted(packet.dts if suffix == ".avi" else packet.pts for packet in packets)
        assert_allclose(np.multiply(ticks, float(packets[0].time_base)), times[:-1])
        assert (video.duration / 1e6, writer.warnings) == (pytest.approx(times[-1]), [])


@pytest.mark.parametrize("count", [1, 2, 3])
def test_hevc_takes_the_shortest_clips(tmp_path, count):
    times, _ = write(tmp_path / "out.mp4", pictures(count), codec="hevc")
    assert_allclose(times, np.arange(count) / 25)


def test_avi_says_when_it_rounds_times(tmp_path):
    clip = write_clip(tmp_path / "in.mkv", 3, times=[0, 0.05, 0.23])
    assert "uneven frame times" in transcode(clip, tmp_path / "out.avi").warnings[0]


@pytest.mark.parametrize("suffix", WRITABLE_SUFFIXES)
@pytest.mark.parametrize("first", [1, 8])
def test_every_audio_track_stays_in_step(tmp_path, capfd, suffix, first):
    clip = write_clip(tmp_path / "in.mov", 40, audio=["aac", "pcm_mulaw", "pcm_s16le"])
    target = tmp_path / f"out{suffix}"
    transcode(clip, target, start=Position(first, "frames"), end=Position(25, "frames"))
    with av.open(target) as video:
        assert video.streams.video[0].name == ("vp9" if suffix == ".webm" else "h264")
        assert video.duration / 1e6 == pytest.approx((26 - first) / 25, abs=0.15)
    for track in range(3):
        assert beep_time(target, track) == pytest.approx(0.6 - (first - 1) / 25, abs=0.005)
    assert capfd.readouterr().err == ""


@pytest.mark.parametrize(("suffix", "slack"), [(".mp4", 0.005), (".mkv", 0.005), (".avi", 0.03)])
def test_sound_from_a_broadcast_clock_stays_in_step(tmp_path, suffix, slack):
    clip = write_clip(tmp_path / "in.ts", audio=["aac", "mp2"])
    transcode(clip, tmp_path / f"out{suffix}")
    for track in range(2):
        heard = beep_time(tmp_path / f"out{suffix}", track)
        assert heard == pytest.approx(beep_time(clip, track), abs=slack)


def test_sound_stays_in_step_when_a_broadcast_clock_wraps(tmp_path):
    times = 0.4 + np.arange(20) / 25
    before_wrap = {"output_ts_offset": str(2**33 // 90_000 - 1)}
    clip = write_clip(
        tmp_path / "in.ts", 20, times=times, audio=["aac"], container_options=before_wrap
    )
    transcode(clip, tmp_path / "out.mp4")
    assert beep_time(tmp_path / "out.mp4") == pytest.approx(0.2, abs=0.005)


@pytest.mark.parametrize("codec", ["libx264", "mpeg4"])
def test_sound_stays_in_step_with_reordered_frames_in_avi(tmp_path, codec):
    clip = write_clip(tmp_path / "in.avi", codec=codec, max_b_frames=2, audio=["pcm_s16le"])
    transcode(clip, tmp_path / "out.mp4")
    assert beep_time(tmp_path / "out.mp4") == pytest.approx(0.6, abs=0.005)


def test_sound_is_copied_untouched_or_left_out(tmp_path):
    def packets(path):
        with av.open(path) as video:
            return [bytes(packet) for packet in video.demux(audio=0)]

    clip = write_clip(tmp_path / "in.mp4", audio=["aac"])
    transcode(clip, tmp_path / "out.mp4")
    assert packets(tmp_path / "out.mp4") == packets(clip)
    assert transcode(clip, tmp_path / "mute.mp4", audio=False).warnings == []
    with av.open(tmp_path / "mute.mp4") as video:
        assert not video.streams.audio


def test_a_dropped_track_is_named(tmp_path):
    def add_track(video):
        video.container.add_attachment("notes.txt", "text/plain", b"notes")

    clip = write_clip(tmp_path / "in.mkv", 2, configure=add_track)
    assert "left out: 1 (attachment" in transcode(clip, tmp_path / "out.mp4").warnings[0]


@pytest.mark.parametrize("suffix", [".mp4", ".mkv"])
@pytest.mark.parametrize(("matrix", "span"), [(1, 1), (1, 2), (6, 1), (6, 2)])
def test_shape_colour_and_creation_time_survive(tmp_path, suffix, matrix, span):
    created = "2019-03-04T05:06:07.000000Z"
    tags = {"colorspace": matrix, "color_range": span, "color_primaries": matrix, "color_trc": 1}
    clip = write_clip(
        tmp_path / "in.mp4",
        2,
        metadata={"creation_time": created},
        sample_aspect_ratio=Fraction(4, 3),
        **tags,
    )
    transcode(clip, tmp_path / f"out{suffix}", crf=5)
    with av.open(tmp_path / f"out{suffix}") as video:
        frame = next(video.decode(video=0))
        assert {name: getattr(frame, name) for name in tags} == tags
        assert video.metadata["creation_time"] == created
        assert video.streams.video[0].sample_aspect_ratio == Fraction(4, 3)
    assert abs(frame.to_ndarray(format="bgr24").astype(int) - read_clip(clip)[1][0]).mean() < 2.5


def test_webm_keeps_the_shape_with_square_pixels(tmp_path):
    clip = write_clip(tmp_path / "in.mp4", 1, sample_aspect_ratio=Fraction(4, 3))
    assert "128 pixels wide" in transcode(clip, tmp_path / "out.webm", crf=5).warnings[0]
    (image,) = read_clip(tmp_path / "out.webm")[1]
    assert abs(image.astype(int) - cv2.resize(FIRST, (128, 64))).mean() < 6


def test_an_odd_side_grows_by_a_repeated_line(tmp_path):
    odd = FIRST[:63, :95]
    _, (image,) = write(tmp_path / "out.mp4", [odd], size=(95, 63), crf=5)
    assert abs(image.astype(int) - np.pad(odd, [(0, 1), (0, 1), (0, 0)], "edge")).mean() < 4


@pytest.mark.parametrize("suffix", WRITABLE_SUFFIXES)
def test_lossless_masks_read_back_exactly(tmp_path, suffix):
    masks = np.random.default_rng(0).integers(0, 2, (3, 63, 95), dtype=np.uint8) * 255
    write(tmp_path / f"out{suffix}", masks, size=(95, 63), codec="lossless")
    frames = VideoSource(str(tmp_path / f"out{suffix}")).frames()
    assert_array_equal([frame.pixels for frame in frames], np.stack([masks] * 3, axis=-1))


@pytest.mark.parametrize(
    "pixels",
    [
        FIRST.astype(np.uint16) * 257,
        FIRST.astype(np.float32) / 255,
        cv2.cvtColor(FIRST, cv2.COLOR_BGR2BGRA),
    ],
    ids=["16-bit", "float", "alpha"],
)
def test_pictures_of_any_depth_play_at_the_given_rate(tmp_path, pixels):
    times, images = write(tmp_path / "out.mp4", [pixels] * 3, codec="lossless", fps=12.5)
    assert_allclose(times, [0, 0.08, 0.16])
    assert_array_equal(images[0], FIRST)


@pytest.mark.parametrize("codec", ["h264", "lossless"])
@pytest.mark.parametrize("border", ["black", "replicate"])
@pytest.mark.parametrize("tilt", [0, 1e-3])
def test_warping_planes_matches_warping_the_picture(tmp_path, codec, border, tilt):
    matrix = np.array([[1.1, 0.2, -15.3], [-0.2, 1.1, 4.6], [tilt, 0, 1]])
    crf = None if codec == "lossless" else 1
    _, (image,) = write(
        tmp_path / "a.mp4", [FIRST], matrix, border, size=(80, 48), codec=codec, crf=crf
    )
    mode = cv2.BORDER_REPLICATE if border == "replicate" else cv2.BORDER_CONSTANT
    flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
    expected = cv2.warpPerspective(FIRST, matrix, (80, 48), flags=flags, borderMode=mode)
    assert abs(image.astype(int) - expected).mean() < (0.1 if codec == "lossless" else 4)


@pytest.mark.parametrize(
    ("name", "codec"), [("a.mp4", "hevc"), ("a.mkv", "h264"), ("a.webm", "vp9"), ("a.avi", "auto")]
)
def test_encoders_are_silent_and_repeat_themselves(tmp_path, capfd, name, codec):
    clip = write_clip(tmp_path / "in.mp4", 12, audio=["aac"])
    for copy in "12":
        transcode(clip, tmp_path / f"{copy}{name}", codec=codec)
    assert (tmp_path / f"1{name}").read_bytes() == (tmp_path / f"2{name}").read_bytes()
    assert capfd.readouterr() == ("", "")


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
@pytest.mark.parametrize("suffix", [".mp4", ".mkv", ".avi"])
def test_a_full_disk_is_an_output_error(tmp_path, suffix):
    (tmp_path / f"out{suffix}").symlink_to("/dev/full")
    with pytest.raises(OutputError, match="No space left"):
        write(tmp_path / f"out{suffix}", pictures(3))


@pytest.mark.parametrize(
    ("name", "encoding", "message"),
    [
        ("a.wmv", Encoding(), r"\.mp4"),
        ("a.ts", Encoding(), r"\.mp4"),
        ("a.mp4", Encoding(codec="prores"), "cannot hold prores"),
        ("a.webm", Encoding(codec="h264"), "cannot hold h264"),
        ("a.mp4", Encoding(crf=55), "0 to 51"),
    ],
)
def test_an_impossible_encoding_is_refused(name, encoding, message):
    with pytest.raises(UsageError, match=message):
        check_encoding(Path(name), encoding)
