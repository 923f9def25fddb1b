# A relative path here starts at the Snakefile's folder. One inside the list or the sheet starts at that file's folder.
genomes: genomes.txt  # a FASTA file on each line
samples: samples.tsv  # columns: sample, reads (FASTQ, BAM or a folder), mates if they have files of their own, and control
genomes_per_shard: 1  # aim at an hour's work: some tens of human haplotypes, or thousands of bacteria

filter_options: [--deplete, --by-genome]  # for `rbstream filter`

classify: true  # also say which organisms each sample holds
taxonomy: ../taxonomy.tsv  # a table of lineages or taxids, or a [list, of, them]; if empty, each genome is a taxon
taxdump:  # NCBI's taxdump.tar.gz or its folder, for taxids
host:  # a taxon to leave out of the shares and of the heat map, such as Homo sapiens
compare_options: []  # for `rbstream compare`, such as [--control-ratio, 5]

find_novel: false  # assemble each sample of long reads to its novel sequences; needs minimap2 and miniasm
novel_options: [-l, 51, --min-gap, 1000]  # what counts as a gap, for `rbstream match`
novel_panel:  # a FASTA file that may name them
overlap_options: [-x, ava-pb, -w, 19]  # for minimap2; these suit HiFi

threads: 16
shard_mb: 8000  # the memory in which a shard's job sorts. It fits its batches to what the cluster grants it
batch:  # or at most so many symbols at once. Set it where nothing holds a job to its memory
index_mb: 1000  # the size that you expect of the whole index; memory requests follow from it
