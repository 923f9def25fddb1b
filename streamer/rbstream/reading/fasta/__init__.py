"""Reference sequences, whole or in regions."""
