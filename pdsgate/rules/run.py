"""Codes for what goes wrong around the checks, rather than in them."""

from pdsgate.model.findings import Severity
from pdsgate.rules.registry import define

UNREADABLE = define(
    "run.unreadable",
    Severity.ERROR,
    "pdsgate",
    """The operating system would not open or read a file or folder, so it was not checked.
    Look at its permissions and at the disk.""",
)
INTERNAL = define(
    "run.internal-error",
    Severity.ERROR,
    "pdsgate",
    """pdsgate itself failed on this product, so nothing is known about it. The other products were
    checked as usual. Set PDSGATE_DEBUG=1 for a traceback, and send it with the label in a bug report.""",
)
WORKER_DIED = define(
    "run.worker-died",
    Severity.ERROR,
    "pdsgate",
    """The process that held this product died, and so did a second one that was given it alone.
    The usual cause is a memory limit. The other products were checked as usual.""",
)
LINK = define(
    "folder.link",
    Severity.WARNING,
    "pdsgate",
    """A symbolic link leads out of the folder that was given, so it was not followed and what it
    leads to was not checked. Give a folder that holds both ends, or check the other end by itself.""",
)
UNRECOGNISED = define(
    "folder.undescribed",
    Severity.WARNING,
    "pdsgate",
    """These files are not labels, no label names them, and they are of no known format, so nothing
    in them was checked. A label may have been left behind. For a legacy format, give --spec.""",
)
