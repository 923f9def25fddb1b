"""Holds a batch as a prefix-free parse (Boucher et al., 2019): a dictionary of phrases, and the list of their uses.

A sequence, with a sentinel at both ends, is cut at each **cut window**: 16 bases that pass a test, about one in 64. A
phrase runs from one such window or sentinel to the next, and includes both. A window passes just if its reverse
complement does, so only one strand is scanned. The dictionary has each phrase on one strand, and a use says which.
"""

from concurrent.futures import Future, ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from rbindex.alphabet import SENTINEL
from rbindex.arrays import Array, Bytes, Ints, Record, Records, record_type
from rbindex.jit import inline, interpreted, kernel
from rbindex.machine.text import planes_rightward
from rbindex.machine.words import (
    get,
    load_word,
    peek,
    prefetch,
    put,
    reversed_bytes,
    shift_down,
    store_word,
    trailing_zeros,
    wrapping_product,
)
from rbindex.samples import SCATTER

WINDOW, USUAL_SPACING = 16, 64
STRIDE = 64 - WINDOW  # windows that one word of each plane holds
MARGIN = 80  # bytes around a text, which whole words may overhang
EVERY_BYTE = 0x0101010101010101
BASES_AT_ONCE, PHRASES_AT_ONCE = 1 << 22, 1 << 14
AHEAD = 12  # phrases between the steps of a chain of prefetches
NUMBER_BITS = 31  # of a slot. Above them is the top of the phrase's hash
MOST_PHRASES = 1 << 29  # in a batch. It is checked between sequences, so half of the numbers are kept in reserve
_ZEROS, _SENTINEL = np.zeros(MARGIN, np.uint8), np.array([SENTINEL], np.uint8)

PHRASE = record_type("start length")  # its first word in the dictionary, and its symbols
CUT = record_type("start length first_word hash is_reversed")


class Dictionary(NamedTuple):
    words: Ints  # a symbol in each byte. A phrase's last word is filled with ones
    phrases: Records
    slots: Ints  # a hash table: 0, or one more than a phrase's number


@inline
def _mirrored(plane: int, offset: int) -> int:
    """For each window, whether two of its bits differ. They change places on the other strand, and both flip."""
    return shift_down(plane, offset) ^ shift_down(plane, WINDOW - 1 - offset)


@inline
def cut_places(text: Bytes, at: int) -> int:
    """A bit for each of STRIDE places, set at a sentinel or a cut window. N and homopolymers never pass."""
    low = high = other = 0
    for part in range(4):
        planes = planes_rightward(text, at + 16 * part)
        low |= (planes & 0xFFFF) << (16 * part)
        high |= ((planes >> 16) & 0xFFFF) << (16 * part)
        other |= (planes >> 32) << (16 * part)
    passes = (_mirrored(low, 0) ^ _mirrored(high, 3)) & (_mirrored(high, 0) ^ _mirrored(low, 5))
    passes &= (_mirrored(low, 1) ^ _mirrored(high, 6)) & (_mirrored(high, 1) ^ _mirrored(low, 7))
    passes &= (_mirrored(low, 2) ^ _mirrored(high, 4)) & (_mirrored(high, 2) ^ _mirrored(low, 6) ^ _mirrored(high, 7))
    spoilt = other
    for doubling in range(4):
        spoilt |= shift_down(spoilt, 1 << doubling)
    return (passes & ~spoilt | other & low) & ((1 << STRIDE) - 1)


@kernel
def _cut(text: Bytes, start: int, last: int, cuts: Records) -> int:
    """The phrases from the one at `start` on, up to the sentinel at `last` or until `cuts` is full."""
    count = words = 0
    for at in range(start + 1, last + 1, STRIDE):
        places = cut_places(text, at)
        while places and count < len(cuts):
            place, places, cut = at + trailing_zeros(places), places & (places - 1), cuts[np.uint64(count)]
            length = place - start + (1 if peek(text, place) == SENTINEL else WINDOW)
            cut.start, cut.length, cut.first_word = start, length, words
            start, count, words = place, count + 1, words + _word_count(length)
        if count == len(cuts):
            break
    return count


@inline
def _word_count(length: int) -> int:
    return (length >> 3) + 1


@inline
def _revcomp(word: int) -> int:
    return reversed_bytes(word ^ 3 * (~word >> 2 & EVERY_BYTE))


@inline
def word_of(text: Bytes, start: int, length: int, is_reversed: int, number: int) -> int:
    """Of a phrase, on either strand. It may reach past the phrase's end."""
    if is_reversed:
        return _revcomp(load_word(text, start + length - 8 * (number + 1)))
    return load_word(text, start + 8 * number)


