"""Which codec goes into which container, and with what settings."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from pathlib import Path

from tgrasta_cli.errors import UsageError
from tgrasta_cli.media.video.hdr_metadata import NO_METADATA, HdrMetadata
from tgrasta_cli.media.video.sampling import Sampling
from tgrasta_cli.settings import Codec, Encoding

_DEFAULT_CRF = {"h264": 18, "hevc": 20, "vp9": 24}  # Each about where loss stops being visible.
_VP9_SPEEDS = {"ultrafast": 8, "superfast": 7, "veryfast": 6, "faster": 5, "fast": 4, "medium": 3}
_SLOW_VP9 = 1
_FASTEST_VP9_WITH_LOOKAHEAD = 5
_MOST_BITS = {"libx264": 10, "libx265": 12, "libvpx-vp9": 8, "prores": 10, "ffv1": 16}
"""In the builds that come with PyAV."""
_PRORES_422_HQ, _PRORES_4444 = "3", "4"


@dataclass(frozen=True, slots=True)
class Container:
    """A kind of video file."""

    format: str
    codecs: tuple[Codec, ...]
    """The first plays everywhere."""
    copied_audio: frozenset[str]
    """Sound that players accept in it as it is."""
    audio_encoder: str
    copied_subtitles: frozenset[str] = frozenset()
    subtitle_encoder: str | None = None
    """For text of any other kind."""

    @property
    def is_iso(self) -> bool:
        """Whether it is MP4 or MOV, which are built alike."""
        return self.format in {"mp4", "mov"}

    @property
    def has_timestamps(self) -> bool:
        """AVI has only a frame rate."""
        return self.format != "avi"


_MPEG_AUDIO = frozenset({"aac", "ac3", "alac", "eac3", "mp3"})
_WEB_AUDIO = frozenset({"opus", "vorbis"})
_PCM = frozenset({"pcm_s16le", "pcm_s24le", "pcm_s32le", "pcm_f32le", "pcm_u8"})
_APPLE_PCM = _PCM | {"pcm_s16be", "pcm_s24be"}
_TIMED_TEXT = frozenset({"mov_text"})
_PICTURE_SUBTITLES = frozenset({"dvb_subtitle", "dvd_subtitle", "hdmv_pgs_subtitle"})
_MP4 = Container(
    "mp4",
    ("h264", "hevc", "vp9", "lossless"),
    _MPEG_AUDIO | {"flac", "opus"},
    "aac",
    _TIMED_TEXT,
    "mov_text",
)
_CONTAINERS = {
    ".mp4": _MP4,
    ".m4v": _MP4,
    ".mov": Container(
        "mov",
        ("h264", "hevc", "prores", "lossless"),
        _MPEG_AUDIO | _APPLE_PCM,
        "aac",
        _TIMED_TEXT,
        "mov_text",
    ),
    ".mkv": Container(
        "matroska",
        ("h264", "hevc", "vp9", "prores", "lossless"),
        _MPEG_AUDIO | _WEB_AUDIO | _APPLE_PCM | {"dts", "flac", "mp2", "truehd"},
        "aac",
        _PICTURE_SUBTITLES | {"ass", "subrip", "webvtt"},
        "subrip",
    ),
    ".webm": Container(
        "webm", ("vp9", "lossless"), _WEB_AUDIO, "libopus", frozenset({"webvtt"}), "webvtt"
    ),
    ".avi": Container(
        "avi",
        ("h264", "lossless"),
        _PCM | {"ac3", "mp2", "mp3", "pcm_alaw", "pcm_mulaw"},
        "pcm_s16le",  # It has no encoder delay, which AVI could not hide.
    ),
    ".ts": Container(
        "mpegts", ("h264", "hevc"), frozenset({"aac", "ac3", "eac3", "mp2", "mp3"}), "aac"
    ),
}
WRITABLE_SUFFIXES = tuple(suffix for suffix in _CONTAINERS if suffix != ".ts")
"""MPEG-TS is only for live output, as it holds no tag by which --resume could know it."""


@dataclass(frozen=True, slots=True)
class Encoder:
    """One of FFmpeg's video encoders, and how to set it."""

    name: str
    sampling: Sampling
    options: dict[str, str]
    packed_format: str | None = None
    """The format of an encoder that takes 8-bit BGR pictures whole, not as planes."""

    @property
    def is_x26x(self) -> bool:
        return self.name.startswith("libx26")


def check_encoding(path: Path, encoding: Encoding) -> None:
    """Refuse a suffix, codec and quality that do not go together. `Encoding` checks the rest."""
    _check_suffix(path, WRITABLE_SUFFIXES)
    choose_encoder(path, encoding)


