"""Which class of PDS4 product can hold a product's objects."""

from pdsgate.migrate.product.formats import PICTURES, format_of, kernel_of
from pdsgate.migrate.product.request import ProductClass
from pdsgate.migrate.product.streams import head_of, is_document
from pdsgate.model.objects import ByteStream, Content
from pdsgate.model.product import DataFile, Family, Product


def product_class_of(product: Product, preferred: ProductClass | None = None) -> ProductClass:
    """``preferred`` is what the product's place in its volume suggests."""
    files = [file for file in product.files if file.path]
    if product.family is Family.PDS3 and (plain := _class_of_plain_files(files, preferred)):
        return plain
    if preferred is ProductClass.DOCUMENT:
        return ProductClass.ANCILLARY
    return (
        preferred
        if preferred in (ProductClass.ANCILLARY, ProductClass.BROWSE)
        else ProductClass.OBSERVATIONAL
    )


def is_picture(file: DataFile) -> bool:
    return format_of(head_of(file), file.name) in PICTURES


def holds_data(file: DataFile) -> bool:
    return any(not isinstance(item, ByteStream) or item.content is Content.HEADER for item in file.objects)


def _class_of_plain_files(files: list[DataFile], preferred: ProductClass | None) -> ProductClass | None:
    """The class of a product without tables and arrays, or None if it has some."""
    if preferred is ProductClass.BROWSE and files and all(map(is_picture, files)):
        return preferred
    if any(map(holds_data, files)):
        return None
    if len(files) == 1 and kernel_of(head_of(files[0])):
        return ProductClass.SPICE_KERNEL
    called_document = any(
        isinstance(item, ByteStream) and item.content is Content.DOCUMENT
        for file in files
        for item in file.objects
    )
    if files and all(map(is_picture, files)) and not (called_document or preferred is ProductClass.DOCUMENT):
        return ProductClass.BROWSE
    if files and (preferred is ProductClass.ANCILLARY or not all(map(is_document, files))):
        return ProductClass.ANCILLARY
    return ProductClass.DOCUMENT
