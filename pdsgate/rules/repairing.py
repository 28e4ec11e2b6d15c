"""What repairing a label has to say."""

from pdsgate.model.findings import Severity
from pdsgate.rules.registry import define

APPLIED = define(
    "repair.applied",
    Severity.WARNING,
    "PDS policy on review of migrated data",
    """With --repair, the label was read as if it had this sure fix. The message gives the evidence.

    The source is not changed. `pdsgate repair` prints the same fixes as a patch.
    """,
)
