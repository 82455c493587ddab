"""Users' text, made safe to show."""

import unicodedata

_DIRECTION_OVERRIDES = set("\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069\ufffe\uffff")


def printable(text: str) -> str:
    """The text with control characters spelled out, so that they move no cursor and break
    no file."""
    return "".join(
        ascii(character)[1:-1]
        if unicodedata.category(character) in ("Cc", "Cs") or character in _DIRECTION_OVERRIDES
        else character
        for character in text
    )


def one_line(text: str) -> str:
    """``printable``, with the lines of an address joined."""
    return printable(text.replace("\n", ", "))


def error_line(error: object) -> str:
    """A library's error, which may run to pages or be empty, as one short line."""
    return " ".join(str(error).split())[:300] or type(error).__name__


def composed(text: str) -> str:
    """One spelling for text that Unicode can spell in several ways."""
    return text if text.isascii() else unicodedata.normalize("NFC", text)


def figure(value: float) -> str:
    """A number as it is shown to users: two decimals from 100 up, and six digits below that."""
    return f"{value:.2f}" if 100 <= abs(value) < 1e15 else f"{value:.6g}"


def amount(value: float, unit: str) -> str:
    return f"{figure(value)} {unit}".rstrip()
