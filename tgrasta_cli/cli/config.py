"""Options from a TOML file: at its top for every command, or in a table named after one."""

import difflib
import os
import re
import tomllib
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import click

from tgrasta_cli.cli.values import LocalPath
from tgrasta_cli.errors import InputError
from tgrasta_cli.media.text import read_text

VERSION = 1
# Text copied from a web page has no-break spaces. Before a line's value, they can only be spaces.
_LINE_UP_TO_VALUE = re.compile(r"^[\w\xa0 \t-]*(=[\xa0 \t]*)?", re.MULTILINE)

_Defaults = dict[str, object]


def read_config(
    path: Path, commands: Mapping[str, Sequence[click.Option]], ctx: click.Context
) -> dict[str, _Defaults]:
    """Each command's defaults, as Click takes them. The whole file is checked, whoever asks."""
    try:
        return _defaults(path, commands, ctx)
    except RecursionError as error:
        raise click.UsageError(
            f"{path} nests lists or tables too deeply. Write one key = value a line."
        ) from error


def _defaults(
    path: Path, commands: Mapping[str, Sequence[click.Option]], ctx: click.Context
) -> dict[str, _Defaults]:
    keys = {command: _by_key(options) for command, options in commands.items()}
    top = _tidy_keys(_parse(path), path)
    version = top.pop("version", VERSION)
    if str(version) != str(VERSION):
        raise click.UsageError(
            f"{path} has version = {version!r}, but this tgrasta reads version {VERSION}. "
            "Upgrade tgrasta, or correct the line."
        )
    tables = {key: top.pop(key) for key, value in list(top.items()) if isinstance(value, dict)}
    for name in tables:
        _require(name, commands, f"{path}: there is no command [{name}].")
    for key in top:
        known = {key for options in keys.values() for key in options}
        _require(key, known, f"{path}: there is no option '{key}'.")

    defaults = {}
    for command, options in keys.items():
        table = _tidy_keys(tables.get(command, {}), path)
        for key in table:
            _require(key, options, f"{path}: [{command}] has no option '{key}'.")
        shared = {key: value for key, value in top.items() if key in options}
        defaults[command] = {
            str(options[key].name): _checked(key, value, options[key], path, ctx)
            for key, value in (*shared.items(), *table.items())
        }
    return defaults


def _parse(path: Path) -> dict[str, Any]:
    try:
        text = read_text(path)
    except InputError as error:
        raise click.UsageError(str(error)) from error
    if not text.strip():
        raise click.UsageError(f"{path} is empty. Check that it was saved, or drop --config.")
    try:
        return tomllib.loads(
            _LINE_UP_TO_VALUE.sub(lambda found: found[0].replace("\xa0", " "), text)
        )
    except tomllib.TOMLDecodeError as error:
        raise click.UsageError(
            f"{path} is not valid TOML: {error}. Write one key = value a line, with a point in "
            "decimals, and straight single quotes around words, times and paths."
        ) from error


def _by_key(options: Iterable[click.Option]) -> dict[str, click.Option]:
    return {
        spelling.removeprefix("--"): option
        for option in options
        for spelling in (*option.opts, *option.secondary_opts)
        if spelling.startswith("--") and option.expose_value
    }


def _tidy_keys(table: Mapping[str, Any], path: Path) -> dict[str, Any]:
    tidy = {}
    for spelling, value in table.items():
        key = re.sub(r"[-_\s]+", "-", spelling.lower()).strip("-")
        if key in tidy:
            raise click.UsageError(f"{path} sets '{key}' twice. Remove one of them.")
        tidy[key] = value
    return tidy


def _require(key: str, known: Iterable[str], message: str) -> None:
    if key not in known:
        nearest = difflib.get_close_matches(key, sorted(known), n=1)
        raise click.UsageError(f"{message} Did you mean '{nearest[0]}'?" if nearest else message)


def _checked(
    key: str, value: object, option: click.Option, path: Path, ctx: click.Context
) -> object:
    """The value as it would be typed, once its option has accepted it."""
    try:
        if option.multiple:
            texts = [_as_typed(item, option) for item in _repeated(value)]
            items = zip(texts, option.type_cast_value(ctx, texts), strict=True)
            return [str(_from(path, it)) if isinstance(kind, Path) else it for it, kind in items]
        text = _as_typed(value, option)
        converted = option.type_cast_value(ctx, text)
    except click.BadParameter as error:
        raise click.UsageError(f"{path}: wrong value for '{key}': {error.message}") from error
    if option.is_flag:
        return converted != (f"--{key}" in option.secondary_opts)
    return _from(path, text) if isinstance(converted, Path) and text != "-" else text


def _from(config: Path, text: str) -> Path:
    return config.parent / os.path.expanduser(text)  # noqa: PTH111 (Path's raises with no HOME)


def _repeated(value: object) -> list[object]:
    """The values of an option that may be repeated. A list of numbers is one value."""
    several = isinstance(value, list) and not (value and isinstance(value[0], int | float))
    return list(value) if several and isinstance(value, list) else [value]


def _as_typed(value: object, option: click.Option) -> str:
    if isinstance(value, dict) or (isinstance(value, bool) and not option.is_flag):
        raise click.BadParameter("it takes a value, as on the command line.")
    if isinstance(option.type, LocalPath) and not isinstance(value, str):
        raise click.BadParameter("it takes one path, in quotes.")
    may_be_path = isinstance(option.type, LocalPath) or option.multiple
    if may_be_path and re.search(r"[\b\t\n\f\r]", str(value)):
        raise click.BadParameter("a path with backslashes needs 'single quotes'.")
    return ",".join(map(str, value)) if isinstance(value, list) else str(value).strip()
