"""What the many files of one input are to each other."""
