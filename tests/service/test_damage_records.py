"""Whether a job's results are damaged is a field of its record, and does not depend on the words of its note."""

import contextlib
import sqlite3

from valleysweep.service._jobs.records import Records

JOB = {"name": "", "kind": "gaps", "status": "succeeded", "total": 1, "designs": 1, "core_seconds": 1, "spec": "{}"}


def test_damage_that_an_earlier_release_recorded_in_words_becomes_the_field(tmp_path):
    path, notes = tmp_path / "jobs.sqlite", {"lost": "the results are damaged: a chunk is missing", "sound": ""}
    with contextlib.closing(Records(path)) as records:
        for id, note in notes.items():
            records.add(id=id, note=note, created="2026-01-01T00:00:00Z", **JOB)
        assert not records.get("lost").damaged
    with contextlib.closing(sqlite3.connect(path)) as earlier:
        earlier.executescript("ALTER TABLE jobs DROP COLUMN damaged")
    with contextlib.closing(Records(path)) as records:
        assert [records.get(id).damaged for id in notes] == [True, False]
