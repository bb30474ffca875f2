"""The layout of a plot. Only `plot.draw_plot` imports this, as it needs Matplotlib."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from tgrasta_cli.arrays import Doubles
from tgrasta_cli.tracking.pose import Status
from tgrasta_cli.visualization.chart import Chart

STYLE: dict[str, Any] = {
    "axes.axisbelow": True,
    "axes.grid": True,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.formatter.useoffset": False,
    "figure.dpi": 130,
    "grid.color": "#e8e8e8",
    "legend.frameon": False,
    "lines.linewidth": 1.1,
    "svg.fonttype": "none",  # The viewer's fonts have more scripts than Matplotlib's.
    "svg.hashsalt": "tgrasta",  # Or its identifiers are random.
    "text.parse_math": False,  # A file's name may hold dollar signs.
}

# Okabe and Ito's colours, which colour-blind readers can tell apart.
_BEFORE, _AFTER, _FOREGROUND, _EVENT = "#999999", "#0072b2", "#009e73", "#f0e442"
_MARKS = {
    Status.FAILED: ("not aligned", "#d55e00"),
    Status.BLANK: ("blank", "#cc79a7"),
    Status.CUT: ("cut", "#000000"),
}
_PATH_ROWS = (("x (pixels)", 1.0), ("y (pixels)", 1.0), ("angle (degrees)", 0.1))
"""Each row's label, and the least range that it shows, lest rounding look like shake."""
_PAGE_INCHES = (11.0, 7.5)
_COLUMNS = 1200  # About the pixels across a row. Finer detail would only swell the file.
_THINNEST_MARK = 2 / _COLUMNS
_LONGEST_TITLE = 80


def draw_page(chart: Chart) -> Figure:
    figure = Figure(_PAGE_INCHES, layout="constrained")
    count = len(_PATH_ROWS) + (chart.foreground is not None)
    rows: list[Axes] = list(figure.subplots(count, sharex=True))
    figure.suptitle(_printable(chart.title), fontweight="bold")
    _draw_time_axis(rows[-1], chart)
    for column, axes in enumerate(rows[: len(_PATH_ROWS)]):
        _draw_path(axes, chart, column)
    if chart.foreground is not None:
        _draw_line(rows[-1], chart.times, 100 * chart.foreground, _FOREGROUND, "foreground")
        _shade(rows[-1], chart.events, _EVENT, f"event ({len(chart.events):,})")
        rows[-1].set_ylabel("foreground (%)")
        rows[-1].set_ylim(0, max(rows[-1].get_ylim()[1], 1))
    _mark_statuses(rows, chart)

    legend = {
        label: handle
        for axes in rows
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    figure.legend(legend.values(), legend.keys(), loc="outside lower center", ncols=len(legend))
    figure.align_ylabels()
    return figure


def _printable(title: str) -> str:
    """Control codes and undecodable bytes break fonts and XML. A long title loses its middle."""
    text = "".join(letter if letter.isprintable() else "?" for letter in title)
    half = _LONGEST_TITLE // 2
    return text if len(text) <= _LONGEST_TITLE else f"{text[:half]}…{text[-half:]}"


def _frame_interval(chart: Chart) -> float:
    return float(np.median(np.diff(chart.times))) if len(chart.times) > 1 else 0.0


def _draw_time_axis(axes: Axes, chart: Chart) -> None:
    margin = _frame_interval(chart) / 2 or 0.5
    axes.set_xlim(chart.times.min() - margin, chart.times.max() + margin)
    axes.set_xlabel("time (seconds)" if chart.timed else "frame")
    if not chart.timed:
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1, steps=[1, 2, 5, 10]))


def _draw_path(axes: Axes, chart: Chart, column: int) -> None:
    name = "camera" if chart.after is None else "camera before"
    colour = _AFTER if chart.after is None else _BEFORE
    _draw_line(axes, chart.times, chart.before[:, column], colour, name)
    if chart.after is not None:
        _draw_line(axes, chart.times, chart.after[:, column], _AFTER, "camera after")
    label, least = _PATH_ROWS[column]
    low, high = axes.get_ylim()
    spare = max(least - (high - low), 0) / 2
    axes.set_ylim(low - spare, high + spare)
    axes.set_ylabel(label)


def _draw_line(axes: Axes, times: Doubles, values: Doubles, colour: str, label: str) -> None:
    if len(times) > 2 * _COLUMNS:  # Each column keeps its extremes, so no spike is lost.
        starts = np.linspace(0, len(times), _COLUMNS, endpoint=False).astype(int)
        extremes = np.fmin.reduceat(values, starts), np.fmax.reduceat(values, starts)
        times, values = times[starts].repeat(2), np.column_stack(extremes).ravel()
    axes.plot(times, values, color=colour, label=label, marker="o" if len(times) == 1 else "")


def _mark_statuses(rows: list[Axes], chart: Chart) -> None:
    statuses, half = np.array(chart.statuses), _frame_interval(chart) / 2
    for status, (name, colour) in _MARKS.items():
        times = chart.times[statuses == status.value]
        # A cut lies between two frames, and the other marks cover one.
        ends = times - half if status is Status.CUT else times + half
        spans = list(zip(times - half, ends, strict=True))
        for axes in rows:
            _shade(axes, spans, colour, f"{name} ({len(times):,})")


def _shade(axes: Axes, spans: Iterable[tuple[float, float]], colour: str, label: str) -> None:
    """Draw bands of the row's full height, each wide enough to see, merging those that touch."""
    left, right = axes.get_xlim()
    thinnest = (right - left) * _THINNEST_MARK
    bands: list[list[float]] = []
    for start, end in sorted(spans):
        end = max(end, start + thinnest)
        if bands and start <= bands[-1][1] + thinnest:
            bands[-1][1] = max(bands[-1][1], end)
        else:
            bands.append([start, end])
    if bands:
        axes.broken_barh(
            [(start, end - start) for start, end in bands],
            (0, 1),
            transform=axes.get_xaxis_transform(),
            facecolor=colour,
            alpha=0.4,
            label=label,
        )
