"""Depth, chroma, HDR signalling and brightness, on the way from a source to a written video."""

import subprocess
import sys

import av
import cv2
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from tests.media.clips import SIZE, index_of, pictures, ruin, write_clip
from tgrasta_cli.errors import UsageError
from tgrasta_cli.media.inputs import open_source
from tgrasta_cli.media.video.finishing import Finisher
from tgrasta_cli.media.video.hdr_metadata import HdrMetadata
from tgrasta_cli.media.video.reader import VideoSource
from tgrasta_cli.media.video.sampling import Sampling
from tgrasta_cli.pipeline.writing.video import apply_depth, video_of
from tgrasta_cli.settings import Encoding, Size

PQ = {"colorspace": 9, "color_primaries": 9, "color_trc": 16, "color_range": 1}
DISPLAY = (13250, 34500, 7500, 3000, 34000, 16000, 15635, 16450, 10_000_000, 50)


def rewrite(path, target, transform=None, **encoding):
    """Write an input again as `stabilize` would, and return the warnings."""
    source, encoding = open_source((str(path),)), Encoding(**{"depth": "keep"} | encoding)
    apply_depth(source, target, encoding)
    frames = list(source.frames())
    with video_of(source, target, Size(*frames[0].pixels.shape[1::-1]), encoding) as video:
        for frame in frames:
            video.write(video.prepare(frame.pixels, transform), frame.number)
    return source.warnings + video.warnings


def first_frame(path):
    with av.open(path) as video:
        return next(video.decode(video=0))


def planes(path):
    frame = first_frame(path)
    return [Sampling.of_format(frame.format).samples(plane).astype(int) for plane in frame.planes]


def write_codes(path, pix_fmt, **tags):
    """A lossless clip of random codes, which reach past black and white and out of any gamut."""
    frame = av.VideoFrame(*SIZE, pix_fmt)
    sampling, random = Sampling.of_format(frame.format), np.random.default_rng(0)
    for samples in map(sampling.samples, frame.planes):
        samples[...] = random.integers(0, 2**sampling.bits, samples.shape)
    with av.open(path, "w") as output:
        stream = output.add_stream("ffv1", width=SIZE[0], height=SIZE[1], pix_fmt=pix_fmt, **tags)
        output.mux(stream.encode(frame) + stream.encode(None))
    return path


@pytest.fixture(scope="module")
def hdr10(tmp_path_factory):
    display = "G({},{})B({},{})R({},{})WP({},{})L({},{})".format(*DISPLAY)
    options = {"x265-params": f"log-level=none:master-display={display}:max-cll=1000,400"}
    path = tmp_path_factory.mktemp("hdr") / "in.mp4"
    return write_clip(path, 4, codec="libx265", pix_fmt="yuv420p10le", options=options, **PQ)


@pytest.mark.parametrize(
    ("pix_fmt", "tags", "name"),
    [
        ("yuv420p10le", PQ, "out.mkv"),
        ("yuv420p10le", PQ | {"colorspace": 14}, "out.mp4"),
        ("yuv422p12le", {"color_range": 2}, "out.mov"),
        ("yuv444p16le", {}, "out.mkv"),
        ("gbrp10le", {}, "out.mkv"),
        ("yuv420p", PQ | {"color_trc": 18}, "out.webm"),
    ],
)
def test_every_code_comes_back(tmp_path, pix_fmt, tags, name):
    clip = write_codes(tmp_path / "in.mkv", pix_fmt, **tags)
    assert rewrite(clip, tmp_path / name, codec="lossless") == []
    frame = first_frame(tmp_path / name)
    assert frame.format.name == pix_fmt
    assert {tag: getattr(frame, tag) for tag in tags} == tags
    for written, original in zip(planes(tmp_path / name), planes(clip), strict=True):
        assert_array_equal(written, original)


