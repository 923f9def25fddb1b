"""From results to bytes, and from bytes to files."""
