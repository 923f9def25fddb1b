"""rbindex knows no flags, yet each message tells its reader which flag or which argument is the way out."""

import inspect
import re
import tokenize

import pytest

import rbstream
from rbindex.errors import WayOut
from rbstream.cli import WAYS_OUT
from support import GENOMES, READS, ROOT, refusal

FLAG = re.compile(r"(?<![\w-])--[a-z][a-z-]*|(?<=[\s`(\"'])-[A-Za-z](?![\w-])")
OF_ROPEBWT3 = re.compile(r"`ropebwt3 build [^`]*`|-R or -F|-r or -s")


def flags_in(path):
    with tokenize.open(path) as file:
        tokens = list(tokenize.generate_tokens(file.readline))
    texts = [token for token in tokens if tokenize.tok_name[token.type] in ("STRING", "FSTRING_MIDDLE", "COMMENT")]
    return {flag for text in texts for flag in FLAG.findall(OF_ROPEBWT3.sub("", text.string))}


def test_no_string_or_comment_in_rbindex_names_a_flag():
    assert flags_in(ROOT / "streamer/rbstream/cli.py") >= {"--batch", "-t"}
    named = {str(path): flags_in(path) for path in (ROOT / "index/rbindex").rglob("*.py")}
    assert named and {path: flags for path, flags in named.items() if flags} == {}


@pytest.mark.parametrize("way_out", WayOut, ids=lambda way_out: way_out.name)
def test_each_way_out_has_a_flag_and_names_only_real_arguments(way_out):
    assert FLAG.search(WAYS_OUT[way_out])
    assert set(re.findall(r"`(\w+)[=`]", way_out)) <= set(inspect.signature(rbstream.build).parameters)


def test_no_other_message_would_be_reworded():
    source = "".join(path.read_text() for folder in ("index", "streamer") for path in (ROOT / folder).rglob("*.py"))
    assert [way_out for way_out in WayOut if source.count(way_out) != 1] == []


def test_python_is_told_the_argument_and_a_command_the_flag(tmp_path):
    index = rbstream.build(GENOMES, path := tmp_path / "x.rbi", sample_rate=0)
    with pytest.raises(rbstream.IndexFileError, match="`sample_rate=0`") as raised:
        index.locate("ACGT")
    assert not FLAG.search(str(raised.value))
    message = refusal("match", "-x", path, READS)
    assert "--sample-rate 64" in message and "sample_rate" not in message