@pytest.mark.parametrize(
    ("name", "codec", "written"),
    [
        ("a.mp4", "auto", ("hevc", "yuv420p10le")),
        ("a.mkv", "h264", ("h264", "yuv420p10le")),
        ("a.avi", "auto", ("h264", "yuv420p10le")),
        ("a.mov", "prores", ("prores", "yuv422p10le")),
        ("a.mkv", "prores", ("prores", "yuv422p10le")),
        ("a.mkv", "lossless", ("ffv1", "yuv420p10le")),
    ],
)
def test_hdr_keeps_its_signalling_and_its_static_metadata(
    tmp_path, capfd, hdr10, name, codec, written
):
    assert rewrite(hdr10, tmp_path / name, codec=codec) == []
    info, frame = VideoSource(str(tmp_path / name)).info, first_frame(tmp_path / name)
    assert (info.codec, info.pixel_format, info.rate) == (*written, 25)
    assert {tag: getattr(frame, tag) for tag in PQ} == PQ
    assert info.hdr_metadata == HdrMetadata(DISPLAY, (1000, 400))
    assert abs(planes(tmp_path / name)[0] - planes(hdr10)[0]).mean() < 6
    assert capfd.readouterr() == ("", "")


def test_a_phones_viewing_environment_is_kept(tmp_path):
    room = HdrMetadata(ambient=(3_140_000, 15635, 16450))
    finisher = Finisher()
    write_clip(
        tmp_path / "in.mov",
        3,
        pix_fmt="yuv420p10le",
        metadata={"timecode": "10:00:00:00"},
        configure=lambda video: finisher.extend_video_entry(video, room.boxes()),
    )
    finisher.apply(tmp_path / "in.mov")
    rewrite(tmp_path / "in.mov", tmp_path / "out.mp4")
    assert VideoSource(str(tmp_path / "out.mp4")).info.hdr_metadata == room
    with av.open(tmp_path / "out.mp4") as video:
        tags = video.streams.video[0].metadata
        assert (tags["timecode"], tags["handler_name"]) == ("10:00:00:00", "VideoHandler")


@pytest.mark.parametrize(("name", "codec"), [("a.mp4", "auto"), ("a.mov", "prores")])
def test_by_default_hdr_is_tone_mapped_and_the_option_is_named(tmp_path, hdr10, name, codec):
    (warning,) = rewrite(hdr10, tmp_path / name, depth="8", codec=codec)
    info = VideoSource(str(tmp_path / name)).info
    assert "--depth keep" in warning
    assert (info.colour.hdr, info.hdr_metadata) == (False, HdrMetadata())


@pytest.mark.parametrize("pix_fmt", ["yuv420p10le", "yuv422p10le", "yuv444p10le"])
def test_deep_planes_move_together_over_true_black(tmp_path, pix_fmt):
    clip = write_codes(tmp_path / "in.mkv", pix_fmt)
    shift = np.array([[1, 0, -8], [0, 1, -4], [0, 0, 1.0]])
    rewrite(clip, tmp_path / "out.mkv", shift, codec="lossless")
    for moved, plane, black in zip(
        planes(tmp_path / "out.mkv"), planes(clip), (64, 512, 512), strict=True
    ):
        x, y = 8 * plane.shape[1] // SIZE[0], 4 * plane.shape[0] // SIZE[1]
        assert_array_equal(moved[y:, x:], plane[:-y, :-x])
        assert_array_equal(moved[:y], black)


@pytest.mark.parametrize(
    ("codec", "pix_fmt", "kept"),
    [
        ("libx264", "yuv420p", "yuv420p"),
        ("ffv1", "yuv411p", "yuv422p"),
        ("ffv1", "yuv440p", "yuv444p"),
        ("ffv1", "bgr0", "yuv444p"),
        ("ffv1", "gray10le", "yuv420p10le"),
        ("ffv1", "yuva444p10le", "yuv444p10le"),
        ("ffv1", "gbrp12le", "yuv444p12le"),
    ],
)
def test_any_format_gets_the_nearest_that_holds_it(tmp_path, codec, pix_fmt, kept):
    span = {"color_range": 2} if pix_fmt[0] in "bg" else {}
    clip = write_clip(tmp_path / "in.mkv", 2, codec=codec, pix_fmt=pix_fmt, **span)
    assert rewrite(clip, tmp_path / "out.mp4", crf=4) == []
    frames = first_frame(clip), first_frame(tmp_path / "out.mp4")
    assert frames[1].format.name == kept
    before, after = (frame.to_ndarray(format="bgr24").astype(int) for frame in frames)
    assert abs(after - before).mean() < 3


