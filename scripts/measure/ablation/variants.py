"""The parameters with one thing changed, and what that does to a case's figures."""

import itertools
from collections.abc import Callable, Iterator, Mapping
from dataclasses import fields, is_dataclass, replace
from typing import Any

Figures = dict[str, float]
"""By the name of the measure. Lower is better."""

Case = Callable[[], Callable[[Any], Figures]]
"""Loads its data, and returns the function that measures a set of parameters on it."""

# A change counts if it is a tenth of the figure, and at least this large.
_LEAST_CHANGE = {
    "levels": 0.2,
    "px": 0.02,
    "cropped": 0.005,
    "lost": 0.01,
    "beyond rank": 0.01,
    "F": 0.005,
}


def switched_off(params: Any) -> Iterator[tuple[str, Any]]:
    """Each switch's name, and the parameters with that switch off."""
    for field in fields(params):
        value = getattr(params, field.name)
        if is_dataclass(value):
            for name, inner in switched_off(value):
                yield name, replace(params, **{field.name: inner})
        elif value is True or "off" in field.metadata:
            yield field.name, replace(params, **{field.name: field.metadata.get("off", False)})


def scaled(params: Any) -> Iterator[tuple[tuple[str, float], Any]]:
    """Each number's name and a factor, and the parameters with that number halved or doubled."""
    for field, factor in itertools.product(fields(params), (0.5, 2)):
        if type(value := getattr(params, field.name)) in (int, float):
            yield (field.name, factor), replace(params, **{field.name: type(value)(value * factor)})


def changes(on: Mapping[str, Figures], off: Mapping[str, Figures]) -> tuple[list[str], list[str]]:
    """The figures that a rule improves, and those that it harms, largest change first."""
    found = []
    for case, figures in on.items():
        for measure, with_rule in figures.items():
            without = off[case][measure]
            least = next(size for unit, size in _LEAST_CHANGE.items() if measure.endswith(unit))
            gain = (without - with_rule) / max(least, 0.1 * min(with_rule, without))
            found.append((gain, f"{case}: {measure} {with_rule:.3g} against {without:.3g}"))
    found.sort(reverse=True)
    better = [text for gain, text in found if gain > 1]
    return better, [text for gain, text in reversed(found) if gain < -1]
