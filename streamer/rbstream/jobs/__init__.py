"""What a worker does with a chunk: bytes and counts out."""
