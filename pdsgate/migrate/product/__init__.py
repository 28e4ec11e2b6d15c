"""One checked product of any family, to PDS4 files in a folder, with the proof."""

from pdsgate.migrate.product.request import Migrated, Outcome, Placeholders, ProductClass, ProductRequest

__all__ = ["Migrated", "Outcome", "Placeholders", "ProductClass", "ProductRequest"]
