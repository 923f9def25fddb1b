"""What the SMEM search works on, and what each of its lanes knows."""

from typing import NamedTuple, TypeAlias

import numpy as np

from rbindex.arrays import Bytes, Ints, Record, Records
from rbindex.bwt.layout import Bwt
from rbindex.matches import Smems
from rbindex.search.lanes import lane_columns
from rbindex.search.smem.early_stop import COVER_FIELDS, EarlyStop
from rbindex.tunnels import Tunnels

FORWARD, BACKWARD = 1, -1
NOWHERE = -1
# What a match is doing. In all but the first, it stands still.
GROWING, AWAITS_BIT, AWAITS_KMER, AWAITS_ENTRY, AWAITS_TUNNEL, AWAITS_LINK, INSIDE = range(7)

# The match has the rows `lo` to `hi`, and grows by the base `at`. It halts when `step * at` reaches `halt`. From
# `pause` on it also halts at a trigger, and with at most `awaited` rows. A turn reads the one block of `row`, which is
# `lo`. If that does not reach `hi`, LF of `lo` waits in `next_lo`, and a second turn has `hi` for its row.
# A match from `inside_start` to `inside_end` is known to lie in the lane's tunnel.
_STEP_FIELDS = "lo hi at step halt pause awaited symbol row block next_lo"
# Beside each part is who may write it. A tunnel starts at the query's base `start_at`, and `lo` is its row `copy`.
LANE_PARTS = {
    "match": f"{_STEP_FIELDS} state origin stop kmer bit inside_start inside_end",  # phases.py and shortcut.py
    "piece": "number limit on_trial query end matched_to",  # pieces.py, gagie.py, and found.py past the limit
    "tunnel": "address start_at heading copy",  # shortcut.py
    "seed": "put_off tries_left misses",  # seeding.py
    "tandem": "latest model since_model patience",  # found.py
    "cover": COVER_FIELDS,  # early_stop.py, and found.py when it copies SMEMs uncounted
}
COLUMNS = np.dtype([(part, lane_columns(fields)) for part, fields in LANE_PARTS.items()])
Lane: TypeAlias = Record  # one lane's share of the columns
Match: TypeAlias = Record
Matches: TypeAlias = Record  # the columns of all lanes' matches


class Found(NamedTuple):
    smems: Smems  # in the order of discovery
    pieces: Ints  # the piece that found each
    successors: Ints  # the next one that the same lane found
    size: Ints  # [SMEMs found]


class Search(NamedTuple):
    bwt: Bwt
    kmers: Ints
    bitmap: Bytes  # empty unless its k-mers are well shorter than an SMEM
    tunnels: Tunnels
    text: Bytes  # of the queries
    starts: Ints
    early_stop: EarlyStop
    min_length: int
    min_count: int
    beyond_chance: int  # a match of this length is no accident
    piece_length: int
    matches: Records
    lanes: Records
    found: Found
