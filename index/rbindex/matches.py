"""The records that searches give. Each has a query, and a start and an end within it, so each is also a span."""

from typing import TypeAlias

from rbindex.arrays import Record, Records, record_type

SPAN = record_type("query start end")
Span: TypeAlias = Record
Spans: TypeAlias = Records

# `row` is the first row of the SMEM's reverse complement, or ~(its position) if the search has learnt that.
# It leaves out the SMEM's last `overhang` bases, on which all its copies agree.
SMEM = record_type("query start end count row overhang")
SmemRecord: TypeAlias = Record
Smems: TypeAlias = Records

AlignedSpan: TypeAlias = Record  # `align/alignments.py` has the fields
AlignedSpans: TypeAlias = Records
