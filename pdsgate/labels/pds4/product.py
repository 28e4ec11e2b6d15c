"""Load one PDS4 label as a product: its files, its objects and its identifiers.

=============  ===========================================================================
``class``      the root element: Product_Observational, Product_Bundle, ...
``lid``        with ``version``, the product's identity; ``model`` is the information model
``files``      [path from the label's folder, line, whether the use is observational]
``references`` [LID or LIDVID, line] of each reference to another product
``members``    of a bundle: [LID or LIDVID, line, whether it is primary]
``inventory``  of a collection: [path from the label's folder, offset, records]
=============  ===========================================================================
"""

import posixpath
from collections import Counter
from collections.abc import Iterator
from typing import Any
from urllib.parse import unquote

from pdsgate.labels.folders import spellings
from pdsgate.labels.pds4.document import (
    MAX_LABEL_BYTES,
    NAMESPACE,
    PDS,
    Element,
    LabelError,
    Node,
    Pds4Label,
    local_name,
    parse_xml,
    salvage_xml,
    text_of,
)
from pdsgate.labels.pds4.objects import data_object
from pdsgate.model.facts import (
    NO_IDENTIFIERS,
    CitedIdentifier,
    Identifiers,
    InventoryFile,
    NamedFile,
    VolumeFacts,
)
from pdsgate.model.findings import Finding, Severity
from pdsgate.model.objects import Array, ByteStream, Content, DataObject
from pdsgate.model.options import Reading
from pdsgate.model.origin import Origin
from pdsgate.model.product import DataFile, Family, Identity, Product
from pdsgate.storage import FileKind, Location
from pdsgate.storage.checksums import new_md5

_NOT_OBJECTS = {PDS + "File", PDS + "Composite_Structure"}

BUNDLE = "Product_Bundle"
COLLECTION = "Product_Collection"
REFERENCES = (PDS + "lid_reference", PDS + "lidvid_reference")

_OBSERVATIONAL_AREAS = (PDS + "File_Area_Observational", PDS + "File_Area_Observational_Supplemental")

_USUAL_BYTES = 1 << 16  # asking for the limit at once would allocate it


def file_elements(root: Element) -> Iterator[Element]:
    for element in root.iter(PDS + "File", PDS + "Document_File"):
        parent = element.getparent()
        if element.tag != PDS + "File" or (parent is not None and "}File_Area" in str(parent.tag)):
            yield element


def area_of(element: Element) -> Element:
    """The class that names the file: its file area, or the Document_File itself."""
    parent = element.getparent()
    return parent if element.tag == PDS + "File" and parent is not None else element


def stated_name(node: Node) -> str:
    """The path from the label's folder."""
    folder, name = node.text("directory_path_name", "folder"), node.text("file_name", "name") or ""
    return posixpath.join(folder, name) if folder else name


class FileReader:
    """Reads the files of one label, and gathers what it meets on the way."""

    def __init__(self, label: Location, reading: Reading) -> None:
        self.label = label
        self.reading = reading
        self.findings: list[Finding] = []
        self.absent: list[Location] = []
        self._names: Counter[str] = Counter()

    def data_file(self, node: Node) -> DataFile:
        name = stated_name(node)
        area = area_of(node.element)
        objects = (self._document(node),) if area is node.element else tuple(self._objects(area))
        wanted = self.reading.options.check_content and "name" in node.said
        if name.startswith("/"):
            message = f"{posixpath.basename(name)} is named by an absolute path; it must start at the label"
            at = (node.said.get("folder") or node.said["name"]).origin
            self._report(at, "file.absolute-path", message)
            wanted = False
        return DataFile(
            origin=node.origin,
            said=node.said,
            name=name,
            path=self._locate(name, node.said["name"].origin, objects) if wanted else None,
            objects=objects,
            records=node.optional_count("records", "records"),
            size=node.optional_count("file_size", "size"),
            md5=(node.text("md5_checksum", "md5") or "").lower() or None,
            area=local_name(area),
        )

    def _unique(self, name: str) -> str:
        self._names[name] += 1
        return name if self._names[name] == 1 else self._unique(f"{name}_{self._names[name]}")

    def _document(self, node: Node) -> ByteStream:
        return ByteStream(
            origin=node.origin,
            said=node.said,
            name=self._unique(node.text("local_identifier") or "Document_File"),
            kind="Document_File",
            offset=0,
            content=Content.DOCUMENT,
            standard=node.text("document_standard_id", "standard"),
        )

    def _objects(self, area: Element) -> Iterator[DataObject]:
        for element in area.iterchildren(PDS + "*"):
            if element.tag in _NOT_OBJECTS or not len(element):
                continue
            node = Node(element, self.label)
            name = self._unique(node.text("name") or node.text("local_identifier") or local_name(element))
            try:
                yield data_object(node, name)
            except LabelError as error:
                self._report(Origin(self.label, error.line), error.code, str(error), object=name)

    def _locate(self, name: str, at: Origin, objects: tuple[DataObject, ...]) -> Location | None:
        path = self.label.parent / name
        kind = path.kind(follow_links=False)
        if not kind and (plain := unquote(name)) != name and not {"\0", "%"} & set(plain):
            message = f"{name} is written like a URL, but a PDS4 name holds only letters, digits, _, - and ."
            self._report(at, "name.forbidden", message, details={"kind": "characters", "of": "file"})
            return self._locate(plain, at, objects)
        if "/" in name or kind is FileKind.LINK:
            if not path.is_inside(self.reading.root):
                message = f"{name} leads out of the folder that was given, so it was not read"
                self._report(at, "file.outside", message, unchecked=True)
                return None
            kind = path.kind()
        if kind is FileKind.FILE:
            return path.normalised() if ".." in name and not _has_link(path) else path
        self.absent.append(path)
        message = f"{name} is not a regular file" if kind else f"{name} was not found{_other_case(path)}"
        holds_array = any(isinstance(item, Array) for item in objects)
        self._report(at, "file.missing", message, details={"holds": "array"} if holds_array else {})
        return None

    def _report(self, at: Origin, code: str, message: str, **more: Any) -> None:
        self.findings.append(Finding.at(at, code, Severity.ERROR, message, **more))


