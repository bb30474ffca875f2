import csv
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from tgrasta_cli.errors import InputError, OutputError
from tgrasta_cli.media.tables.cells import guard, readings, unguard
from tgrasta_cli.media.tables.transforms import (
    SavedTransforms,
    TransformRow,
    TransformWriter,
    read_transforms,
)
from tgrasta_cli.media.tables.windows import Windows
from tgrasta_cli.media.text import read_text

VERSION_1 = Path(__file__).parents[1] / "fixtures" / "transforms-v1.csv"
CLEAN = VERSION_1.read_text(encoding="utf-8")
MATRIX = np.array([[1 / 3, 0, 1e-17], [0.1, 2, -1234.5], [0, 0, 1]])


@pytest.fixture
def path(tmp_path):
    return tmp_path / "table.csv"


def write(path, names, *, first=1):
    with TransformWriter(path, keep=first - 1) as writer:
        for number, name in enumerate(names, start=first):
            writer.add(TransformRow(number, name, None, "ok", MATRIX))


def plain(path):
    return [(r.number, r.name, r.time, r.status, r.matrix.tolist()) for r in read_transforms(path)]


def windows(path, rows, header="name,x,y,width,height"):
    path.write_text(f"{header}\n{rows}", encoding="utf-8")
    return Windows(path)


def test_version_1_still_opens():
    assert plain(VERSION_1) == [
        (1, "000001", 0.0, "ok", np.eye(3).tolist()),
        (2, "=1+1", 0.04, "failed", [[1.001, -0.02, 3.5], [0.02, 1.001, -12.25], [1e-06, 0, 1]]),
        (3, "Über 图", None, "cut", [[2, 0, 1234.5], [0, 2, 0], [0, 0, 1]]),
    ]


def test_names_stay_text_and_matrices_keep_every_digit(path):
    names = ["=1+1", "@a", "-b", "'=c", "'d", " e ", 'f,"g"', "h\ni", "007"]
    write(path, names)
    with path.open(newline="", encoding="utf-8") as file:
        assert not any(row["name"][0] in "=+-@" for row in csv.DictReader(file))
    rows = list(read_transforms(path))
    assert [row.name for row in rows] == names
    assert_array_equal(rows[0].matrix, MATRIX)


@given(st.text("'=+-@ \ta"))
def test_guarding_can_be_undone(text):
    assert unguard(guard(text)) == text
    assert not guard(text).startswith(tuple("=+-@\t "))


@given(st.floats(allow_nan=False, allow_infinity=False))
def test_any_float_is_read_with_either_mark(value):
    assert readings(repr(value))["."] == readings(repr(value).replace(".", ","))[","] == value


def test_resuming_drops_what_followed_the_checkpoint(path, tmp_path):
    write(path, ["a\nb", "c", "stale"])
    path.write_bytes(path.read_bytes() + b"4,half a ro")
    write(path, ["d"], first=3)
    write(tmp_path / "whole.csv", ["a\nb", "c", "d"])
    assert path.read_bytes() == (tmp_path / "whole.csv").read_bytes()
    with pytest.raises(OutputError, match="cannot be carried on"):
        write(path, ["e"], first=5)


RESAVED = {
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace("\n", "\r\n").encode("utf-16"),
    "unmarked utf-16": CLEAN.encode("utf-16-le"),
    "old mac": CLEAN.replace("\n", "\r").encode(),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ",").encode(),
    "thousands": CLEAN.replace("1234.5", '"1,234.5"').encode(),
    "tabs": CLEAN.replace(",", "\t").encode(),
    "spaces": CLEAN.replace(",", ", ").encode(),
    "capitals": CLEAN.replace("frame", "Frame").replace(",h", ",H").replace("ok", "OK").encode(),
    "title and blanks": ('Run "7, Monday\n\n' + CLEAN.replace("\n", ",,\n,,,\n\n")).encode(),
}


