"""Slow and obvious versions of what the kernels compute."""

import re
from collections import Counter

COMPLEMENT = bytes.maketrans(b"ACGTN", b"TGCAN")


def rc(seq):
    return seq.translate(COMPLEMENT)[::-1]


def strings_of(sequences):
    return [strand for seq in sequences for strand in (seq, rc(seq))]


def sorted_suffixes(strings):
    """(string, offset) of every suffix in order. Sentinels sort first, by their string; N sorts last."""
    keyed = [string.replace(b"N", b"Z") + b"$" for string in strings]
    places = [(number, offset) for number, key in enumerate(keyed) for offset in range(len(key))]
    return sorted(places, key=lambda place: (keyed[place[0]][place[1] :], place[0]))


def bwt_text(strings):
    return bytes(strings[number][offset - 1] if offset else ord("$") for number, offset in sorted_suffixes(strings))


def occurrences(sequences, pattern):
    """(sequence, start, strand) of each."""
    if b"N" in pattern or not pattern:
        return []
    return [
        (number, found.start(), strand)
        for number, seq in enumerate(sequences)
        for strand, form in (("+", pattern), ("-", rc(pattern)))
        for found in re.finditer(b"(?=%s)" % form, seq)
    ]


def frequent_kmers(collections, k, min_count):
    """Each with its counts, in ropebwt3's order."""
    counts = [
        Counter(string[at : at + k] for string in strings_of(sequences) for at in range(len(string) - k + 1))
        for sequences in collections
    ]
    kmers = {kmer for own in counts for kmer, count in own.items() if count >= min_count and b"N" not in kmer}
    return [(kmer, [own[kmer] for own in counts]) for kmer in sorted(kmers, key=lambda kmer: rc(kmer[1:]) + kmer[:1])]


def smems(sequences, query, min_length, min_count=1):
    text = b"$".join(strings_of(sequences))

    def count(start, end):
        pattern, found, at = query[start:end], 0, -1
        while b"N" not in pattern and (at := text.find(pattern, at + 1)) >= 0:
            found += 1
        return found

    found, end = [], 0
    for start in range(len(query)):
        reached = end = max(end, start)
        while end < len(query) and count(start, end + 1) >= min_count:
            end += 1
        if end > reached and end - start >= min_length:
            found.append((start, end, count(start, end)))
    return found


def gaps(spans, length):
    cover = bytearray(length)
    for start, end, *_ in spans:
        cover[start:end] = b"\1" * (end - start)
    return [found.span() for found in re.finditer(b"\0+", cover)]


def variety(seq):
    return len({seq[at : at + 4] for at in range(len(seq) - 3)})


def smith_waterman(query, target, scoring, end_to_end):
    """Gotoh's recurrence. End to end, the whole query must be used, and any part of the target."""
    never, first_gap = -(10**9), scoring.gap_open + scoring.gap_extend
    h, e, best = [0] * (len(target) + 1), [never] * (len(target) + 1), 0
    for row, base in enumerate(query, 1):
        above, f = h, never
        h = [-scoring.gap_open - row * scoring.gap_extend if end_to_end else 0]
        for column, other in enumerate(target, 1):
            e[column] = max(e[column] - scoring.gap_extend, above[column] - first_gap)
            f = max(f - scoring.gap_extend, h[-1] - first_gap)
            diagonal = above[column - 1] + (scoring.match if base == other != ord("N") else -scoring.mismatch)
            h.append(max(diagonal, e[column], f, never if end_to_end else 0))
        best = max(best, *h)
    return max(h) if end_to_end else best


def haplotype_of(cs, query):
    """The CIGAR and the target that a QH line's cs spells, in which a mismatch has the query's base first."""
    cigar, target = "", b""
    for sign, text in re.findall(r"([:*+-])(\d+|[acgtn]+)", cs):
        letters, size = text.upper().encode(), int(text) if sign == ":" else 1 if sign == "*" else len(text)
        taken, query = query[: size * (sign != "-")], query[size * (sign != "-") :]
        assert sign in ":-" or taken == letters[:size]
        cigar += f"{size}{'=XID'[':*+-'.index(sign)]}"
        target += {":": taken, "*": letters[1:], "+": b"", "-": letters}[sign]
    assert query == b""
    return cigar, target


def best_scores_above_zero(query, target, scoring):
    """Gotoh's recurrence end to end, from the right, where every score on the way must be above 0.

    Gives the best score, and the best of an alignment that starts with an insertion; 0 if there is none.
    """
    never, first_gap = -(10**9), scoring.gap_open + scoring.gap_extend
    h, e = [0] * (len(target) + 1), [never] * (len(target) + 1)
    for base in reversed(query):
        above, h, f = h, [never], never
        for column, other in enumerate(reversed(target), 1):
            e[column] = max(e[column] - scoring.gap_extend, above[column] - first_gap)
            f = max(f - scoring.gap_extend, h[-1] - first_gap)
            diagonal = above[column - 1] + (scoring.match if base == other != ord("N") else -scoring.mismatch)
            h.append(score if (score := max(diagonal, e[column], f)) > 0 else never)
    return max(0, *h), max(0, *e)


def replay(cigar, query, target, scoring):
    """The score, edits and cs of a CIGAR, which must be true of both sequences."""
    score = edits = 0
    cs = b""
    for length, kind in re.findall(r"(\d+)([=XID])", cigar):
        size = int(length)
        ours, theirs = query[: size * (kind != "D")], target[: size * (kind != "I")]
        query, target = query[len(ours) :], target[len(theirs) :]
        assert max(len(ours), len(theirs)) == size
        if kind == "=":
            assert ours == theirs and b"N" not in ours
            score, cs = score + size * scoring.match, cs + b":%d" % size
        elif kind == "X":
            assert all(a != b or a == ord("N") for a, b in zip(ours, theirs, strict=True))
            score -= size * scoring.mismatch
            cs += b"".join(b"*%c%c" % pair for pair in zip(theirs, ours, strict=True))
        else:
            score -= scoring.gap_open + size * scoring.gap_extend
            cs += b"+" + ours if kind == "I" else b"-" + theirs
        edits += size * (kind != "=")
    assert query == target == b""
    return score, edits, cs.decode().lower()


def extension(flank, target, x_drop, end_bonus):
    """The score and the reach of X-drop extension, from the whole matrix of edit distances."""
    row, distances = list(range(len(target) + 1)), [0]
    for number, base in enumerate(flank, 1):
        above, row = row, [number]
        for column, other in enumerate(target):
            row.append(min(above[column] + (not base == other != ord("N")), above[column + 1] + 1, row[-1] + 1))
        distances.append(min(row))
    best, best_reach = -1, 0
    for edits in range(len(flank) + 1):
        reach = max(size for size, distance in enumerate(distances) if distance <= edits)
        if (score := reach - 4 * edits) + end_bonus * (reach == len(flank)) > best:
            best, best_reach = max(best, score), reach
        if reach == len(flank) or score < best - x_drop:
            return best, best_reach
