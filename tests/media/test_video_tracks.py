"""Subtitles, chapters, timecode, data tracks and tags, on their way into a written video."""

import io
from fractions import Fraction

import av
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.media.clips import SIZE, write_clip
from tests.media.test_video_writer import transcode
from tgrasta_cli.media.video.boxes import box, children, find
from tgrasta_cli.media.video.data_tracks import DataTrack, describe_tracks
from tgrasta_cli.media.video.finishing import Finisher
from tgrasta_cli.media.video.reader import VideoSource
from tgrasta_cli.media.video.stamp import read_stamp
from tgrasta_cli.media.video.subtitles import Cue, one_at_a_time
from tgrasta_cli.media.video.tags import later_moment, later_timecode
from tgrasta_cli.media.video.writer import VideoWriter
from tgrasta_cli.settings import Encoding, Position

MS = Fraction(1, 1000)
NTSC = Fraction(30000, 1001)
TRIM = {"start": Position(1.0, "seconds"), "end": Position(75, "frames")}
CUES = [
    (100, 500, "Gone"),
    (800, 1400, "<i>Grüß</i> dich"),
    (2000, 3600, "Bye"),
    (3700, 3900, "No"),
]
PHONE = {
    "com.apple.quicktime.location.ISO6709": "+48.1374+011.5755+519.000/",
    "com.apple.quicktime.model": "iPhone 15",
    "com.apple.quicktime.creationdate": "2024-05-01T23:59:59+0200",
    "creation_time": "2024-05-01T21:59:59.000000Z",
    "title": "Lake",
}


def remux(path, add_track, samples, **metadata):
    """Four seconds of video, and a track with samples of (start, end, bytes) in milliseconds."""
    plain = write_clip(path.with_name("plain.mp4"), 100)
    with av.open(plain) as video, av.open(path, "w") as output:
        output.metadata.update(metadata)
        copy, track = output.add_stream_from_template(video.streams[0]), add_track(output)
        packets = [packet for packet in video.demux() if packet.size]
        for packet in packets:
            packet.stream = copy
        for start, end, data in samples:
            packets.append(packet := av.Packet(data))
            packet.stream, packet.time_base, packet.duration = track, MS, end - start
            packet.pts = packet.dts = start
        output.mux(sorted(packets, key=lambda packet: packet.dts * packet.time_base))
    return path


def subtitled(path, codec="subrip", cues=CUES):
    def add_track(output):
        output.set_chapters(
            [
                {"id": id, "start": a, "end": b, "time_base": MS, "metadata": {"title": title}}
                for id, (a, b, title) in enumerate(
                    [(0, 600, "Gone"), (600, 2500, "Bridge"), (2500, 4000, "Höhe")], start=1
                )
            ]
        )
        track = output.add_mux_stream(codec, time_base=MS)
        track.metadata["language"] = "ger"
        return track

    samples = [(start, end, text.encode()) for start, end, text in cues]
    return remux(path, add_track, samples, timecode="01:00:59:20")


def span(packet):
    return tuple(
        round(ticks * packet.time_base / MS) for ticks in (packet.pts, packet.pts + packet.duration)
    )


def cues_of(path):
    with av.open(path) as video:
        packets = [packet for packet in video.demux(subtitles=0) if packet.size]
        return [(*span(it), cue.dialogue.decode()) for it in packets for cue in it.decode()]


@pytest.mark.parametrize("suffix", [".mp4", ".mov", ".mkv", ".webm"])
@pytest.mark.parametrize("origin", [".mkv", ".mp4", ".webm"])
def test_subtitles_chapters_and_timecode_move_with_a_trim(tmp_path, capfd, origin, suffix):
    clip, target = tmp_path / f"in{origin}", tmp_path / f"out{suffix}"
    transcode(subtitled(tmp_path / "first.mkv"), clip, preset="ultrafast")
    assert transcode(clip, target, **TRIM, preset="ultrafast").warnings == []
    assert cues_of(target) == [(0, 400, "Grüß dich"), (1000, 2000, "Bye")]
    with av.open(target) as video:
        assert video.duration == 2_000_000
        assert video.streams.subtitles[0].language == "ger"
        assert [
            (it["start"] * it["time_base"], it["end"] * it["time_base"], it["metadata"]["title"])
            for it in video.chapters()
        ] == [(0, 1.5, "Bridge"), (1.5, 2, "Höhe")]
        tags = video.streams.video[0].metadata | video.metadata
        assert tags.get("timecode", tags.get("TIMECODE")) == "01:01:00:20"
    assert capfd.readouterr().err == ""


