import tracemalloc
from pathlib import Path

import cv2
import numpy as np
import pytest
import tifffile
from numpy.testing import assert_allclose, assert_array_equal

from tests.pipeline.scenes import column, summary, write_images, write_video
from tests.tracking.cells import drifted, field
from tgrasta_cli.media.stills import stack_form
from tgrasta_cli.media.tables.transforms import read_transforms

OFFSETS = np.array([(0, 0), (3, -2), (-4, 1), (2, 5), (-1, -4)])
# T, Z, C, Y, X. Every plane shows other cells.
PLANES = [[drifted(field(3 * z + c, 96), OFFSETS) for c in range(3)] for z in range(2)]
STACK = np.uint16(100 + 100 * np.moveaxis(PLANES, 2, 0))
ALIGN = "align in.tif -o out --transform translation"
STILL = "align in.tif -o out --transform none --format stack"


def arranged(axes):
    """The stack with these axes. Of any other, it has the first plane."""
    kept = [name for name in "TZC" if name in axes]
    part = STACK[tuple(slice(None) if name in axes else 0 for name in "TZC")]
    return part.transpose([*map(kept.index, axes), len(axes), len(axes) + 1])


def save(kind, axes, stack=None, notes=None, **options):
    stack = arranged(axes) if stack is None else stack
    options = {"photometric": "minisblack"} | ({kind: True} if kind != "shaped" else {}) | options
    tifffile.imwrite("in.tif", stack, metadata={"axes": f"{axes}YX", **(notes or {})}, **options)


def result():
    return tifffile.imread("out/aligned.tif")


def assert_steady(stack, given, axis=0):
    """Every plane holds still, and shows its own cells."""
    inner, before = (np.float32(it[..., 8:-8, 8:-8]) for it in (stack, given))
    assert inner.std(axis).mean() < 0.1 * before.std(axis).mean()
    assert np.corrcoef(inner.take(0, axis).ravel(), before.take(0, axis).ravel())[0, 1] > 0.95


@pytest.mark.parametrize(
    ("kind", "axes"),
    [
        *(("imagej", axes) for axes in ("TZC", "TC", "TZ", "T")),
        *(("ome", axes) for axes in ("TZC", "TCZ", "CZT", "T")),
        *(("shaped", axes) for axes in ("TC", "CTZ")),
    ],
)
def test_one_transform_moves_every_plane_of_a_time_point(tgrasta, kind, axes):
    save(kind, axes)
    assert "5 aligned frames" in tgrasta(f"{ALIGN} --format stack").stderr
    with tifffile.TiffFile("out/aligned.tif") as file:
        series = file.series[0]
        assert (series.kind, series.axes, series.dtype) == (kind, f"{axes}YX", np.uint16)
    assert_steady(result(), arranged(axes), axes.index("T"))
    assert summary("out")["warnings"] == []


def test_without_times_the_slices_are_aligned(tgrasta):
    save("imagej", "ZC", arranged("TC"))
    tgrasta(f"{ALIGN} --format stack")
    assert_steady(result(), arranged("TC"))


def test_unnamed_axes_are_frames_and_channels(tgrasta):
    tifffile.imwrite("in.tif", arranged("TZ"), photometric="minisblack")
    tgrasta(f"{ALIGN} --format stack --channel 2")
    assert_steady(result(), arranged("TZ"))