def choose_container(path: Path) -> Container:
    _check_suffix(path, _CONTAINERS)
    return _CONTAINERS[path.suffix.lower()]


def _check_suffix(path: Path, known: Collection[str]) -> None:
    if path.suffix.lower() not in known:
        raise UsageError(
            f"{path.name} does not name a kind of video that can be written. "
            f"End it in one of {', '.join(WRITABLE_SUFFIXES)}."
        )


def choose_encoder(
    path: Path,
    encoding: Encoding,
    *,
    threads: int = 1,
    kept: Sampling | None = None,
    hdr: HdrMetadata = NO_METADATA,
) -> Encoder:
    """`kept` is the input's sampling under --depth keep. The encoder's comes as near as it can."""
    container = choose_container(path)
    codec = encoding.codec
    if codec == "auto":
        deep = encoding.depth == "keep" and "hevc" in container.codecs
        codec = "hevc" if deep else container.codecs[0]
    if codec not in container.codecs:
        raise UsageError(
            f"A {path.suffix} file cannot hold {codec}. "
            f"Write .mkv, or use --codec {' or '.join(container.codecs)}."
        )
    encoding = replace(encoding, codec=codec)  # Which checks --crf against this codec.
    if codec == "lossless" and encoding.depth == "keep" and not container.has_timestamps:
        raise UsageError(
            "Lossless video in AVI has no colour tags, which --depth keep needs. Write .mkv."
        )
    if codec == "lossless":
        encoder = _lossless(container, encoding, kept or Sampling(8, "rgb"))
    else:
        encoder = _lossy(container, encoding, kept or Sampling())
    name, sampling, options = encoder.name, encoder.sampling, encoder.options
    if sampling.bits > _MOST_BITS.get(name, 8) == 8:
        raise UsageError(
            f"{path.name} would be VP9, which is written with 8 bits, so --depth keep cannot keep "
            "this input's depth. Write HEVC in .mp4, .mov or .mkv, or leave out --depth keep."
        )
    if name == "libx264":
        params = ["cpu-independent=1"]  # Or its AVX-512 code differs from run to run.
        options["x264-params"] = ":".join(params + hdr.x26x_params(name))
    if name == "libx265":
        params = ["log-level=none", f"pools={threads}", *hdr.x26x_params(name)]
        options["x265-params"] = ":".join(params + ["lossless=1"] * (codec == "lossless"))
    bits = min(sampling.bits, _MOST_BITS.get(name, 8))
    return replace(encoder, sampling=replace(sampling, bits=bits))


def _lossy(container: Container, encoding: Encoding, sampling: Sampling) -> Encoder:
    codec = encoding.codec
    sampling = replace(sampling, chroma="444") if sampling.chroma == "rgb" else sampling
    if codec == "prores":
        if sampling.chroma == "444":
            return Encoder("prores", Sampling(10, "444"), {"profile": _PRORES_4444})
        return Encoder("prores", Sampling(10, "422"), {"profile": _PRORES_422_HQ})
    options = {"crf": str(_DEFAULT_CRF[codec] if encoding.crf is None else encoding.crf)}
    if codec == "vp9":
        return Encoder("libvpx-vp9", sampling, options | _vp9_speed(encoding.preset) | {"b": "0"})
    options["preset"] = encoding.preset
    if not container.has_timestamps:
        options["bf"] = "0"  # Reordered frames would play late.
    return Encoder("libx265" if codec == "hevc" else "libx264", sampling, options)


def _lossless(container: Container, encoding: Encoding, sampling: Sampling) -> Encoder:
    packed = sampling == Sampling(8, "rgb")
    if container.format == "webm":
        return Encoder("libvpx-vp9", sampling, _vp9_speed(encoding.preset) | {"lossless": "1"})
    if container.format in {"matroska", "avi"}:
        return Encoder("ffv1", sampling, {}, "bgr0" if packed else None)
    if packed:
        return Encoder("libx264rgb", sampling, {"qp": "0", "preset": encoding.preset}, "bgr24")
    return Encoder("libx265", sampling, {"preset": encoding.preset})


def _vp9_speed(preset: str) -> dict[str, str]:
    speed = _VP9_SPEEDS.get(preset, _SLOW_VP9)
    deadline = "realtime" if speed > _FASTEST_VP9_WITH_LOOKAHEAD else "good"
    return {"cpu-used": str(speed), "deadline": deadline, "row-mt": "1"}
