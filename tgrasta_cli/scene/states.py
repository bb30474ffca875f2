"""Nesting one object's state in another's."""

from tgrasta_cli.arrays import State


def nested(name: str, state: State) -> State:
    return {f"{name}.{key}": value for key, value in state.items()}


def part(name: str, state: State) -> State:
    """What `nested` put under a name; empty if nothing."""
    prefix = f"{name}."
    return {key[len(prefix) :]: value for key, value in state.items() if key.startswith(prefix)}
