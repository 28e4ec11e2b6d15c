"""What lies above the single product: identifiers, context, collections and the bundle."""
