"""The records that searches give. Each has a query, and a start and an end within it, so each is also a span."""

from typing import TypeAlias

from rbindex.arrays import Record, Records, record_type

SPAN = record_type("query start end")
Span: TypeAlias = Record
Spans: TypeAlias = Records

# An SMEM's copies lie `shift` after the positions of `count` rows from `row`; if `reverse`, on the other strand.
# A negative row is ~(the bit at which a tunnel has those positions).
SMEM = record_type("query start end count row", narrow="shift reverse")
SmemRecord: TypeAlias = Record
Smems: TypeAlias = Records

AlignedSpan: TypeAlias = Record  # `align/alignments.py` has the fields
AlignedSpans: TypeAlias = Records