def test_imagej_keeps_its_scale_and_display(tgrasta):
    tables = [np.tile(np.arange(256, dtype=np.uint8) // k, (3, 1)) for k in (1, 2, 3)]
    notes = {"unit": "\\u00B5m", "spacing": 0.7, "finterval": 2.5, "mode": "composite"}
    notes |= {"Ranges": (0.0, 9.0) * 3, "Info": "Lens: 40× é", "Labels": list(map(str, range(30)))}
    save("imagej", "TZC", notes=notes | {"LUTs": tables}, resolution=(2.5, 4))
    tgrasta(f"{STILL} --start 2 --end 4")
    with tifffile.TiffFile("out/aligned.tif") as file:
        kept = file.imagej_metadata
        assert file.pages[0].resolution == (2.5, 4)
    assert kept.items() >= (notes | {"Labels": notes["Labels"][6:24], "frames": 3}).items()
    assert_array_equal(kept["LUTs"], tables)
    assert_array_equal(result(), STACK[1:4], strict=True)


def test_ome_keeps_its_description_and_tells_imagej_too(tgrasta):
    notes = {"PhysicalSizeX": 250, "PhysicalSizeXUnit": "nm", "PhysicalSizeY": 0.25}
    notes |= {"TimeIncrement": 2, "TimeIncrementUnit": "min", "Plane": {"DeltaT": [*range(15)]}}
    save("ome", "TC", notes=notes | {"Channel": {"Name": ["DAPI", "GFP", "β"]}})
    tgrasta(f"{STILL} --start 4 --size 48x48")
    with tifffile.TiffFile("out/aligned.tif") as file:
        pixels = tifffile.xml2dict(file.ome_metadata)["OME"]["Image"]["Pixels"]
        imagej, resolution = file.imagej_metadata, file.pages[0].resolution
    assert (pixels["SizeT"], pixels["SizeX"], pixels["PhysicalSizeX"]) == (2, 48, 500)
    assert [channel["Name"] for channel in pixels["Channel"]] == ["DAPI", "GFP", "β"]
    assert [(it["TheT"], it["DeltaT"]) for it in pixels["Plane"]][::3] == [(0, 9), (1, 12)]
    assert (imagej["frames"], imagej["channels"], imagej["finterval"]) == (2, 3, 120)
    assert (resolution, result().shape) == ((2, 2), (2, 3, 48, 48))


def test_only_the_first_series_is_read_and_that_is_said(tgrasta):
    with tifffile.TiffWriter("in.tif", ome=True) as file:
        for stack in (STACK[:, 0, 0], STACK[:, 1, 1]):
            file.write(stack, metadata={"axes": "TYX"})
    assert "holds 2 series" in tgrasta(STILL).stderr
    assert_array_equal(result(), STACK[:, 0, 0])


def test_one_file_of_an_ome_set_gives_its_own_planes(tgrasta):
    files = "".join(
        f'<TiffData FirstC="{c}" FirstT="{t}" IFD="{t}" PlaneCount="1">'
        f'<UUID FileName="{name}.tif">urn:uuid:{name}</UUID></TiffData>'
        for c, name in enumerate(["other", "in"])
        for t in range(5)
    )
    for c, name in enumerate(["other", "in"]):
        xml = (
            f'<?xml version="1.0"?><OME xmlns="urn:ome" UUID="urn:uuid:{name}"><Image><Pixels '
            'DimensionOrder="XYZCT" Type="uint16" SizeX="96" SizeY="96" SizeZ="1" SizeC="2" '
            f'SizeT="5" TimeIncrement="3">{files}</Pixels></Image></OME>'
        )
        tifffile.imwrite(f"{name}.tif", STACK[:, 0, c], description=xml, metadata=None)
    tgrasta(STILL)
    assert_array_equal(result(), STACK[:, 0, 1])
    with tifffile.TiffFile("out/aligned.tif") as file:
        assert file.imagej_metadata["finterval"] == 3


@pytest.mark.parametrize(
    ("kind", "dtype"),
    [("imagej", "u1"), ("imagej", "f4"), ("ome", "i2"), ("ome", "u4"), ("shaped", "f8")],
)
def test_the_type_is_kept(tgrasta, kind, dtype):
    stack = arranged("TC").astype(dtype) - (150 if dtype == "i2" else 0)
    save(kind, "TC", stack, byteorder=">")
    tgrasta(STILL)
    assert_array_equal(result(), stack, strict=True)


@pytest.mark.parametrize("photometric", ["palette", "miniswhite"])
def test_a_lookup_table_leaves_the_counts_alone(tgrasta, photometric):
    table = np.outer([0, 257, 0], range(256)).astype(np.uint16)
    stack = np.uint8(arranged("T"))
    options = {"colormap": table} if photometric == "palette" else {}
    save("imagej", "T", stack, photometric=photometric, **options)
    tgrasta(STILL)
    assert_array_equal(result(), stack, strict=True)
    with tifffile.TiffFile("in.tif") as given, tifffile.TiffFile("out/aligned.tif") as made:
        assert made.pages[0].photometric == given.pages[0].photometric
        assert_array_equal(made.pages[0].colormap, given.pages[0].colormap)


@pytest.mark.parametrize("kind", ["imagej", "ome"])
def test_a_stack_past_4_gb_takes_the_form_that_its_readers_know(tgrasta, monkeypatch, kind):
    monkeypatch.setattr(stack_form, "_CLASSIC_BYTES", 1000)
    save(kind, "TZC")
    tgrasta(STILL)
    assert_array_equal(result(), STACK)
    with tifffile.TiffFile("out/aligned.tif") as file:
        assert (file.is_bigtiff, len(file.pages)) == ((True, 30) if kind == "ome" else (False, 1))


@pytest.mark.parametrize("kind", ["imagej", "ome"])
def test_a_stack_is_never_held_or_mapped_whole(tgrasta, monkeypatch, kind):
    stack = np.tile(STACK, (1, 4, 1, 4, 4))
    save(kind, "TZC", stack, truncate=kind == "imagej")
    tgrasta(f"{STILL} --end 1")  # Loads the kernels.
    monkeypatch.setattr(np, "memmap", None)
    tracemalloc.start()
    try:
        tgrasta(f"{STILL} -f --threads 1")
        assert tracemalloc.get_traced_memory()[1] < stack.nbytes / 2
    finally:
        tracemalloc.stop()


def test_a_damaged_time_point_is_black_and_the_rest_keep_their_places(tgrasta):
    save("ome", "TC", compression="zlib")
    with tifffile.TiffFile("in.tif") as file:
        offset = file.pages[7].dataoffsets[0]
    with Path("in.tif").open("r+b") as file:
        file.seek(offset)
        file.write(bytes(50))
    assert "Frame 3 was left out" in tgrasta(f"{STILL} --channel 1", 3).stderr
    assert_array_equal(result(), arranged("TC") * (np.arange(5) != 2)[:, None, None, None])
    assert column("out", "frame") == ["1", "2", "4", "5"]


@pytest.mark.parametrize("layout", ["contig", "separate"])
@pytest.mark.parametrize("channels", [2, 3])
def test_channels_that_share_a_page_keep_their_number_and_name(tgrasta, layout, channels):
    stack, axes = arranged("TC")[:, :channels], "TCYX"
    if layout == "contig":
        stack, axes = np.moveaxis(stack, 1, -1), "TYXC"
    options = {"photometric": "minisblack", "planarconfig": layout}
    tifffile.imwrite("in.tif", stack, metadata={"axes": axes}, **options)
    tgrasta(STILL)
    assert_array_equal(result(), stack, strict=True)
    with tifffile.TiffFile("out/aligned.tif") as file:
        assert file.series[0].axes == axes


def test_the_cause_of_an_unreadable_page_is_named(tgrasta):
    stack = np.zeros((3, 16, 16, 5), np.uint8)
    tifffile.imwrite("in.tif", stack, photometric="minisblack", planarconfig="contig")
    assert "has more channels than" in tgrasta(STILL, 1).stderr


@pytest.mark.parametrize("dtype", ["u1", "u2", "i4"])
def test_labels_are_not_mixed_but_the_picture_beside_them_is_interpolated(tgrasta, dtype):
    cells = np.uint8(200 * drifted(field(0, 96), OFFSETS * 0.7))
    labels = [7 * cv2.connectedComponents(np.uint8(it > 60))[1] for it in cells]
    save("shaped", "TC", np.stack([cells, labels], 1).astype(dtype))
    tgrasta(f"{ALIGN} --format stack")
    for moved, given in zip(result()[:, 1], labels, strict=True):
        assert np.isin(moved, given).all()
    assert_steady(result()[:, 0], cells)


def shifts():
    found = np.array([row.matrix[:2, 2] for row in read_transforms(Path("out/transforms.csv"))])
    return found[0] - found


@pytest.mark.parametrize("rgb", [False, True])
@pytest.mark.parametrize(("channel", "moves"), [(1, OFFSETS), (3, OFFSETS[0] * OFFSETS)])
def test_the_chosen_channel_alone_decides(tgrasta, rgb, channel, moves):
    stack = np.uint8(arranged("TC"))
    stack[:, 1:] = stack[0, 1:]
    if rgb:
        stack = np.moveaxis(stack, 1, -1)
        tifffile.imwrite("in.tif", stack, imagej=True, metadata={"axes": "TYXS"})
    else:
        save("imagej", "TC", stack)
    tgrasta(f"{ALIGN} --format stack --channel {channel}")
    assert_allclose(shifts(), moves, atol=0.05)
    assert result().shape == stack.shape


def test_a_colour_video_is_aligned_on_one_channel_and_written_whole(tgrasta, still):
    write_video("clip.mp4", still.frames[:4])
    tgrasta("align clip.mp4 -o out --channel 2 --format stack")
    with tifffile.TiffFile("out/aligned.tif") as file:
        assert (file.series[0].axes, file.series[0].shape) == ("TYXS", (4, 96, 128, 3))
        assert 0 < file.imagej_metadata["finterval"] < 1
    assert np.float32(result()[:, 12:-12, 12:-12]).std(axis=0).mean() < 4


def test_images_make_a_stack_unless_they_differ_in_depth(tgrasta):
    write_images("photos", arranged("T"))
    line = "align photos -o out -f --transform none --format stack"
    tgrasta(line)
    assert_array_equal(result(), arranged("T"), strict=True)
    write_images("photos", np.uint8(arranged("T")[:1]), names=["z"])
    assert "Frame 6 of photos differs in depth" in tgrasta(line, 1).stderr


def test_as_images_each_plane_has_a_file(tgrasta):
    save("imagej", "TZC")
    tgrasta("align in.tif -o out --transform none")
    assert len(list(Path("out/aligned").iterdir())) == 30
    assert_array_equal(tifffile.imread("out/aligned/000004_z2_c1.tif"), STACK[3, 1, 0])


def test_what_cannot_be_done_for_a_hyperstack_is_said(tgrasta):
    save("imagej", "TC")
    assert "has channels 1 to 3" in tgrasta(f"{ALIGN} --channel 4", 1).stderr
    assert "Use --border replicate" in tgrasta(f"{ALIGN} --border background", 2).stderr
    said = tgrasta("stabilize in.tif").stderr
    assert "3 slices or channels, which were merged" in said
    assert "nearly black" in said


def test_an_expanded_canvas_holds_every_frame_in_one_set_of_coordinates(tgrasta):
    dish = np.uint16(100 + 4000 * field(0, 240))
    places = [(12 * step, 90 - 9 * step) for step in range(11)]
    save("imagej", "T", np.array([dish[y : y + 96, x : x + 96] for x, y in places]))
    said = tgrasta(f"{ALIGN} --format stack --crop expand").stderr
    assert "leaves the view" not in said
    assert summary("out")["size"] == [216, 186]
    for picture, (x, y) in zip(result(), places, strict=True):
        assert np.count_nonzero(picture) == 96 * 96
        part = np.s_[y + 2 : y + 94, x + 2 : x + 94]
        assert np.corrcoef(picture[part].ravel(), dish[part].ravel())[0, 1] > 0.98
    tgrasta("align in.tif -o again --format stack --use-transforms out/transforms.csv")
    assert_array_equal(tifffile.imread("again/aligned.tif"), result())
