"""Keeping passwords out of messages, which may quote a URL anywhere."""

import re
from collections.abc import Iterable

from tgrasta_cli.media.kinds import redact

_URL_IN_TEXT = re.compile(r"[a-z][a-z0-9+.-]{1,30}://\S+", re.IGNORECASE)


def without_secrets(text: str, known_urls: Iterable[str]) -> str:
    """Redact every URL. Only a known one can be told from the text around it if it has spaces."""
    if "://" not in text:
        return text
    for url in known_urls:
        text = text.replace(url, redact(url))
    return _URL_IN_TEXT.sub(lambda url: redact(url[0]), text)
