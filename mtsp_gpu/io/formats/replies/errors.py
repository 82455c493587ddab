"""What a routing service says when it has no matrix to give."""

from typing import Any

_REASONS = ("error", "error_message", "errorMessage", "message", "detailedError", "title", "cause")
_CODES = ("status", "code", "error_code")
_OTHERS = (
    "status_code", "info", "hints", "data_version", "action", "correlationId", "formatVersion",
    "documentation_url", "request_id",
)  # fmt: skip


def reason_in(document: Any) -> str | None:
    """The service's own words, if the document is an error and nothing else."""
    if isinstance(document, list):  # Google's Routes API may fail at the end of a stream.
        failed = (own for own in document[-1:] if isinstance(own, dict) and "error" in own)
        return next(map(reason_in, failed), None)
    if not isinstance(document, dict):
        return None
    keys = {key for key, value in document.items() if value}
    if any(isinstance(document[key], list) for key in keys - {"hints"}):
        return None
    is_error = keys & {*_REASONS} or str(document.get("code", "Ok")) != "Ok"
    return _words(document) if is_error and keys <= {*_REASONS, *_CODES, *_OTHERS} else None


def _words(error: Any) -> str:
    if not isinstance(error, dict):
        return str(error)[:300]
    code = next((str(error[key]) for key in _CODES if error.get(key)), None)
    reasons = [_words(error[key]) for key in _REASONS if error.get(key)]
    return ": ".join(filter(None, [code, *reasons]))
