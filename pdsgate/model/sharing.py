"""Layouts that many labels spell out in the same words are built once, so they can name no one file."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from pdsgate.model.findings import Finding

OWN_LABEL = Path("<label>")  # as the file of an origin: the label of whichever product is at hand


def relocated(findings: Iterable[Finding], label: Path) -> tuple[Finding, ...]:
    """Name the product's label in each finding that came from a shared layout."""
    stand_in = str(OWN_LABEL)
    return tuple(replace(found, file=str(label)) if found.file == stand_in else found for found in findings)
