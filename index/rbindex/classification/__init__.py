"""Which taxon a fragment is from, and which taxa a sample holds. docs/classifying.md has the rule."""
