"""Simulates bisulfite treatment of FASTQ reads, from stdin to stdout: python bisulfite.py < reads.fq > converted.fq

As in a mammal, most C before G are methylated and stay. Every other read is of the copied strand, so its G become A.
"""

import random
import re
import sys

METHYLATED, ESCAPES = 0.75, 0.005  # the chance that a C stays: before G, and elsewhere
STRANDS = (re.compile("(?P<cpg>C(?=G))|C"), "T"), (re.compile("(?P<cpg>(?<=C)G)|G"), "A")
rng = random.Random(0)


def converted(bases: str, strand: int) -> str:
    cytosine, instead = STRANDS[strand]
    return cytosine.sub(lambda c: c[0] if rng.random() < (METHYLATED if c["cpg"] else ESCAPES) else instead, bases)


for number, line in enumerate(sys.stdin):
    sys.stdout.write(converted(line, number // 4 % 2) if number % 4 == 1 else line)
