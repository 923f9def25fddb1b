import numpy as np

from rbindex.jit import kernel
from rbstream.writing.text import NUMBER_BYTES, put_column


@kernel
def put_all(out, numbers):
    at = 0
    for number in numbers:
        at = put_column(out, at, number)
    return at


def test_numbers_are_written_as_python_writes_them(rng):
    edges = [sign * (10**power + off) for power in range(16) for off in (-1, 0, 1) for sign in (1, -1)]
    numbers = [*range(20_000), *edges, *(rng.getrandbits(rng.randrange(1, 50)) for _ in range(20_000))]
    out = np.empty(NUMBER_BYTES * len(numbers), np.uint8)
    assert out[: put_all(out, np.array(numbers))].tobytes() == b"".join(b"\t%d" % number for number in numbers)
