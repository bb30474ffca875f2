"""Markdown tables."""

from collections.abc import Mapping, Sequence

Row = Mapping[str, object]


def table(rows: Sequence[Row], *notes: str) -> str:
    """Lay rows out under their keys. A row that lacks a column gets a dash there."""
    columns = list(dict.fromkeys(column for row in rows for column in row))
    lines = [columns, ["---"] * len(columns)]
    lines += [[str(row.get(column, "–")) for column in columns] for row in rows]
    grid = "\n".join(f"| {' | '.join(cells)} |" for cells in lines)
    return "\n\n".join([grid, *filter(None, notes)])


def times(ratio: float) -> str:
    return f"{ratio:.2f}×"
