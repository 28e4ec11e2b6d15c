"""PDS4 identifiers: a LID names a product, and ``LID::version`` one version of it."""

import re

_NUMBER = re.compile(r"[0-9]{1,18}")


def split_identifier(identifier: str) -> tuple[str, str]:
    """The LID and the version, which is empty for a bare LID."""
    lid, _, version = identifier.partition("::")
    return lid, version


def version_key(version: str) -> tuple[int, ...]:
    """Major, then minor, as numbers: 1.10 is above 1.9."""
    return tuple(map(int, _NUMBER.findall(version)))