@inline
def compare_strands(text: Bytes, start: int, length: int) -> int:
    """Negative if a phrase sorts before its reverse complement, and 0 if it is a palindrome."""
    for offset in range(length):
        symbol, other = peek(text, start + offset), _revcomp(peek(text, start + length - 1 - offset) << 56) & 7
        if symbol != other:
            return symbol - other
    return 0


@inline
def hash_with(hashed: int, word: int) -> int:
    return wrapping_product(hashed ^ shift_down(hashed, 32) ^ word, SCATTER)


@kernel
def _hash(text: Bytes, cuts: Records, words: Ints) -> None:
    """Write each phrase on its lesser strand, as the dictionary would."""
    for number in range(len(cuts)):
        cut, mixed = cuts[number], 0
        start, length, first, last = cut.start, cut.length, cut.first_word, _word_count(cut.length) - 1
        is_reversed = int(compare_strands(text, start, length) > 0)
        for at in range(last + 1):
            word = word_of(text, start, length, is_reversed, at) | (-1 << 8 * (length & 7) if at == last else 0)
            put(words, first + at, word)
            mixed = hash_with(mixed, word)
        cut.hash = shift_down(hash_with(mixed, 0), NUMBER_BITS + 1)
        cut.is_reversed = is_reversed


@inline
def _home(slots: Ints, hashed: int) -> int:
    return (hashed * len(slots)) >> (63 - NUMBER_BITS)


@inline
def _number_in(slot: int) -> int:
    return (slot & ((1 << NUMBER_BITS) - 1)) - 1


@inline
def _is_phrase(known: Dictionary, number: int, words: Ints, cut: Record) -> bool:
    phrase, differences = known.phrases[np.uint64(number)], 0
    if phrase.length != cut.length:
        return False
    for at in range(_word_count(cut.length)):
        differences |= get(known.words, phrase.start + at) ^ get(words, cut.first_word + at)
    return differences == 0


@inline
def _place_of(known: Dictionary, words: Ints, cut: Record) -> int:
    """The slot that has this phrase, or else the empty one where it belongs."""
    place = _home(known.slots, cut.hash)
    while get(known.slots, place):
        slot = get(known.slots, place)
        if slot >> NUMBER_BITS == cut.hash and _is_phrase(known, _number_in(slot), words, cut):
            break
        place = (place + 1) & (len(known.slots) - 1)
    return place


@kernel
def _enter(known: Dictionary, count: int, cuts: Records, words: Ints, uses: Array) -> int:
    """Look the phrases up among the first `count`, and add those that are new. Returns the new count."""
    slots, last = known.slots, len(cuts) - 1
    for at in range(len(cuts)):
        prefetch(slots, _home(slots, cuts[np.uint64(min(at + 3 * AHEAD, last))].hash))
        prefetch(known.phrases, _number_in(get(slots, _home(slots, cuts[np.uint64(min(at + 2 * AHEAD, last))].hash))))
        likely = max(0, _number_in(get(slots, _home(slots, cuts[np.uint64(min(at + AHEAD, last))].hash))))
        prefetch(known.words, known.phrases[np.uint64(likely)].start)
        prefetch(known.words, known.phrases[np.uint64(likely)].start + 8)
        cut = cuts[at]
        place = _place_of(known, words, cut)
        slot = get(slots, place)
        if slot == 0:
            start, slot = known.phrases[count].start, cut.hash << NUMBER_BITS | (count + 1)
            for word in range(_word_count(cut.length)):
                put(known.words, start + word, get(words, cut.first_word + word))
            known.phrases[count].length, known.phrases[count + 1].start = cut.length, start + _word_count(cut.length)
            put(slots, place, slot)
            count += 1
        put(uses, at, _number_in(slot) << 1 | cut.is_reversed)
    return count


@kernel
def _rehash(old: Ints, slots: Ints) -> None:
    for slot in old:
        if slot:
            place = _home(slots, slot >> NUMBER_BITS)
            while get(slots, place):
                place = (place + 1) & (len(slots) - 1)
            put(slots, place, slot)


@inline
def write_phrase(text: Bytes, phrases: Records, use: int, out: Bytes, at: int) -> int:
    """From the dictionary's bytes. It may write a word beyond its end, which is returned."""
    phrase = phrases[np.uint64(use >> 1)]
    for number in range(_word_count(phrase.length)):
        store_word(out, at + 8 * number, word_of(text, 8 * phrase.start, phrase.length, use & 1, number))
    return at + phrase.length


