"""From a file or pipe to reads: open, decompress, cut into chunks, parse, pair."""
