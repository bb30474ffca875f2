"""The command line: options become settings; progress, messages and exit status."""

from tgrasta_cli.cli.entry import main

__all__ = ["main"]