@pytest.mark.parametrize("channels", [1, 3, 4])
def test_sixteen_bit_images_keep_as_many_bits_as_the_codec_takes(tmp_path, channels):
    image = np.random.default_rng(0).integers(0, 2**16, (63, 95, channels), dtype=np.uint16)
    image[..., 3:] = 2**16 - 1
    cv2.imwrite(str(tmp_path / "in.png"), image)
    assert rewrite(tmp_path / "in.png", tmp_path / "out.mkv", codec="lossless") == []
    green, blue, red = planes(tmp_path / "out.mkv")
    assert_array_equal(np.dstack([blue, green, red])[..., :channels], image[..., :3])
    assert "12 bits" in rewrite(tmp_path / "in.png", tmp_path / "out.mp4")[0]
    assert first_frame(tmp_path / "out.mp4").format.name == "yuv444p12le"


def test_what_cannot_keep_the_depth_is_refused_before_any_work(tmp_path, hdr10):
    with pytest.raises(UsageError, match=r"AVI has no colour tags.*\.mkv"):
        rewrite(hdr10, tmp_path / "a.avi", codec="lossless")
    with pytest.raises(UsageError, match=r"a\.webm would be VP9.*Write HEVC"):
        apply_depth(VideoSource(str(hdr10)), tmp_path / "a.webm", Encoding(depth="keep"))


@pytest.mark.parametrize("name", ["a.mp4", "a.ts", "a.avi", "a.h264"])
def test_deep_frames_come_upright_and_at_the_same_times(tmp_path, name):
    path = write_clip(
        tmp_path / name,
        12,
        pix_fmt="yuv420p10le",
        configure=lambda video: video.set_display_rotation(90),
    )
    plain, deep = VideoSource(str(path)), VideoSource(str(path))
    deep.keep_depth()
    for grey, scale in (False, 255), (True, 1):
        for one, other in zip(plain.frames(grey=grey), deep.frames(grey=grey), strict=True):
            assert other.time == pytest.approx(one.time)
            assert abs(scale * other.pixels.astype(float) - one.pixels).mean() < 3
    assert deep.losses == []


def test_a_damaged_deep_video_gives_what_is_left(tmp_path):
    noise = np.random.default_rng(0).integers(0, 30, (60, 64, 96, 3), dtype=np.uint8)
    frames = map(cv2.add, pictures(60), noise)
    path = write_clip(tmp_path / "a.mp4", frames, pix_fmt="yuv420p10le")
    ruin(path, 0.4, 0.55)
    source = VideoSource(str(path))
    source.keep_depth()
    times = [frame.time for frame in source.frames()]
    assert times[-1] == pytest.approx(59 / 25)
    assert_allclose([frame.time for frame in source.frames(grey=True)], times)
    assert f"{60 - len(times)} frames could not be read" in source.losses[0]


def test_a_deep_stream_loses_no_frame(tmp_path):
    path = write_clip(tmp_path / "a.ts", 12, pix_fmt="yuv420p10le")
    copy = "import sys; sys.stdout.buffer.write(open(sys.argv[1], 'rb').read())"
    with subprocess.Popen([sys.executable, "-c", copy, path], stdout=subprocess.PIPE) as sender:
        source = VideoSource(f"/dev/fd/{sender.stdout.fileno()}")
        source.keep_depth()
        assert [index_of(255 * frame.pixels - 2) for frame in source.frames()] == list(range(12))


@pytest.mark.parametrize("tint", ["colour", "grey", "black"])
@pytest.mark.parametrize(
    ("pix_fmt", "height", "tags"),
    [
        ("yuv420p", 64, {}),
        ("yuv420p", 64, {"colorspace": 1}),
        ("yuv420p", 64, {"color_range": 2}),
        ("yuv422p", 63, {}),
        ("yuv444p", 64, {}),
        ("yuv420p10le", 64, {}),
    ],
)
def test_a_film_comes_back_as_bright_as_it_was(tmp_path, pix_fmt, height, tags, tint):
    picture = cv2.resize(np.random.default_rng(0).integers(30, 225, (6, 8, 3), "u1"), (96, height))
    if tint != "colour":
        picture = picture[..., [1, 1, 1]] * np.uint8(tint == "grey")
    clip = write_clip(tmp_path / "in.mkv", [picture], codec="ffv1", pix_fmt=pix_fmt, **tags)
    rewrite(clip, tmp_path / "out.mp4", depth="8", crf=0)
    scale = 4 if "10" in pix_fmt else 1
    luma = planes(tmp_path / "out.mp4")[0][:height]
    # The loss is given back on average, and this grey has one faint tint all over.
    slack = 0.35 if tint == "grey" else 0.2
    assert luma.mean() == pytest.approx(planes(clip)[0].mean() / scale, abs=slack)
