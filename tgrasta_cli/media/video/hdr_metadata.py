"""Static HDR metadata: the mastering display, the light levels and the viewing environment."""

import struct
from collections.abc import Sequence
from dataclasses import dataclass

from av.codec.context import Flags
from av.container import OutputContainer
from av.video import VideoFrame, VideoStream

from tgrasta_cli.media.video.boxes import box, template

_PER_CHROMATICITY, _PER_NIT, _PER_LUX = 50_000, 10_000, 10_000  # The units of ITU-T H.265.
_SHORT, _LONG = 2**16 - 1, 2**32 - 1
_ENTRY_KINDS = {"libvpx-vp9": b"vp09", "prores": b"apch", "ffv1": b"FFV1"}


@dataclass(frozen=True, slots=True)
class HdrMetadata:
    """Each field is in the units and the order of H.265, or is empty."""

    display: tuple[int, ...] = ()
    """x and y of green, blue, red and white; then the highest and the lowest luminance."""
    light: tuple[int, ...] = ()
    """MaxCLL and MaxFALL."""
    ambient: tuple[int, ...] = ()
    """The room's illuminance, and its x and y. iPhones set it."""

    @classmethod
    def of_frame(cls, frame: VideoFrame) -> "HdrMetadata":
        """PyAV gives the bytes of FFmpeg's structures, which hold fractions as pairs of ints."""
        display: tuple[int, ...] = ()
        light: tuple[int, ...] = ()
        ambient: tuple[int, ...] = ()
        if data := frame.side_data.get("MASTERING_DISPLAY_METADATA"):
            *pairs, has_primaries, has_luminance = struct.unpack_from("22i", bytes(data))
            if has_primaries or has_luminance:
                xy = _scaled(pairs[:16], _PER_CHROMATICITY, _SHORT)
                lowest, highest = _scaled(pairs[16:], _PER_NIT, _LONG)
                display = (*xy[2:6], *xy[:2], *xy[6:], highest, lowest)
        if data := frame.side_data.get("CONTENT_LIGHT_LEVEL"):
            light = tuple(min(nits, _SHORT) for nits in struct.unpack_from("2I", bytes(data)))
        if data := frame.side_data.get("AMBIENT_VIEWING_ENVIRONMENT"):
            room = struct.unpack_from("6i", bytes(data))
            ambient = _scaled(room[:2], _PER_LUX, _LONG)
            ambient += _scaled(room[2:], _PER_CHROMATICITY, _SHORT)
        return cls(display, light, ambient)

    def __bool__(self) -> bool:
        return bool(self.display or self.light or self.ambient)

    def boxes(self) -> bytes:
        """As MP4 and MOV hold it, in the video's sample entry."""
        layouts = {b"mdcv": ">8H2I", b"clli": ">2H", b"amve": ">I2H"}
        fields = zip(layouts, (self.display, self.light, self.ambient), strict=True)
        return b"".join(box(kind, struct.pack(layouts[kind], *it)) for kind, it in fields if it)

    def add_stream(self, output: OutputContainer, encoder: str) -> VideoStream:
        """A Matroska track whose header holds it, but no frame rate, which PyAV cannot add."""
        picture = struct.pack(">6xH16xHH46xHh", 1, 64, 64, 24, -1)  # Of any size.
        with template(b"vide", box(_ENTRY_KINDS[encoder], picture, self.boxes())) as movie:
            stream = output.add_stream_from_template(movie.streams.video[0])
        stream.codec_context.flags |= Flags.global_header
        return stream

    def x26x_params(self, encoder: str) -> list[str]:
        """What puts it in the pictures' own headers, which outlast a change of container."""
        names = {"libx264": ("mastering-display", "cll"), "libx265": ("master-display", "max-cll")}
        display, light = names[encoder]
        forms = {display: "G({},{})B({},{})R({},{})WP({},{})L({},{})", light: "{},{}"}
        fields = zip(forms, (self.display, self.light), strict=True)
        return [f"{name}={forms[name].format(*it)}" for name, it in fields if it]


NO_METADATA = HdrMetadata()


def _scaled(pairs: Sequence[int], unit: int, most: int) -> tuple[int, ...]:
    fractions = zip(pairs[::2], pairs[1::2], strict=True)
    return tuple(min(max(round(a * unit / b), 0), most) if b else 0 for a, b in fractions)
