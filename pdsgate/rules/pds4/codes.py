"""Codes that are raised while a PDS4 label is read."""

from pdsgate.model.findings import Severity
from pdsgate.rules.registry import define

define(
    "label.not-pds4",
    Severity.ERROR,
    "PDS4 Standards Reference, 3",
    """The file was given as a PDS4 label, but its root element is none of the product classes.""",
)
define(
    "object.definition",
    Severity.ERROR,
    "PDS4 Standards Reference, 4",
    """A table, an array or a field lacks a number that is needed to find its bytes, or has one that makes
    no sense. Its data cannot be read, by pdsgate or by anyone else, until the label is mended.""",
)
define(
    "file.outside",
    Severity.ERROR,
    "PDS4 Standards Reference, 6C.2.4",
    """A label names a file by a path, or through a symbolic link, that leads out of the folder that was
    given. The file is not read. Give a folder that holds both the label and the file.""",
)
define(
    "file.absolute-path",
    Severity.ERROR,
    "PDS4 Standards Reference, 6C.2.4",
    """A label names a file by a path that starts with a slash. Such a path means something on one machine
    only, so the file is not read. Write the path from the label's own folder.""",
)
