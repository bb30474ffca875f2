from pathlib import Path

import numpy as np
import PIL.Image
import PIL.ImageCms
import pytest
from PIL.ExifTags import GPS, IFD, Base

from tests.pipeline.scenes import summary

PROFILE = PIL.ImageCms.ImageCmsProfile(PIL.ImageCms.createProfile("sRGB")).tobytes()


def shoot(frames, suffix, mode="RGB", **options):
    """Photos taken with the camera on its side."""
    Path("photos").mkdir()
    for number, frame in enumerate(frames[:3], 1):
        exif = PIL.Image.Exif()
        exif.update({Base.Make: "Acme", Base.Software: "v2", Base.Orientation: 6})
        exif[IFD.Exif] = {
            Base.DateTimeOriginal: f"2024:05:0{number} 10:00:00",
            Base.ExposureTime: 0.004,
            Base.ExifImageWidth: 96,
        }
        exif[IFD.GPSInfo] = {GPS.GPSLatitudeRef: "N", GPS.GPSLatitude: (51.0, 30.0, 2.5)}
        picture = PIL.Image.fromarray(np.rot90(frame)).convert(mode)
        saved = {"exif": exif.tobytes(), "icc_profile": PROFILE} | options
        picture.save(f"photos/{number}.{suffix}", **saved)


@pytest.mark.parametrize(
    ("given", "made"),
    [
        *(("jpg", made) for made in ("jpg", "png", "tif")),
        *((given, "jpg") for given in ("png", "tif", "webp", "avif")),
    ],
)
def test_exif_and_the_profile_are_kept_and_fit_the_new_picture(tgrasta, still, given, made):
    shoot(still.frames, given)
    tgrasta(f"align photos -o out --crop auto --format {made}")
    with PIL.Image.open(f"out/aligned/2.{made}") as picture:
        exif, (width, height) = picture.getexif(), picture.size
        settings, place = exif.get_ifd(IFD.Exif), exif.get_ifd(IFD.GPSInfo)
        assert picture.info["icc_profile"] == PROFILE
    assert [width, height] == summary("out")["size"]
    assert width > height
    assert (exif[Base.Make], exif.get(Base.Orientation, 1)) == ("Acme", 1)
    assert settings[Base.DateTimeOriginal] == "2024:05:02 10:00:00"
    assert (settings[Base.ExposureTime], settings[Base.ExifImageWidth]) == (0.004, width)
    assert place[GPS.GPSLatitude] == (51, 30, 2.5)


def test_a_profile_too_long_for_one_jpeg_segment_is_kept(tgrasta, still):
    shoot(still.frames, "jpg", icc_profile=(long := PROFILE + bytes(150_000)))
    tgrasta("align photos -o out --format jpg")
    with PIL.Image.open("out/aligned/1.jpg") as picture:
        assert picture.info["icc_profile"] == long


def test_masks_get_no_metadata(tgrasta, still):
    shoot(still.frames, "jpg")
    tgrasta("separate photos -o out")
    for layer in ("aligned", "background", "mask"):
        with PIL.Image.open(f"out/{layer}/1.png") as picture:
            assert ("icc_profile" in picture.info) == bool(picture.getexif()) == (layer != "mask")


def test_a_profile_of_another_colour_space_is_dropped(tgrasta, still):
    shoot(still.frames, "jpg", "CMYK", icc_profile=PROFILE.replace(b"RGB ", b"CMYK", 1))
    tgrasta("align photos -o out")
    with PIL.Image.open("out/aligned/1.png") as picture:
        assert "icc_profile" not in picture.info


@pytest.mark.parametrize("made", ["jpg", "png", "tif"])
def test_damaged_metadata_loses_no_picture(tgrasta, still, made):
    shoot(still.frames, "jpg", exif=b"Exif\0\0II*\0\xff\xff\xff\x7f", icc_profile=PROFILE[:99])
    tgrasta(f"align photos -o out --format {made}")
    with PIL.Image.open(f"out/aligned/1.{made}") as picture:
        assert np.std(picture) > 10
