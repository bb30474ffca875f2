"""Writing a run's plot, with Matplotlib as an optional extra."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path

from tgrasta_cli.errors import OutputError, UsageError
from tgrasta_cli.media.output.disk import writing
from tgrasta_cli.visualization.chart import Chart

# Each format, with what leaves its date out, so that the same run gives the same bytes.
_METADATA: dict[str, dict[str, None]] = {
    ".png": {},
    ".pdf": {"CreationDate": None},
    ".svg": {"Date": None},
}


def check_plot(path: Path) -> None:
    """Refuse a plot that could not be drawn, without loading Matplotlib."""
    if path.suffix.lower() not in _METADATA:
        raise UsageError(
            f"--plot cannot write {path.name}. End its name in one of {', '.join(_METADATA)}."
        )
    if find_spec("matplotlib") is None:
        raise OutputError(
            f"--plot needs Matplotlib to draw {path.name}, and it is not installed. "
            "Run pip install matplotlib, or leave --plot out."
        )


def draw_plot(path: Path, chart: Chart) -> None:
    """Write one page, in the format that the suffix names."""
    check_plot(path)
    suffix = path.suffix.lower()
    with _silence():
        import matplotlib.style

        from tgrasta_cli.visualization.page import STYLE, draw_page

        # Starting from the defaults keeps a user's matplotlibrc out of it.
        with matplotlib.style.context(["default", STYLE]), writing(path):
            draw_page(chart).savefig(path, format=suffix[1:], metadata=_METADATA[suffix])


@contextmanager
def _silence() -> Iterator[None]:
    """Matplotlib remarks on a missing home folder, and on letters that its font lacks."""
    log = logging.getLogger("matplotlib")
    level = log.level
    log.setLevel(logging.ERROR)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not")
            yield
    finally:
        log.setLevel(level)
