"""Which way up an image is shown, in the terms of PDS4's display dictionary."""

from collections.abc import Mapping
from typing import NamedTuple

from lxml import etree

from pdsgate.migrate.xml.elements import DISPLAY, Element, add


class Direction(NamedTuple):
    """In the order that the schema wants."""

    horizontal_display_axis: str
    horizontal_display_direction: str
    vertical_display_axis: str
    vertical_display_direction: str


def add_directions(area: Element, directions: Mapping[str, Direction]) -> None:
    """``directions`` has the local identifiers of arrays for keys."""
    discipline = add(area, "Discipline_Area")
    for identifier, direction in directions.items():
        settings = etree.SubElement(discipline, f"{{{DISPLAY.namespace}}}Display_Settings")
        reference = add(settings, "Local_Internal_Reference")
        add(reference, "local_identifier_reference", identifier)
        add(reference, "local_reference_type", "display_settings_to_array")
        element = etree.SubElement(settings, f"{{{DISPLAY.namespace}}}Display_Direction")
        for tag, text in direction._asdict().items():
            etree.SubElement(element, f"{{{DISPLAY.namespace}}}{tag}").text = text