@pytest.mark.parametrize("variant", RESAVED)
def test_a_resaved_table_reads_like_the_clean_one(path, variant):
    path.write_bytes(RESAVED[variant])
    assert plain(path) == plain(VERSION_1)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("3.5", "nan", "line 3: h02 is 'nan'"),
        ("3.5", "1e999", "line 3: h02 is '1e999'"),
        ("3.5", "", "line 3: h02 is empty"),
        ("3.5", "3,5", "line 3: there are 14 cells"),
        ("3.5", '"3,500"', "line 3: h02 is 3,500, which could be 3500 or 3.5"),
        ("cut,2.0", "cut,0", "line 4: the matrix is singular"),
        ("\n3,", "\n2,", "line 4: frame 2 is also on line 3"),
        ("\n1,", "\n0,", "line 2: .*counted from 1"),
        (",h22", "", "no column called h22"),
        (CLEAN[CLEAN.index("\n") :], "", "no rows"),
    ],
    ids=lambda text: text[:12],
)
def test_a_bad_table_names_line_and_cause(path, old, new, message):
    path.write_text(CLEAN.replace(old, new), encoding="utf-8")
    with pytest.raises(InputError, match=message):
        plain(path)


@pytest.mark.parametrize(
    ("data", "message"),
    [("a\r\né".encode("cp1252"), "line 2.*UTF-8"), (b"PK\3\4\0\0", "not a text")],
)
def test_an_unknown_encoding_is_not_guessed(path, data, message):
    path.write_bytes(data)
    with pytest.raises(InputError, match=message):
        read_text(path)


def test_rows_go_by_name_for_the_same_images_and_by_number_for_others(path):
    write(path, ["red_a", "red_b", "17"])
    assert SavedTransforms(path, ["red_b", "0017"]).row_for(2, "0017").number == 3
    assert SavedTransforms(path, ["blue_a", "blue_b"]).row_for(2, "blue_b").name == "red_b"
    assert SavedTransforms(path).row_for(1, "000001").name == "red_a"
    with pytest.raises(InputError, match="no row for new"):
        SavedTransforms(path, ["new", "red_a"]).row_for(1, "new")
    with pytest.raises(InputError, match="no row for frame 4"):
        SavedTransforms(path).row_for(4, "000004")


def test_a_videos_table_fits_its_frames_saved_from_zero(path):
    write(path, ["000001", "000002"])
    assert SavedTransforms(path, ["0", "1"]).row_for(2, "1").number == 2


@pytest.mark.parametrize("written", ["007", "007.png", "007.PNG", "7", r"C:\faces\007.png"])
def test_a_window_is_found_however_its_name_is_written(path, written):
    table = windows(path, f"{written},1,2.5,30,40\nother,0,0,5,5")
    assert table.box_for("007", Path("faces/007.png")) == table.box_for("007") == (1, 2.5, 30, 40)


def test_windows_tell_apart_images_of_one_stem(path):
    table = windows(path, "a.jpg,1,0,5,5\nx/a.png,2,0,5,5\ny/a.png,3,0,5,5")
    files = {"a": "in/a.jpg", "a_png": "in/x/a.png", "a_png_2": "in/y/a.png"}
    assert [table.box_for(name, Path(file)).x for name, file in files.items()] == [1, 2, 3]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("b,0,0,5,5", "no row for a"),
        ("a,0,0,5,5\na,9,0,5,5", "lines 2 and 3"),
        ("a,0.1,0.1,0.5,0.5", "line 2: .*in pixels"),
        (",0,0,5,5", "line 2: name is empty"),
    ],
)
def test_bad_windows_are_explained(path, rows, message):
    with pytest.raises(InputError, match=message):
        windows(path, rows).box_for("a")


@pytest.mark.parametrize("later", ["c,1,2,30,40,", 'c,1,2,30,40,"blurred'])
def test_an_unclosed_quote_is_refused_on_its_own_line(path, later):
    rows = f'a,1,2,30,40,\nb,1,2,30,40,"dark\n{later}\nd,1,2,30,40,\n'
    with pytest.raises(InputError, match="line 3: a quotation mark is never closed"):
        windows(path, rows, "name,x,y,width,height,note")


def test_a_quoted_cell_may_hold_several_lines(path):
    table = windows(
        path, 'a,1,2,30,40,"dark,\nand soft"\nb,5,6,7,8,\n', "name,x,y,width,height,note"
    )
    assert table.boxes == [(1, 2, 30, 40), (5, 6, 7, 8)]
