"""From rows to places, genomes and the text itself."""
