"""The near rule, plainly: on strings, with no index, no rounds and no early stop."""

import math

from oracles import rc

SUBSTITUTION, GAP, BROKEN_REPEAT, DROP, LOOKAHEAD = 7, 9, 22, 16, 8


def worth_of_each_base(read):
    def is_foretold(end, distance):
        start = end - (4 if distance <= 2 else 8 if distance <= 4 else 12)
        word = read[max(0, start) : end]
        return start >= distance and b"N" not in word and word == read[start - distance : end - distance]

    def worth(end):
        if any(is_foretold(end, distance) for distance in range(1, 21)):
            return 0
        last = set(read[end - 8 : end] if end >= 8 else b"N")
        return 1 if last <= set(b"AT") or last <= set(b"CG") else 2

    return [worth(at + 1) for at in range(len(read))]


class Genomes:
    def __init__(self, sequences):
        self.text = b"$".join(strand for seq in sequences for strand in (seq, rc(seq))).replace(b"N", b"$")

    def common(self, matched, rest):
        """How many bases of `rest` can follow `matched`."""
        return next((size for size in range(len(rest)) if matched + rest[: size + 1] not in self.text), len(rest))

    def carry_on(self, matched, rest, worth, worth_before):
        """The most bits to be gained in `rest`, and how many of its bases that takes."""
        bits, at, best = 0, 0, (0, 0)
        while True:
            size = self.common(matched, rest[at:])
            matched, bits, at = matched + rest[at : at + size], bits + sum(worth[at : at + size]), at + size
            best = max(best, (bits, at))
            if at == len(rest) or bits - SUBSTITUTION < best[0] - DROP:
                return best
            bits -= BROKEN_REPEAT * (worth_before[at] == 0)
            bases = b"T", b"G", b"C", b"A"
            ways = [(matched + base, at + 1, SUBSTITUTION) for base in bases]
            ways += [(matched + base, at, GAP) for base in bases] + [(matched, at + 1, GAP)]
            possible = [way for way in ways if way[0] in self.text]
            matched, at, cost = max(possible, key=lambda way: self.common(way[0], rest[way[1] :][:LOOKAHEAD]))
            bits -= cost

    def evidence_of_read(self, read, fragment_length, seed, toll):
        read = min(read, rc(read), key=lambda strand: strand.replace(b"N", b"Z"))
        worth, room = worth_of_each_base(read), len(read) - seed
        before = [2, *worth]  # for each base, the worth of its left neighbour
        strides = min(room, max(8 * len(read) // max(1, fragment_length), math.ceil(room / 28)))
        total = counted_to = walked_to = 0
        for start in (room * number // max(1, strides) for number in range(strides + 1)):
            anchor = read[start : start + self.common(b"", read[start : start + seed + 4])]
            if len(anchor) < seed or start < counted_to or start + seed <= walked_to:
                continue
            right, size = self.carry_on(b"", read[start:], worth[start:], before[start:])
            passed = slice(counted_to, start)
            left, _ = self.carry_on(rc(anchor), rc(read[passed]), worth[passed][::-1], before[passed][::-1])
            walked_to = start + size
            if left + right > toll:
                total, counted_to = total + left + right - toll, walked_to
        return total

    def evidence(self, reads, seed=14):
        """Of a fragment, in a small index."""
        length = sum(map(len, reads))
        toll = 27 + math.ceil(math.log2(max(1, length)))
        return sum(self.evidence_of_read(read, length, seed, toll) for read in reads)

    def matches(self, reads):
        return self.evidence(reads) >= 16 + sum(map(len, reads)) // 100
