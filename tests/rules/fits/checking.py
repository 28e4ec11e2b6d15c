from pdsgate.validator import validate


def checked(folder, content, name="product.fits", **options):
    """The result for one file with that content."""
    (folder / name).write_bytes(content)
    (product,) = validate(folder / name, **options).products
    return product


def told(product):
    return [(found.severity.value, found.code, found.offset) for found in product.findings]
