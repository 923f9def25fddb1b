"""What a release offered is still there. More may have been added."""

import json

import pytest

import promises
from support import DATA

RECORDS = sorted(DATA.glob("promises-*.json"))
released = pytest.mark.parametrize("record", RECORDS, ids=lambda path: path.stem)
# Release 0.1.0 counted some copies twice, and its band lost distant ones to shifted alignments. test_hapdiv.py holds
# the right counts.
CORRECTED = {"promises-0.1.0": ["hapdiv -x $X $GENOME"]}


def broken(promised, found, place=()):
    if not (isinstance(promised, dict) and isinstance(found, dict)):
        return [] if promised == found else [f"{' > '.join(place)}: was {promised}, is {found}"]
    return [fault for name in promised for fault in broken(promised[name], found.get(name), (*place, name))]


def test_a_loss_or_a_change_is_a_break_and_an_addition_is_none():
    assert broken({"a": {"b": 1}}, {"a": {"b": 1, "c": 2}, "d": 3}) == []
    assert broken({"a": {"b": 1}, "d": {}}, {"a": {"b": 2}}) == ["a > b: was 1, is 2", "d: was {}, is None"]


@released
def test_flags_and_defaults(record):
    promised, found = json.loads(record.read_text())["flags"], promises.flags()
    assert broken(promised, found) == []
    commands = {name.split()[0] for name in promised}
    assert [name for name in found.keys() - promised if found[name]["required"] and name.split()[0] in commands] == []


@released
def test_api(record):
    assert broken(json.loads(record.read_text())["api"], promises.api()) == []


def test_columns_fields_and_answers(tmp_path):
    assert RECORDS
    found = promises.outputs(tmp_path)
    for record in RECORDS:
        promised = json.loads(record.read_text())["outputs"]
        for line in CORRECTED.get(record.stem, []):
            del promised[line]["sha256"]
        assert broken(promised, found, (record.stem,)) == []
