"""Recognise what kind of description a file holds, and read it."""

from pdsgate.labels import folders
from pdsgate.labels.pds4 import load_pds4, looks_like_pds4
from pdsgate.model.errors import UsageError
from pdsgate.model.file_formats import LFS_POINTER, VICAR_LABEL
from pdsgate.model.names import PDS3_LABEL, PDS4_LABELS, is_litter, plain_name, plain_stem
from pdsgate.model.options import Reading
from pdsgate.model.product import Family, Product
from pdsgate.storage import Location

HEAD_BYTES = 8192
_NEIGHBOUR_BYTES = 4 << 20  # of each label beside a data file, searched for the file's name


def load_product(path: Location, reading: Reading) -> Product:
    """The product of a label, or of a data file that has a label beside it or a known format."""
    if not path.is_file():
        raise UsageError(f"{path} is not a file" if path.exists() else f"no such file: {path}")
    for description in descriptions_of(path, reading):
        if product := recognise_product(description, reading):
            return product
    raise UsageError(f"{path} is not a label, has no label beside it, and is of no known format")


def recognise_product(path: Location, reading: Reading, *, labelled_only: bool = False) -> Product | None:
    """The product that this very file describes, if any."""
    name = plain_name(path.name)
    if name.endswith(".lblx"):
        return load_pds4(path, reading)
    if name.endswith(PDS3_LABEL):
        return _load_pds3(path, reading)
    head = path.read(HEAD_BYTES)
    if looks_like_pds4(head):
        whole = head if len(head) < HEAD_BYTES else None
        return load_pds4(path, reading, whole) if name.endswith(PDS4_LABELS) else None
    if _has_pds3_label(head) or head.startswith(LFS_POINTER):  # which stands for a product, and fails
        return _load_pds3(path, reading)
    return None if labelled_only else _load_unlabelled(path, head, reading)


def descriptions_of(path: Location, reading: Reading) -> list[Location]:
    """What to check when the user names ``path``: the file itself, or the labels beside it."""
    if plain_name(path.name).endswith((PDS3_LABEL, ".lblx")) or _forced_family(reading):
        return [path]
    head = path.read(HEAD_BYTES)
    if looks_like_pds4(head) or _has_pds3_label(head):
        return [path]
    labels = [
        neighbour
        for neighbour in sorted(path.parent / entry.name for entry in path.parent.entries())
        if plain_name(neighbour.name).endswith((PDS3_LABEL, *PDS4_LABELS))
        and not is_litter(neighbour.name)
        and neighbour.is_file()
        and (not neighbour.is_symlink() or neighbour.is_inside(reading.root))
    ]
    namesakes = [label for label in labels if plain_stem(label.name) == plain_stem(path.name)]
    return (
        [label for label in namesakes if _describes(label, path, reading, if_unreadable=True)]
        or [label for label in labels if _mentions(label, path) and _describes(label, path, reading)]
        or _detached_headers(path, reading)
        or [path]
    )


def _detached_headers(data: Location, reading: Reading) -> list[Location]:
    from pdsgate.labels import fits

    return [
        header
        for header in folders.namesakes(data)
        if plain_name(header.name).endswith(fits.HEADER_SUFFIX)
        and header.is_file()
        and header.is_inside(reading.root)
        and fits.looks_like_fits(header.read(HEAD_BYTES))
        and data in (file.path for file in fits.load_fits(header, reading).files)
    ]


def _describes(label: Location, data: Location, reading: Reading, *, if_unreadable: bool = False) -> bool:
    product = recognise_product(label, reading, labelled_only=True)
    if product is None:
        return False
    found = [file.path for file in product.files if file.path and file.path != label]
    return any(data.samefile(path) for path in (*found, *product.includes)) if found else if_unreadable


def _mentions(label: Location, data: Location) -> bool:
    return plain_name(data.name).encode(errors="replace") in label.read(_NEIGHBOUR_BYTES).lower()


def _forced_family(reading: Reading) -> Family | None:
    """What --spec makes of a file without a label. A profile over PDS3 labels forces nothing."""
    if reading.options.spec is None:
        return None
    from pdsgate.labels.profiles.catalog import profiles

    profile = profiles().get(reading.options.spec)
    family = profile.family if profile else Family.LEGACY
    return None if family is Family.PDS3 else family


def _has_pds3_label(head: bytes) -> bool:
    from pdsgate.labels.odl.signature import looks_like_pds3

    return looks_like_pds3(head)


def _load_pds3(path: Location, reading: Reading) -> Product:
    from pdsgate.labels.pds3 import load_pds3

    return load_pds3(path, reading)


def _load_unlabelled(path: Location, head: bytes, reading: Reading) -> Product | None:
    from pdsgate.labels import fits, specs

    forced = _forced_family(reading)
    if forced is Family.LEGACY and (product := specs.load_with_spec(path, reading)):
        return product
    if gzipped := fits.gzipped_fits(path, head, reading):
        return gzipped
    if forced is Family.FITS or fits.looks_like_fits(head):
        return fits.load_fits(path, reading)
    if head.startswith(VICAR_LABEL):
        from pdsgate.labels.vicar import load_vicar

        return load_vicar(path)
    return specs.recognise(path, head, reading)
