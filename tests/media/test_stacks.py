import numpy as np
import PIL.Image
import pytest
import tifffile
from numpy.testing import assert_allclose, assert_array_equal

from tgrasta_cli.errors import InputError
from tgrasta_cli.media.inputs import open_source
from tgrasta_cli.media.kinds import is_image_file
from tgrasta_cli.media.stills.writer import default_format
from tgrasta_cli.settings import Position

PAGES = np.random.default_rng(0).integers(0, 65535, (6, 20, 30), np.uint16)
COLOURS = [(255, 0, 0), (0, 255, 0), (0, 0, 255), (9, 9, 9)]


def save_with_pillow(path, arrays, **options):
    first, *rest = map(PIL.Image.fromarray, arrays)
    first.save(path, save_all=True, append_images=rest, **options)


def animation(path, **options):
    arrays = [np.full((20, 30, 3), colour, np.uint8) for colour in COLOURS]
    save_with_pillow(path, arrays, duration=[40, 200, 60, 100], lossless=True, **options)
    return path


STACKS = {
    "plain": lambda path: tifffile.imwrite(path, PAGES),
    "deflate": lambda path: tifffile.imwrite(path, PAGES, compression="zlib", predictor=True),
    "big": lambda path: tifffile.imwrite(path, PAGES, bigtiff=True),
    "imagej": lambda path: tifffile.imwrite(path, PAGES, imagej=True, metadata={"axes": "TYX"}),
    "lzw": lambda path: save_with_pillow(path, PAGES, compression="tiff_lzw"),
}


@pytest.mark.parametrize("kind", STACKS)
def test_a_stack_gives_its_pages(tmp_path, kind):
    STACKS[kind](path := tmp_path / "a 图.TIF")
    source = open_source((str(path),), start=Position(2, "frames"))
    frames = list(source.frames())
    assert_array_equal(np.stack([frame.pixels for frame in frames]), PAGES[1:], strict=True)
    assert (frames[0].name, frames[0].time) == ("000002", None)
    assert (source.losses, source.warnings, default_format(source)) == ([], [], "tif")
    assert not is_image_file(path)


@pytest.mark.parametrize("kind", STACKS)
@pytest.mark.parametrize("share", [0.3, 0.6, 0.9])
def test_a_cut_stack_gives_only_true_pages_and_a_loss(tmp_path, capfd, kind, share):
    STACKS[kind](path := tmp_path / "a.tif")
    path.write_bytes(path.read_bytes()[: int(path.stat().st_size * share)])
    source = open_source((str(path),))
    for frame in source.frames():
        assert_array_equal(frame.pixels, PAGES[frame.number - 1])
    assert "a.tif" in source.losses[0]
    assert capfd.readouterr().err == ""


@pytest.mark.parametrize("byteorder", "<>")
def test_an_imagej_stack_needs_no_list_of_pages(tmp_path, byteorder):
    options = {"imagej": True, "truncate": True, "metadata": {"axes": "TYX"}}
    tifffile.imwrite(path := tmp_path / "a.tif", PAGES, byteorder=byteorder, **options)
    for pages, losses in [(6, 0), (5, 1)]:
        source = open_source((str(path),))
        read = np.stack([frame.pixels for frame in source.frames()])
        assert_array_equal(read, PAGES[:pages], strict=True)
        assert len(source.losses) == losses
        path.write_bytes(path.read_bytes()[:-100])


def test_a_thumbnail_does_not_make_a_stack(tmp_path):
    with tifffile.TiffWriter(path := tmp_path / "photo.tif") as tiff:
        tiff.write(PAGES[0, :4, :6], subfiletype=1)
        tiff.write(PAGES[0])
    assert is_image_file(path)
    (frame,) = open_source((str(path),)).frames()
    assert_array_equal(frame.pixels, PAGES[0])


def test_a_hyperstack_cut_within_a_time_point_gives_the_whole_ones(tmp_path):
    options = {"imagej": True, "truncate": True, "metadata": {"axes": "TCYX"}}
    tifffile.imwrite(path := tmp_path / "a.tif", PAGES.reshape(3, 2, 20, 30), **options)
    path.write_bytes(path.read_bytes()[:-100])
    source = open_source((str(path),))
    source.channel = 1
    assert_array_equal([frame.pixels for frame in source.frames()], PAGES[[1, 3]])
    assert "followed frame 2" in source.losses[0]


def test_merged_channels_count_alike_whatever_their_gain(tmp_path):
    def merged(gain):
        stack = np.float32(PAGES.reshape(3, 2, 20, 30)) * np.float32([[[1]], [[gain]]])
        tifffile.imwrite(tmp_path / "a.tif", stack, imagej=True, metadata={"axes": "TCYX"})
        pixels = next(open_source((str(tmp_path / "a.tif"),)).frames()).pixels
        return pixels / pixels.mean()

    assert_allclose(merged(1e-3), merged(1), rtol=1e-4)


def test_a_stack_in_a_folder_is_not_taken_for_its_first_page(tmp_path):
    STACKS["plain"](tmp_path / "a.tif")
    with pytest.raises(InputError, match=r"a\.tif holds several frames"):
        list(open_source((str(tmp_path),)).frames())


@pytest.mark.parametrize("suffix", [".gif", ".png", ".webp"])
def test_an_animation_keeps_its_colours_and_times(tmp_path, suffix):
    source = open_source((str(animation(tmp_path / f"a{suffix}")),))
    frames = list(source.frames())
    assert [tuple(frame.pixels[0, 0, ::-1]) for frame in frames] == COLOURS
    assert [frame.time for frame in frames] == [0, 0.04, 0.24, 0.3]
    assert (source.fps, source.losses, default_format(source)) == (10, [], "png")


def test_an_animation_is_selected_by_its_own_times(tmp_path):
    source = open_source((str(animation(tmp_path / "a.gif")),), start=Position(0.1, "seconds"))
    assert [frame.number for frame in source.frames()] == [3, 4]


def test_a_gif_cut_anywhere_loses_no_frame_in_silence(tmp_path):
    data = animation(path := tmp_path / "a.gif").read_bytes()
    for length in range(len(data) // 2, len(data)):
        path.write_bytes(data[:length])
        source = open_source((str(path),))
        frames = list(source.frames())
        assert [tuple(frame.pixels[-1, -1, ::-1]) for frame in frames] == COLOURS[: len(frames)]
        assert source.losses
