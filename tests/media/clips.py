"""Small videos for tests, written and read back with PyAV alone."""

from fractions import Fraction

import av
import cv2
import numpy as np

SIZE = (96, 64)
RATE = 25
SAMPLE_RATE = 48_000


def pictures(count, size=SIZE):
    """Smooth BGR pictures with a red top-left corner. `index_of` tells them apart."""
    blobs = np.random.default_rng(0).integers(40, 215, (4, 6, 3), dtype=np.uint8)
    scene = cv2.resize(blobs, size, interpolation=cv2.INTER_CUBIC)
    width, height = size
    scene[: height // 4, : width // 4] = (30, 40, 220)
    for index in range(count):
        picture = scene.copy()
        picture[height // 2 :, width // 2 :] = 20 + 7 * (index % 30)
        yield picture


def index_of(picture):
    """Which of `pictures` this is, modulo 30. Each decoding darkens it by a level or so."""
    height, width = picture.shape[:2]
    return round((picture[-height // 4 :, -width // 4 :].mean() - 18) / 7)


def write_clip(
    path,
    frames=30,
    *,
    codec="libx264",
    pix_fmt="yuv420p",
    rate=RATE,
    times=None,
    audio=(),
    beep_at=0.6,
    options=None,
    container_options=None,
    metadata=None,
    configure=None,
    first_field=None,
    **codec_settings,
):
    """Write BGR `frames`, or that many `pictures`, and return the path.

    `times` are in seconds. `audio` names an encoder for each track, which is silent but for a beep.
    `configure` gets the video stream; `codec_settings` are set on its codec context.
    """
    frames = list(pictures(frames) if isinstance(frames, int) else frames)
    time_base = Fraction(1, 1000) if times is not None else 1 / Fraction(rate)
    times = np.arange(len(frames)) / rate if times is None else times
    defaults = {"libx264": {"crf": "12", "g": "10"}, "libx265": {"x265-params": "log-level=none"}}
    with av.open(f"file:{path}", "w", container_options=container_options or {}) as output:
        output.metadata.update(metadata or {})
        video = output.add_stream(codec, rate, defaults.get(codec, {}) | (options or {}))
        video.height, video.width = frames[0].shape[:2]
        video.pix_fmt, video.codec_context.time_base = pix_fmt, time_base
        if codec not in defaults:
            video.bit_rate = 2_000_000
        for name, value in codec_settings.items():
            setattr(video.codec_context, name, value)
        if configure:
            configure(video)
        tracks = [output.add_stream(name, SAMPLE_RATE, layout="mono") for name in audio]
        packets = []
        for picture, time in zip(frames, times, strict=True):
            frame = av.VideoFrame.from_ndarray(picture, "bgr24").reformat(
                format=pix_fmt,
                dst_colorspace={1: "itu709", 9: "bt2020"}.get(codec_settings.get("colorspace")),
                dst_color_range=codec_settings.get("color_range", 2 if "yuvj" in pix_fmt else 1),
            )
            frame.color_trc = codec_settings.get("color_trc", frame.color_trc)  # For ProRes.
            frame = _as_fields(frame, first_field) if first_field else frame
            frame.pts, frame.time_base = round(time / time_base), time_base
            packets += video.encode(frame)
        packets += video.encode(None)
        for packet in packets if codec == "libx265" and len(packets) < 3 else ():
            packet.dts = packet.pts  # x265 leaves it unset in so short a clip.
        for track in tracks:
            packets += track.encode(_beep(times[-1] + 1 / rate, beep_at)) + track.encode(None)
        output.mux(sorted(packets, key=lambda packet: packet.dts * packet.time_base))
    return path


def _as_fields(frame, first):
    graph = av.filter.Graph()
    source = graph.add_buffer(None, frame.width, frame.height, frame.format, time_base=Fraction(1))
    graph.link_nodes(source, graph.add("setfield", f"{first[0]}ff"), graph.add("buffersink"))
    graph.push(frame)
    return graph.pull()


def _beep(seconds, start):
    time = np.arange(round(seconds * SAMPLE_RATE)) / SAMPLE_RATE
    wave = 0.8 * np.sin(2 * np.pi * 1000 * time) * (time >= start) * (time < start + 0.1)
    frame = av.AudioFrame.from_ndarray(wave.astype(np.float32)[None], "flt", "mono")
    frame.sample_rate, frame.time_base, frame.pts = SAMPLE_RATE, Fraction(1, SAMPLE_RATE), 0
    return frame


def read_clip(path):
    """A video's times and BGR pictures, as stored."""
    with av.open(f"file:{path}") as video:
        frames = list(video.decode(video=0))
        return np.array([f.time for f in frames]), [f.to_ndarray(format="bgr24") for f in frames]


def beep_time(path, track=0):
    """When a track's beep starts, in seconds after the first picture."""
    with av.open(f"file:{path}") as video:
        # AVI starts at 0, though PyAV guesses that its pictures come a frame late.
        start = 0 if video.format.name == "avi" else read_clip(path)[0][0]
        for frame in video.decode(audio=track):
            samples = av.AudioResampler("flt", "mono").resample(frame)[0].to_ndarray()[0]
            if (loud := np.flatnonzero(abs(samples) > 0.3)).size:
                return frame.time + loud[0] / frame.sample_rate - start
    return None


def ruin(path, start, stop):
    """Overwrite a file between two shares of its length."""
    data = bytearray(path.read_bytes())
    span = slice(int(start * len(data)), int(stop * len(data)))
    data[span] = b"\xff" * len(data[span])
    path.write_bytes(data)


def cut_off(path, share):
    data = path.read_bytes()
    path.write_bytes(data[: int(share * len(data))])
