"""Names and numbers in the cells of a table, on their way to a spreadsheet and back."""

import re
import unicodedata

# What a spreadsheet would run as a formula, or a reader would trim.
_FRAGILE = re.compile(r"'*[=+\-@\s]|.*\s\Z", re.DOTALL)

_NUMBERS = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{grouping}'’\s]\d{{3}})+)(?:[{mark}]\d*)?|[{mark}]\d+)"
        r"(?:[eE][+-]?\d+)?"
    )
    for mark, grouping in (".,", ",.")
}


def guard(text: str) -> str:
    """Put an apostrophe before text that would not survive as it is."""
    return f"'{text}" if _FRAGILE.match(text) else text


def unguard(cell: str) -> str:
    """Undo `guard`, and trim any other cell."""
    cell = cell.lstrip()
    return cell[1:] if cell.startswith("'") and _FRAGILE.match(cell[1:]) else cell.rstrip()


def readings(cell: str) -> dict[str, float]:
    """A cell's value under each decimal mark that makes it a number: `1,234` has two."""
    cell = cell.strip().replace("\N{MINUS SIGN}", "-")
    return {
        mark: float(re.sub(rf"[^\deE+\-{mark}]", "", cell).replace(mark, "."))
        for mark, pattern in _NUMBERS.items()
        if pattern.fullmatch(cell)
    }


def loose(name: str) -> str:
    """What is left of a name once a spreadsheet has had it: no case, no leading zeros."""
    name = unicodedata.normalize("NFKC", " ".join(name.split())).casefold()
    return name.lstrip("0") or "0" if name.isdigit() else name
