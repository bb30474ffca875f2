"""Imports point down the list of layers, and `--help` loads nothing heavy."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

import tgrasta_cli

PACKAGE = Path(tgrasta_cli.__file__).parent
LAYERS = ["cli", "api", "pipeline", "visualization", "media"]
CORE = ["stabilization", "motion", "background", "tracking", "grasta", "geometry"]
LAYERS += CORE
LEAVES = ["settings", "arrays", "jit", "switch", "system", "errors"]
ORDER = LAYERS + LEAVES
FILE_LIBRARIES = {"av", "imageio", "PIL", "tifffile", "pathlib", "csv"}


def imports_of(part):
    """Each import in a layer, even one inside a function, as its file and its dotted name."""
    for path in [*PACKAGE.glob(f"{part}.py"), *PACKAGE.glob(f"{part}/**/*.py")]:
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                assert not getattr(node, "level", 0), f"{path} has a relative import"
                prefix = node.module.split(".") if isinstance(node, ast.ImportFrom) else []
                yield from ((path.name, prefix + alias.name.split(".")) for alias in node.names)


@pytest.mark.parametrize("part", ORDER)
def test_imports_point_down(part):
    allowed = {*ORDER[ORDER.index(part) :], "__version__"}
    ours = [(file, name[1]) for file, name in imports_of(part) if name[0] == "tgrasta_cli"]
    assert [(file, layer) for file, layer in ours if layer not in allowed] == []


@pytest.mark.parametrize("part", LAYERS[1:])
def test_only_the_command_line_talks_and_the_lower_layers_know_no_files(part):
    banned = {"click", "tqdm"} | (FILE_LIBRARIES if part in CORE else set())
    assert [(file, name) for file, name in imports_of(part) if name[0] in banned] == []


@pytest.mark.parametrize("words", [["--help"], ["separate", "--help"], ["--version"]])
def test_help_loads_nothing_heavy(words):
    command = [sys.executable, "-X", "importtime", "-m", "tgrasta_cli", *words]
    log = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    loaded = {line.rpartition("|")[2].strip() for line in log.splitlines()}
    assert "click" in loaded
    assert not loaded & {"numpy", "cv2", "tqdm", "av", "numba", "distributed"}
