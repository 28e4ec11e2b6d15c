"""The codes that any family of description may raise while it is read."""

from pdsgate.model.findings import Severity
from pdsgate.rules.registry import define

define(
    "label.syntax",
    Severity.ERROR,
    "PDS3 Standards Reference, chapter 12; XML 1.0",
    """The label cannot be parsed as it stands.

    It is an error if statements are lost: the label is cut short, a quote is never closed, or the
    file is no label at all. In a PDS3 label it is a warning if the meaning stays clear, as with an
    unquoted file name or a keyword in lower case; parsing goes on, and the data is checked.
    """,
)
define(
    "file.missing",
    Severity.ERROR,
    "PDS3 Standards Reference, pointers; PDS4 Standards Reference, File",
    """A data file that the label names is not found, or is not a regular file.

    Data files lie beside their label. For PDS3, letter case and a CD-ROM's ;1 are ignored, and the
    finding names the file that is probably meant, if there is just one.
    """,
)
define(
    "input.limit",
    Severity.ERROR,
    "pdsgate",
    """The input is past a stated limit on size or nesting, so it was not read further.

    The limits lie far above what real archives use, and the manual lists them under "Limits". Input
    that reaches one is nearly always damaged, or is not the kind of file that it was taken for.
    """,
)
