"""From bytes to reads: FASTQ, FASTA and BAM."""
