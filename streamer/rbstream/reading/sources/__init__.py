"""From names of files, folders and pipes to decompressed bytes."""
