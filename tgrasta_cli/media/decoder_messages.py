"""Keeping the image libraries' messages off the terminal, while still hearing them.

OpenCV has no hook for them: libjpeg, libpng and libtiff write straight to file descriptor 2,
and for a damaged JPEG that line is the only sign that the picture is wrong.
"""

import logging
import os
import re
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager

import cv2

_STDERR = 2
_DECODER_LINE = re.compile(
    rb"(?:libpng (?:warning|error)|Corrupt JPEG data|Premature end of JPEG|Invalid SOS parameters"
    rb"|Unknown Adobe color|Inconsistent progression|Warning: unknown JFIF"
    rb"|\[(?:ERROR| WARN):\d+)"
    rb".*\n(?:>.*\n|\n)*"  # OpenCV's own messages run on over further lines.
)
_redirecting = threading.Lock()


def silence_opencv() -> None:
    cv2.utils.logging.setLogLevel(cv2.utils.logging.LOG_LEVEL_SILENT)


@contextmanager
def native_messages() -> Iterator[list[str]]:
    """Collect what decoders print, in a list that is filled on exit.

    Whatever else reaches standard error meanwhile, from another thread, is passed on.
    """
    messages: list[str] = []
    with _redirecting, tempfile.TemporaryFile(buffering=0) as sink:
        terminal, level = os.dup(_STDERR), cv2.utils.logging.getLogLevel()
        try:
            os.dup2(sink.fileno(), _STDERR)
            cv2.utils.logging.setLogLevel(cv2.utils.logging.LOG_LEVEL_WARNING)
            yield messages
        finally:
            cv2.utils.logging.setLogLevel(level)
            os.dup2(terminal, _STDERR)
            os.close(terminal)
            sink.seek(0)
            heard = sink.read()
            messages += [line.decode(errors="replace") for line in _DECODER_LINE.findall(heard)]
            if others := _DECODER_LINE.sub(b"", heard):
                os.write(_STDERR, others)


class _Listener(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self.messages: list[str] = []
        self._thread = threading.get_ident()

    def emit(self, record: logging.LogRecord) -> None:
        if record.thread == self._thread:
            self.messages.append(record.getMessage())


@contextmanager
def logged_messages(library: str) -> Iterator[list[str]]:
    """Collect what a Python library logs on this thread, which would otherwise be printed."""
    logger, listener = logging.getLogger(library), _Listener()
    logger.addHandler(listener)
    try:
        yield listener.messages
    finally:
        logger.removeHandler(listener)
