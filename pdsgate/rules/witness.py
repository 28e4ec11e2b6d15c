"""A second description of a file, which is heard before the bytes are."""

from typing import NamedTuple

from pdsgate.model.product import DataFile


class Undiagnosed(NamedTuple):
    """A file as its label has it. An error about this subject is a surer cause than any diagnosis."""

    file: DataFile
