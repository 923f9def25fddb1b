import gc
import itertools
import random

import pytest

import rbstream
from rbindex.construction.sorting.sais import find_sorter
from rbstream.reading.chunks import cut_chunks
from rbstream.reading.sources.source import Source
from readers import reads_in
from support import GENOMES, fasta, write

gc.set_threshold(100_000)  # compiling makes millions of objects, which frequent collections would only go over again


@pytest.fixture
def rng(request):
    """Seeded by the test's name, so every run is the same and every case differs."""
    return random.Random(request.node.name)


@pytest.fixture(params=["dense", "runs"])
def layout(request):
    return request.param


@pytest.fixture
def libsais():
    """Neither Debian nor conda-forge has the library, so CI skips the tests that ask for this."""
    if (sorter := find_sorter()).name != "libsais":
        pytest.skip("no libsais; to test it, run RBSTREAM_LIBSAIS=/path/to/libsais.so make test TESTS='-k libsais'")
    return sorter


@pytest.fixture(scope="session")
def virus_index(tmp_path_factory):
    path = tmp_path_factory.mktemp("virus") / "virus.rbi"
    rbstream.build(GENOMES, path)
    return path


@pytest.fixture
def index_of(tmp_path):
    """Index some sequences, which are named s0, s1 and so on."""
    numbers = itertools.count()

    def build(sequences, **options):
        path = write(tmp_path / f"{next(numbers)}.fa", fasta(sequences))
        return rbstream.build(path, path.with_suffix(".rbi"), **options)

    return build


@pytest.fixture
def read(tmp_path):
    def read(*contents, size=1 << 20, fragment_size=None):
        sources = [Source(str(write(tmp_path / f"in{number}", data))) for number, data in enumerate(contents)]
        try:
            chunks = [reads_in(chunk) for chunk in cut_chunks(sources, size, fragment_size)]
        finally:
            for opened in sources:
                opened.close()
        assert fragment_size != 2 or not any(len(chunk) % 2 for chunk in chunks)
        return [found for chunk in chunks for found in chunk]

    return read
