"""Building blocks of PDS4 labels, for products, collections and bundles alike."""
