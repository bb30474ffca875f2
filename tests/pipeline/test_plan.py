from pathlib import Path

import numpy as np
import pytest
import tifffile

from tgrasta_cli.errors import UsageError
from tgrasta_cli.pipeline.job import Job
from tgrasta_cli.pipeline.running.plan import plan
from tgrasta_cli.settings import Selection, Settings


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def request(inputs, output="{stem}.out", *, model=None, ignore=None, **paths):
    settings = Settings(
        model=model and Path(model), selection=Selection(ignore=ignore and Path(ignore))
    )
    paths = {name: Path(path) for name, path in {"output": output, **paths}.items()}
    return Job(command="align", inputs=tuple(inputs.split()), settings=settings, **paths)


def outline(jobs):
    return [(" ".join(job.inputs), str(job.output)) for job in jobs]


def test_stills_are_one_sequence_and_the_rest_a_job_each():
    Path("day.1").mkdir()
    tifffile.imwrite("stack.tif", np.zeros((5, 8, 8), np.uint8))
    assert outline(plan(request("x/a.mp4 night/1.PNG day.1 night/2.jpg stack.tif -"))) == [
        ("x/a.mp4", "a.out"),
        ("night/1.PNG night/2.jpg", "night.out"),
        ("day.1", "day.1.out"),
        ("stack.tif", "stack.out"),
        ("-", "stdin.out"),
    ]


def test_a_glob_of_one_image_writes_where_a_glob_of_many_does(tmp_path):
    (one,), (many,) = plan(request("1.png")), plan(request("1.png 2.png"))
    assert one.output == many.output == Path(f"{tmp_path.name}.out")


def test_stem_is_filled_into_every_path_and_other_braces_stay():
    (job,) = plan(
        request("a.mp4", "{x}/{stem}", model="{stem}.npz", ignore="{stem}.png", plot="{stem}.pdf")
    )
    paths = job.output, job.settings.model, job.settings.selection.ignore, job.plot
    assert list(map(str, paths)) == ["{x}/a", "a.npz", "a.png", "a.pdf"]


@pytest.mark.parametrize(
    ("wrong", "words"),
    [
        (request("a b", "out"), "{stem} in --output"),
        (request("a b", preview="p.gif"), "{stem} in --preview"),
        (request("a b", model="m.npz", save_model="n.npz"), "{stem} in --save-model"),
        (request("x/a.mp4 y/a.mov"), "would both be written to a.out"),
        (request("a.mp4 a.mp4"), "would both be written"),
        (request("a", "o.mp4", preview="./o.mp4"), "--output and --preview"),
        (request("a.mp4 a.out", "{stem}.o/../{stem}.out"), "would both be written"),
        (request("a.mp4 a.s.mp4", "{stem}.s.mp4"), "would replace a.s.mp4"),
        (request("old/aligned", "old"), "would replace old/aligned"),
        (request("a.mp4", "m.npz", model="m.npz"), "would replace m.npz"),
        (request("a.mp4", ignore="i.png", plot="i.png"), "would replace i.png"),
    ],
)
def test_jobs_that_would_do_harm_are_refused(wrong, words):
    with pytest.raises(UsageError, match=words):
        plan(wrong)


@pytest.mark.parametrize("link", [Path.symlink_to, Path.hardlink_to])
def test_an_input_is_known_through_a_link(link):
    Path("a.mp4").touch()
    link(Path("b.mp4"), "a.mp4")
    with pytest.raises(UsageError, match=r"would replace a\.mp4"):
        plan(request("a.mp4", "b.mp4"))


def test_a_model_chains_only_through_jobs_that_run_in_turn():
    chain = request("b a", model="m.npz", save_model="./m.npz")
    assert outline(plan(chain)) == [("b", "b.out"), ("a", "a.out")]
    with pytest.raises(UsageError, match="one after another"):
        plan(chain, in_turn=False)


def test_jobs_with_a_model_each_may_run_side_by_side():
    jobs = plan(request("a b", model="{stem}.npz", save_model="{stem}.npz"), in_turn=False)
    assert [str(job.save_model) for job in jobs] == ["a.npz", "b.npz"]


def test_standard_input_is_not_shared_out():
    with pytest.raises(UsageError, match="standard input"):
        plan(request("- a"), in_turn=False)
