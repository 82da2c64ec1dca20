"""Fetch a file of known checksum. Pooch's own retries would also repeat a "404 Not Found"."""

import time
from pathlib import Path

import pooch
import requests

# Seconds to wait for the server, and before each further try.
TIMEOUT, PAUSES = 15, (0.5, 2.0)
# Statuses with which a server asks for patience, or admits a fault that may pass.
PASSING_STATUSES = (408, 429, 500, 502, 503, 504)


class DownloadError(Exception):
    """The message is the cause, in a few words."""


def download(url: str, sha256: str, path: Path) -> None:
    """Save the file, whole or not at all. A fault that may pass gets more tries."""
    for tries, pause in enumerate((*PAUSES, None), 1):
        try:
            return _retrieve(url, sha256, path)
        except (OSError, ValueError) as error:
            if pause is None or not _may_pass(error):
                again = f", after {tries} tries" if tries > 1 else ""
                raise DownloadError(_cause(error) + again) from None
            time.sleep(pause)


def _retrieve(url: str, sha256: str, path: Path) -> None:
    downloader, log = pooch.HTTPDownloader(timeout=TIMEOUT), pooch.get_logger()
    was_disabled, log.disabled = log.disabled, True  # Pooch prints, and the library must not.
    try:
        pooch.retrieve(url, f"sha256:{sha256}", path.name, path.parent, downloader=downloader)
    finally:
        log.disabled = was_disabled


def _may_pass(error: Exception) -> bool:
    if isinstance(error, requests.HTTPError) and error.response is not None:
        return error.response.status_code in PASSING_STATUSES
    broken = requests.ConnectionError, requests.Timeout, requests.exceptions.ChunkedEncodingError
    return isinstance(error, broken) and not isinstance(error, requests.exceptions.SSLError)


def _cause(error: Exception) -> str:
    match error:
        case requests.HTTPError(response=requests.Response() as response):
            return f"HTTP {response.status_code} {response.reason}".strip()
        case requests.Timeout():
            return f"no answer in {TIMEOUT} s"
        case requests.exceptions.SSLError():
            return "no trusted TLS connection"
        case requests.exceptions.ProxyError():
            return "the proxy failed"
        case requests.exceptions.ChunkedEncodingError():
            return "the transfer was cut short"
        case requests.ConnectionError():
            return "the connection failed"
        case requests.RequestException():
            return str(error)
        case OSError():
            return f"it cannot be saved: {error.strerror or error}"
    return "its checksum is wrong" if "hash" in str(error) else str(error)
