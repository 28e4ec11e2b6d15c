"""Make any text fit PDS4's kinds of string."""

import re
import unicodedata

SHORT_TEXT = 255  # characters in PDS4's short strings

_NOT_XML = re.compile("[^\t\n\r\x20-\x7e\xa0-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")
_NO_VALUE = frozenset({"", "N/A", "NA", "UNK", "UNKNOWN", "NULL", "NONE", "TBD", "NOT APPLICABLE"})


def safe_text(text: str) -> str:
    """Text that XML can hold: control characters become blanks."""
    return _NOT_XML.sub(" ", text).strip()


def short_text(text: str) -> str:
    """One line of at most 255 characters."""
    line = " ".join(safe_text(text).split())
    return line if len(line) <= SHORT_TEXT else line[: SHORT_TEXT - 3].rstrip() + "..."


def clipped(text: str, most_bytes: int) -> str:
    data = safe_text(text).encode()
    return (
        data.decode() if len(data) <= most_bytes else data[: most_bytes - 3].decode(errors="ignore") + "..."
    )


def ascii_text(text: str) -> str:
    """Accents are taken off, and any other character beyond ASCII becomes a question mark."""
    letters = (letter for letter in unicodedata.normalize("NFKD", text) if not unicodedata.combining(letter))
    return "".join(letters).encode("ascii", "replace").decode()


def short_ascii(text: str) -> str:
    return short_text(ascii_text(text))


def meaningful(text: str | None) -> str | None:
    """None for a blank, or for a stand-in such as N/A."""
    return None if text is None or safe_text(text).upper() in _NO_VALUE else text
