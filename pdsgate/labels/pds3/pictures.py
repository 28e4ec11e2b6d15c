"""Browse pictures, which labels often describe as if they were plain arrays."""

from pathlib import Path

from pdsgate.labels.odl.parser import read_head

_JPEG = ("JPEG", b"\xff\xd8\xff")
PICTURES = {
    ".JPG": _JPEG,
    ".JPEG": _JPEG,
    ".PNG": ("PNG", b"\x89PNG\r\n"),
    ".GIF": ("GIF", b"GIF8"),
    ".JP2": ("JP2", b"\0\0\0\x0cjP"),
}


def picture_format(name: str, path: Path | None) -> str | None:
    """The format that both the file's name and its first bytes show."""
    standard, signature = PICTURES.get("." + name.rpartition(".")[2].upper(), (None, b""))
    try:
        return standard if standard and path and read_head(path, len(signature)) == signature else None
    except OSError:
        return None
