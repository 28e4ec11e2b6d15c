"""What the checks across products need of a label, as plain JSON: identifiers and file names.

=============  ===========================================================================
``class``      the root element: Product_Observational, Product_Bundle, ...
``lid``        with ``version``, the product's identity; ``model`` is the information model
``files``      [path from the label's folder, line, whether the use is observational]
``references`` [LID or LIDVID, line] of each reference to another product
``members``    of a bundle: [LID or LIDVID, line, whether it is primary]
``inventory``  of a collection: [path from the label's folder, offset, records]
=============  ===========================================================================
"""

from typing import Any

from pdsgate.labels.pds4.document import PDS, Node, local_name, text_of
from pdsgate.labels.pds4.files import area_of, stated_name

BUNDLE = "Product_Bundle"
COLLECTION = "Product_Collection"
REFERENCES = (PDS + "lid_reference", PDS + "lidvid_reference")

_OBSERVATIONAL_AREAS = (PDS + "File_Area_Observational", PDS + "File_Area_Observational_Supplemental")


def label_facts(label: Node, files: list[Node]) -> dict[str, Any]:
    identification = label.child("Identification_Area") or label
    facts: dict[str, Any] = {
        "class": local_name(label.element),
        "lid": identification.text("logical_identifier") or "",
        "version": identification.text("version_id") or "",
        "model": identification.text("information_model_version") or "",
        "files": [],
        "references": [],
    }
    for node in files:
        area, name = area_of(node.element), stated_name(node)
        if node.text("file_name"):
            observational = facts["class"] == "Product_Observational" or area.tag in _OBSERVATIONAL_AREAS
            facts["files"].append([name, node.origin.line, observational])
        for element in area.iterchildren(PDS + "Inventory"):
            table = Node(element, node.origin.file)
            facts["inventory"] = [name, table.optional_count("offset") or 0, table.optional_count("records")]
    for reference in label.element.iter(*REFERENCES):
        entry: list[object] = [text_of(reference), reference.sourceline]
        parent = reference.getparent()
        if parent is not None and parent.tag == PDS + "Bundle_Member_Entry":
            is_primary = text_of(parent.find(PDS + "member_status")).lower() != "secondary"
            facts.setdefault("members", []).append([*entry, is_primary])
        else:
            facts["references"].append(entry)
    return facts
