"""The ways in which a product can depart from its profile."""

from pdsgate.model.findings import Severity
from pdsgate.rules.registry import define

_SOURCE = "the mission's format document"

define(
    "profile.layout",
    Severity.ERROR,
    _SOURCE,
    """The columns, row length or axes are not those published for this type of product.

    The product may agree with itself, yet software written from the document reads wrong values
    from it. Either the description is wrong, or the product is not of the type that it claims.
    `pdsgate specs NAME TYPE` prints the published layout.
    """,
)
define(
    "profile.keyword",
    Severity.WARNING,
    _SOURCE,
    """A keyword that this type of product carries is absent, or has a value that it should not have.

    Keywords that depend on the observing mode are checked only where they are present. A column's
    scaling or null value that differs from the published one is an error.
    """,
)
define(
    "profile.unknown",
    Severity.WARNING,
    _SOURCE,
    """The product belongs to a mission with a profile, but is of no type that the profile lists.

    It is held against its own description only. If `--spec` asked for the profile, this is an error.
    """,
)
define(
    "record.sequence",
    Severity.WARNING,
    _SOURCE,
    """A record is missing, repeated or out of order, by its own counter or time.

    The values of the records that are there can still be read. Where the pace of the records can be
    commanded, a gap may be only a change of rate, and is an info. A record of an unknown kind, or of
    a kind that its format does not allow in that place, is an error.
    """,
)
