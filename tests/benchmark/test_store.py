from pathlib import Path

import pytest

from dotmark._errors import InputError
from dotmark.benchmark._store import open_store, read_results

FORMAT_1 = Path(__file__).with_name("format-1.jsonl")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "results.jsonl"


def test_format_1_still_opens():
    records = read_results(FORMAT_1)
    assert len(records) == 8
    first = records[0]
    assert first.trial == ("WhiteNoise", 8, 1001, 1002, 2, "shielding")
    assert (first.status, first.seed, first.data_path) == ("ok", 0, None)
    assert int(first.exact_cost) == first.cost
    assert {record.status for record in records} == {"ok", "wrong", "timeout"}


def test_pandas_opens_it():
    frame = pytest.importorskip("pandas").read_json(FORMAT_1, lines=True)
    records = read_results(FORMAT_1)
    assert list(frame["method"]) == [record.method for record in records]
    assert list(frame["source_digest"]) == [record.source_digest for record in records]
    assert frame["seconds"][0] == pytest.approx(records[0].seconds)


def test_a_file_cut_at_any_byte_is_continued(path, record, monkeypatch):
    monkeypatch.setattr("os.fsync", lambda descriptor: None)  # Hundreds of them are slow.
    records = [record(target=1002), record(target=1003)]
    whole = b"".join(each.line() for each in records)
    first = len(records[0].line())
    for cut in [*range(20), *range(first - 5, len(whole) + 1)]:
        path.write_bytes(whole[:cut])
        with open_store(path) as store:
            assert len(store.records) == whole[: cut + 1].count(b"\n")
            for each in records[len(store.records) :]:
                store.add(each)
        assert path.read_bytes().rstrip() == whole.rstrip()


@pytest.mark.parametrize(
    "content", [b"my notes", b"a,b\n1,2\n", b'{"format": "A4"}', b"[1]\n", b"\x89PNG\xff\n"]
)
def test_another_kind_of_file_is_left_alone(path, content):
    path.write_bytes(content)
    with pytest.raises(InputError, match="line 1 is not a result"), open_store(path):
        pass
    assert path.read_bytes() == content


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (b'"format": 1', b'"format": 2', "line 2 has format 2.*upgrade"),
        (b'"size": 32', b'"size": "32"', "line 2: size cannot be '32'"),
        (b'"seconds": 1.0', b'"seconds": NaN', "line 2: seconds cannot be nan"),
        (b'"seconds": 1.0', b'"seconds": null', "line 2: seconds cannot be None"),
        (b'"ok"', b'"fine"', "line 2: status cannot be 'fine'"),
        (b"WhiteNoise", b"../Noise", "line 2: image_class cannot be"),
        (b'"method"', b'"solver"', "line 2 lacks the field method"),
        (b"1003", b"1002", "line 2 repeats"),
        (b"sha256:0", b"sha256:1", "different data"),
    ],
)
def test_a_damaged_line_is_named(path, record, old, new, message):
    path.write_bytes(record().line() + record(target=1003).line().replace(old, new))
    with pytest.raises(InputError, match=message):
        read_results(path)


def test_fields_added_later_are_passed_over(path, record):
    path.write_bytes(record().line().replace(b"}", b', "energy": 3}'))
    assert read_results(path) == [record()]


def test_two_runs_cannot_share_a_file(path):
    with open_store(path), pytest.raises(InputError, match="in use"), open_store(path):
        pass
