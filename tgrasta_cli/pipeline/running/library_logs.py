"""Keeping our libraries' warnings and logs for those who ask with -v."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

from tgrasta_cli.pipeline.job import Reporter


class _AsDetail(logging.Handler):
    def __init__(self, reporter: Reporter) -> None:
        super().__init__(logging.WARNING)
        self._reporter = reporter

    def emit(self, record: logging.LogRecord) -> None:
        self._reporter.detail(self.format(record).rstrip())


@contextmanager
def library_logs_sent_to(reporter: Reporter) -> Iterator[None]:
    """Within the block, Python's warnings and log records become the reporter's details."""
    handler = _AsDetail(reporter)
    logging.getLogger().addHandler(handler)
    logging.captureWarnings(True)
    try:
        yield
    finally:
        logging.captureWarnings(False)
        logging.getLogger().removeHandler(handler)