@kernel
def _spell(text: Bytes, phrases: Records, uses: Array, use: int, sequences: int, bases: Bytes) -> int:
    """Write so many sequences from `bases[1]` on, without their sentinels. Returns the next use."""
    at = 0
    for _ in range(sequences):
        before, first = peek(bases, at), at
        while True:
            at, use = write_phrase(text, phrases, get(uses, use), bases, at), use + 1
            if peek(bases, at - 1) == SENTINEL:
                break
            at -= WINDOW
        put(bases, first, before)
        at -= 2
    return use


def _with_room(array: Array, used: int, more: int) -> Array:
    """A new array gets huge pages, which saves more than the copy costs. One that is resized does not."""
    if used + more <= len(array):
        return array
    grown = np.empty((used + more) * 3 // 2, array.dtype)
    grown[:used] = array[:used]
    return grown


class Parse:
    """Sequences are scanned on a thread of their own, while the next ones are read."""

    def __init__(self) -> None:
        self._known = Dictionary(np.zeros(1, np.int64), np.zeros(1, PHRASE), np.zeros(2, np.int64))
        self._known.phrases["start"] = 1  # a reversed phrase is read with the word before it
        self._uses, self._uses_spelled = np.zeros(0, np.int32), 0
        self._gathered, self._bases_scanning = bytearray(), 0
        self._scanner = ThreadPoolExecutor(1)
        self._scanning: Future[None] | None = None
        self.phrase_count = self.use_count = 0
        self.symbols = 0  # in the dictionary, on both strands and with a mark after each phrase

    @property
    def text(self) -> Bytes:
        return self._known.words.view(np.uint8)

    @property
    def phrases(self) -> Records:
        return self._known.phrases[: self.phrase_count]

    @property
    def uses(self) -> Array:
        """Twice a phrase's number, and one more on its other strand."""
        return self._uses[: self.use_count]

    @property
    def size_in_bytes(self) -> int:
        return sum(array.nbytes for array in (*self._known, self._uses))

    @property
    def bases_unscanned(self) -> int:
        return len(self._gathered) + self._bases_scanning

    def add(self, sequence: Bytes) -> None:
        if len(sequence) >= BASES_AT_ONCE:
            self._begin_scan(sequence, _SENTINEL)
            return
        self._gathered += sequence.data
        self._gathered += _SENTINEL.data
        if len(self._gathered) >= BASES_AT_ONCE:
            self._begin_scan()

    def complete(self) -> None:
        """Wait until all that was added has been scanned."""
        self._begin_scan()
        self._end_scan()
        self._scanner.shutdown()

    def _begin_scan(self, *more: Bytes) -> None:
        self._end_scan()
        text = np.concatenate([_ZEROS, _SENTINEL, np.frombuffer(self._gathered, np.uint8), *more, _ZEROS])
        self._gathered.clear()
        self._bases_scanning = len(text)
        self._scanning = self._scanner.submit(self._scan, text)

    def _end_scan(self) -> None:
        if self._scanning:
            self._scanning.result()

    def _scan(self, text: Bytes) -> None:
        start, last, room = MARGIN, len(text) - MARGIN - 1, np.empty(PHRASES_AT_ONCE, CUT)
        while start < last:
            cuts = room[: _cut(text, start, last, room)]
            start, length, first_word, _, _ = cuts[-1].item()
            start += length - (1 if text[start + length - 1] == SENTINEL else WINDOW)
            _hash(text, cuts, words := np.empty(first_word + interpreted(_word_count)(length), np.int64))
            self._make_room(len(cuts), len(words))
            before = self.phrase_count
            self.phrase_count = _enter(self._known, before, cuts, words, self._uses[self.use_count :])
            self.use_count += len(cuts)
            self.symbols += 2 * int((self.phrases["length"][before:] + 1).sum())
        self._bases_scanning = 0

    def _make_room(self, new_phrases: int, new_words: int) -> None:
        (words, phrases, slots), most = self._known, self.phrase_count + new_phrases
        words = _with_room(words, int(phrases["start"][self.phrase_count]), new_words)
        phrases = _with_room(phrases, self.phrase_count + 1, new_phrases)
        self._uses = _with_room(self._uses, self.use_count, new_phrases)
        if 2 * most > len(slots):
            _rehash(self._known.slots, slots := np.zeros(1 << (2 * most - 1).bit_length(), np.int64))
        self._known = Dictionary(words, phrases, slots)

    def spell_next(self, lengths: Ints) -> Bytes:
        """The bases of the next few sequences, which have these lengths, end to end."""
        bases = np.empty(int(lengths.sum()) + MARGIN, np.uint8)
        self._uses_spelled = _spell(self.text, self.phrases, self.uses, self._uses_spelled, len(lengths), bases)
        return bases[1 : 1 - MARGIN]
