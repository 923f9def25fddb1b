"""The near rule, plainly: on strings, with no index, no rounds and no early stop."""

import functools
import math

from oracles import rc

SUBSTITUTION, GAP, BROKEN_REPEAT, DROP, LOOKAHEAD = 7, 9, 22, 16, 8


@functools.cache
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

    def seeds(self, read, fragment_length, seed, lone_bits):
        """Where probes find seeds, in their order, each with the starts of the stretches that it answers for."""
        strides = max(1, 10 * len(read) // fragment_length)
        sought = min(math.ceil(lone_bits / 2), seed + max(0, (len(read) - seed) // strides - 4))
        first = min(28, sought - seed + 1) - 1
        start = first
        while start >= first:
            matched = self.common(b"", read[start : start + seed])
            if matched == seed:
                yield start, start == first, range(max(0, start - first), start + 1)
            start = len(read) - sought if start == first else start - min(28, sought - min(matched, seed - 1))
            if start == first:
                break

    def add_evidence(self, total, read, fragment_length, seed, space_bits, needed):
        read = min(read, rc(read), key=lambda strand: strand.replace(b"N", b"Z"))
        worth = worth_of_each_base(read)
        before = [2, *worth]  # for each base, the worth of its left neighbour
        free_from, free_to, walked = 0, len(read), (0, 0)
        for start, is_first, starts in self.seeds(read, fragment_length, seed, space_bits + needed):
            if free_from <= start <= free_to - seed and not walked[0] <= start <= walked[1] - seed:
                rest, passed = read[start:free_to], slice(free_from, start)
                anchor = rest[: self.common(b"", rest[: seed + 4])]
                right, size = self.carry_on(b"", rest, worth[start:], before[start:])
                left, back = self.carry_on(rc(anchor), rc(read[passed]), worth[passed][::-1], before[passed][::-1])
                walked = start - back, start + size
                if left + right > space_bits:
                    total += left + right - space_bits
                    free_from, free_to = (walked[1], free_to) if is_first else (free_from, walked[0])
            if total < needed and sum(worth[start : start + seed]) >= seed:
                long_enough = (at for at in starts if read[at : at + (space_bits + needed) // 2] in self.text)
                best = max((sum(worth[at : at + self.common(b"", read[at:])]) for at in long_enough), default=0)
                total = needed if best >= space_bits + needed else total
        return total

    def evidence(self, reads, seed=14):
        """Of a fragment, in a small index."""
        length, total = sum(map(len, reads)), 0
        space_bits = 27 + math.ceil(math.log2(max(1, length)))
        for read in reads:
            if len(read) >= seed:
                total = self.add_evidence(total, read, length, seed, space_bits, 16 + length // 100)
        return total

    def matches(self, reads):
        return self.evidence(reads) >= 16 + sum(map(len, reads)) // 100
