"""The shared vocabulary: products, layouts and findings. Nothing here does I/O."""
