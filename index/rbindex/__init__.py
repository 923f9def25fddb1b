"""The index as a library. It knows sequences as arrays, and nothing of FASTQ, processes or flags. Not public."""