def _has_link(path: Location) -> bool:
    return path.resolve() != path.normalised().resolve()


def _other_case(path: Location) -> str:
    others = [name for name in spellings(path) if name != path.name and name.lower() == path.name.lower()]
    return f"; {others[0]} is there, but letter case counts in PDS4" if others else ""


def _identifiers(label: Node, files: list[Node]) -> Identifiers:
    product_class, inventory = local_name(label.element), None
    named, references, members = [], [], []
    for node in files:
        area, name = area_of(node.element), stated_name(node)
        if node.text("file_name"):
            observational = product_class == "Product_Observational" or area.tag in _OBSERVATIONAL_AREAS
            named.append(NamedFile(name, node.origin.line, observational))
        for element in area.iterchildren(PDS + "Inventory"):
            table = Node(element, node.origin.file)
            inventory = InventoryFile(
                name, table.optional_count("offset") or 0, table.optional_count("records")
            )
    for reference in label.element.iter(*REFERENCES):
        parent = reference.getparent()
        if parent is not None and parent.tag == PDS + "Bundle_Member_Entry":
            is_primary = text_of(parent.find(PDS + "member_status")).lower() != "secondary"
            members.append(CitedIdentifier(text_of(reference), reference.sourceline, is_primary))
        else:
            references.append(CitedIdentifier(text_of(reference), reference.sourceline))
    identification = label.child("Identification_Area") or label
    lid, version, model = (
        identification.text(tag) or ""
        for tag in ("logical_identifier", "version_id", "information_model_version")
    )
    return Identifiers(
        product_class, lid, version, model, tuple(named), tuple(references), tuple(members), inventory
    )


def _identity(root: Element) -> Identity:
    def every(path: str) -> tuple[str, ...]:
        return tuple(filter(None, map(text_of, root.iterfind(path, {None: NAMESPACE}))))

    def first(path: str) -> str | None:
        return next(iter(every(path)), None)

    return Identity(
        product_id=first("Identification_Area/logical_identifier"),
        version=first("Identification_Area/version_id"),
        title=first("Identification_Area/title"),
        start_time=first("*/Time_Coordinates/start_date_time"),
        stop_time=first("*/Time_Coordinates/stop_date_time"),
        missions=every("*/Investigation_Area/name"),
        targets=every("*/Target_Identification/name"),
    )


def read_product(path: Location, reading: Reading, text: bytes | None = None) -> Product:
    """Load a PDS4 label as a product. ``text`` is the whole file, if the caller has read it already."""
    text = reading.overlay.get(path, text)
    try:
        text = _read_text(path) if text is None else text
        root = _root_of(text, path)
    except LabelError as error:
        finding = Finding.at(Origin(path, error.line), error.code, Severity.ERROR, str(error))
        identifiers = _salvaged(text, path) if text and error.code == "label.syntax" else NO_IDENTIFIERS
        return Product(
            path=path, family=Family.PDS4, standard="pds4", findings=(finding,), identifiers=identifiers
        )
    files = [Node(element, path) for element in file_elements(root)]
    identifiers = _identifiers(Node(root, path), files)
    if not reading.options.check_product:
        return Product(path=path, family=Family.PDS4, standard="pds4", identifiers=identifiers)
    reader = FileReader(path, reading)
    return Product(
        path=path,
        family=Family.PDS4,
        standard="pds4",
        files=tuple(reader.data_file(node) for node in files),
        identity=_identity(root),
        findings=tuple(reader.findings),
        absent=tuple(reader.absent),
        identifiers=identifiers,
        volume_facts=VolumeFacts(label_md5=None if path in reading.overlay else new_md5(text).hexdigest()),
        source=Pds4Label(root, path, reading.root),
    )


def _salvaged(text: bytes, path: Location) -> Identifiers:
    """So that one stray character does not also make a member missing and its files unlabelled."""
    if (root := salvage_xml(text)) is None or not str(root.tag).startswith(PDS):
        return NO_IDENTIFIERS
    try:
        return _identifiers(Node(root, path), [Node(element, path) for element in file_elements(root)])
    except UnicodeDecodeError:
        return NO_IDENTIFIERS


def read_root(path: Location) -> Element:
    """The root element of a PDS4 label, or a ``LabelError``."""
    return _root_of(_read_text(path), path)


def _read_text(path: Location) -> bytes:
    try:
        with path.open() as file:
            text = file.read(_USUAL_BYTES)
            return text + file.read(MAX_LABEL_BYTES) if len(text) == _USUAL_BYTES else text
    except OSError as error:
        code = "file.missing" if isinstance(error, FileNotFoundError) else "run.unreadable"
        raise LabelError(code, f"{path.name} cannot be read: {error.strerror}") from None


def _root_of(text: bytes, path: Location) -> Element:
    root = parse_xml(text)
    name = local_name(root)
    if not name.startswith(("Product_", "Ingest_LDD")):
        raise LabelError(
            "label.not-pds4", f"{path.name} is no PDS4 label: its root is {name}", root.sourceline
        )
    if root.tag != PDS + name:
        raise LabelError(
            "label.schema", f'{name} must be in the namespace xmlns="{NAMESPACE}"', root.sourceline
        )
    return root