@pytest.mark.parametrize("spans", [[(1500, 2200)], [(1500, 2200), (2200, 2800)]])
def test_a_first_chapter_that_starts_late_in_mp4_keeps_its_place(tmp_path, spans):
    def add_chapters(video):
        times = [{"start": start, "end": end, "time_base": MS} for start, end in spans]
        titled = {"metadata": {"title": "Bridge"}}
        video.container.set_chapters([it | titled | {"id": it["end"]} for it in times])

    clip = write_clip(tmp_path / "in.mp4", 80, configure=add_chapters)
    transcode(clip, tmp_path / "out.mkv", **TRIM)
    with av.open(tmp_path / "out.mkv") as video:
        found = [
            (it["start"] // 10**6 + 1000, it["end"] // 10**6 + 1000) for it in video.chapters()
        ]
    assert found == spans


def test_mp4_shows_overlapping_cues_together(tmp_path):
    clip = subtitled(tmp_path / "in.mkv", cues=[(0, 900, "A, a"), (0, 300, "B, b")])
    transcode(clip, tmp_path / "out.mp4")
    assert cues_of(tmp_path / "out.mp4") == [(0, 300, "A, a\nB, b"), (300, 900, "A, a")]


@given(st.lists(st.tuples(st.integers(0, 20), st.integers(1, 9)), max_size=6))
def test_joined_cues_show_the_same_texts_at_every_moment(spans):
    cues = [Cue(a, a + n, b"%d" % index) for index, (a, n) in enumerate(sorted(spans))]
    joined = list(one_at_a_time(cues))
    for moment in range(30):
        due, shown = (
            [it.line for it in of if it.start <= moment < it.end] for of in (cues, joined)
        )
        assert shown == ([rb"\N".join(due)] if due else [])


def test_what_a_container_cannot_hold_is_named(tmp_path):
    clip = subtitled(tmp_path / "in.mkv", "dvd_subtitle")
    assert transcode(clip, tmp_path / "out.mkv").warnings == []
    with av.open(tmp_path / "out.mkv") as video:
        copied = [(*span(it), bytes(it).decode()) for it in video.demux(subtitles=0) if it.size]
    assert copied == CUES
    assert "left out: 1 (subtitle, dvdsub)" in transcode(clip, tmp_path / "out.mp4").warnings[0]
    assert "cannot hold the chapters" in transcode(clip, tmp_path / "out.avi").warnings[0]


def test_matroska_keeps_its_attachments(tmp_path):
    def attach(video):
        video.container.add_attachment("font.ttf", "font/ttf", b"glyphs")

    transcode(write_clip(tmp_path / "in.mkv", 2, configure=attach), tmp_path / "out.mkv")
    with av.open(tmp_path / "out.mkv") as video:
        assert [(it.name, it.data) for it in video.streams.attachments] == [("font.ttf", b"glyphs")]


@pytest.mark.parametrize("suffix", [".mp4", ".mov"])
@pytest.mark.parametrize("kind", [b"gpmd", b"camm", b"mebx"])
def test_a_data_track_keeps_its_samples_and_its_description(tmp_path, suffix, kind):
    described = DataTrack(b"meta", box(kind, bytes(7), b"\1", box(b"keys", bytes(range(250)) * 2)))
    finisher, target = Finisher(), tmp_path / f"out{suffix}"

    def add_track(output):
        output.streams[0].metadata["handler_name"] = "Gyro"  # The copy takes this name.
        return described.add_copy(output.streams[0], output, finisher)

    samples = [(start, start + 800, b"%d" % start) for start in range(0, 4000, 800)]
    finisher.apply(clip := remux(tmp_path / "in.mov", add_track, samples))
    assert transcode(clip, target, **TRIM).warnings == []
    assert describe_tracks(str(target))[1] == described
    with av.open(target) as video:
        assert video.streams.data[0].metadata["handler_name"] == "Gyro"
        copied = [(*span(it), bytes(it)) for it in video.demux(data=0) if it.size]
    assert copied == [(0, 600, b"800"), (600, 1400, b"1600"), (1400, 2000, b"2400")]
    assert "left out: 1 (data, Gyro)" in transcode(clip, tmp_path / "out.mkv").warnings[0]


@given(st.binary(max_size=60), st.integers(0, 40))
def test_boxes_stay_within_any_file(junk, size):
    data = size.to_bytes(4) + junk
    for found in children(io.BytesIO(data)):
        assert found.start + 8 <= found.body <= found.end <= len(data)


@pytest.mark.parametrize("suffix", [".mp4", ".mov"])
@pytest.mark.parametrize("origin", [".mov", ".mkv"])
def test_a_phones_tags_carry_over_and_its_dates_move(tmp_path, origin, suffix):
    options = {"movflags": "use_metadata_tags"} if origin == ".mov" else {}
    clip = write_clip(tmp_path / f"in{origin}", metadata=PHONE, container_options=options)
    source, target = VideoSource(str(clip), start=TRIM["start"]), tmp_path / f"out{suffix}"
    with VideoWriter(target, size=SIZE, encoding=Encoding(), source=source, stamp="abc") as writer:
        for frame in source.frames():
            writer.write(writer.prepare(frame.pixels), frame.number)
    with av.open(target) as video:
        assert {key: video.metadata.get(key) for key in PHONE} == PHONE | {
            "com.apple.quicktime.creationdate": "2024-05-02T00:00:00+0200",
            "creation_time": "2024-05-01T22:00:00.000000Z",
        }
    assert read_stamp(target) == "abc"
    with target.open("rb") as file:
        assert find(file, "moov/meta/keys")


def test_an_iphones_tags_and_data_tracks_carry_over(tmp_path, data):
    clip, target = data / "files/iphone_vertical.mov", tmp_path / "out.mov"
    assert transcode(clip, target, end=Position(2, "frames")).warnings == []
    with av.open(target) as video:
        assert video.metadata["com.apple.quicktime.model"] == "iPhone XR"
    before, after = describe_tracks(str(clip)), describe_tracks(str(target))
    assert [after[index] for index in (2, 3, 4)] == [before[index] for index in (2, 3, 4)]


def test_an_excerpt_ends_with_its_last_frame(tmp_path):
    source = VideoSource(str(write_clip(tmp_path / "in.mp4", 60, audio=["aac"])))
    target = tmp_path / "out.mp4"
    with VideoWriter(target, size=SIZE, encoding=Encoding(), source=source, excerpt=True) as writer:
        for frame in list(source.frames())[10:20]:
            writer.write(writer.prepare(frame.pixels), frame.number)
    with av.open(target) as video:
        assert (len(video.streams), video.duration / 1e6) == (2, pytest.approx(0.4, abs=0.05))


@pytest.mark.parametrize(
    ("text", "frames", "rate", "later"),
    [
        ("23:59:59:24", 1, 25, "00:00:00:00"),
        ("00:00:59:29", 1, NTSC, "00:01:00:00"),
        ("00:00:59;29", 1, NTSC, "00:01:00;02"),
        ("00:09:59;29", 1, NTSC, "00:10:00;00"),
        ("00:00:59;59", 1, 2 * NTSC, "00:01:00;04"),
        ("01:00:00;00", 107_892, NTSC, "02:00:00;00"),
        ("noon", 1, 25, None),
    ],
)
def test_timecode_counts_as_smpte_does(text, frames, rate, later):
    assert later_timecode(text, frames, rate) == later


@given(st.integers(0, 10**6), st.integers(0, 10**6))
def test_drop_frame_timecode_adds_up(first, second):
    halfway = later_timecode("00:00:00;00", first, NTSC)
    assert later_timecode(halfway, second, NTSC) == later_timecode(
        "00:00:00;00", first + second, NTSC
    )


@pytest.mark.parametrize(
    "text", ["2024", "2024-05-01", "0000-00-00 00:00:00", "9999-12-31T23:59:59Z"]
)
def test_a_date_that_cannot_move_stays(text):
    assert later_moment(text, 5) == text
