"""Job records, in SQLite. A change is on disk before it is acknowledged."""

import contextlib
import json
import os
import shutil
import sqlite3
import threading
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from valleysweep.sweeps import StoreError

from .._schemas import Job, JobOrigin, JobReuse

RECORDS_VERSION = 1
# The value of `outcomes` while a retry has been requested but has not begun. As JSON it means no outcomes.
RETRY_ASKED = "null"
# A file of this size is deleted when the disk fills, so that jobs can still be recorded as failed, and be deleted.
_RESERVE_BYTES = 2**19

_SCHEMA = f"""
BEGIN;
CREATE TABLE jobs (
    number INTEGER PRIMARY KEY AUTOINCREMENT,
    id TEXT NOT NULL UNIQUE,
    idempotency_key TEXT UNIQUE,
    name TEXT NOT NULL,
    kind TEXT NOT NULL,
    status TEXT NOT NULL,  -- a job's status, or 'deleted' until its results are gone
    done INTEGER NOT NULL DEFAULT 0,
    total INTEGER NOT NULL,
    designs INTEGER NOT NULL,
    core_seconds REAL NOT NULL,
    seconds_left REAL,
    note TEXT NOT NULL DEFAULT '',
    error TEXT NOT NULL DEFAULT '',
    outcomes TEXT,
    created TEXT NOT NULL,
    started TEXT,
    finished TEXT,
    spec TEXT NOT NULL
);
CREATE INDEX jobs_by_status ON jobs (status);
PRAGMA user_version = {RECORDS_VERSION};
COMMIT;
"""
# This is a separate table, so that earlier releases can ignore it. `reuse` is a `JobReuse`, as JSON.
_REUSES = "CREATE TABLE IF NOT EXISTS reuses (job TEXT PRIMARY KEY, reuse TEXT NOT NULL)"
# Likewise. The columns after the first are those of a `JobOrigin`.
_ORIGINS = """
CREATE TABLE IF NOT EXISTS origins (follower TEXT PRIMARY KEY, job TEXT NOT NULL, design INTEGER, label TEXT);
CREATE INDEX IF NOT EXISTS origins_by_job ON origins (job);
"""
# Earlier releases had no such column, and recorded damage only in these words.
_ADD_DAMAGED = """
BEGIN;
ALTER TABLE jobs ADD COLUMN damaged INTEGER NOT NULL DEFAULT 0;
UPDATE jobs SET damaged = 1 WHERE note LIKE 'the results are damaged%' OR error LIKE 'the results are damaged%';
COMMIT;
"""
# Each job, with `head`: the job that it follows up, if that still exists, or else its own id.
_FAMILIES = """(
    SELECT own.*, coalesce(heads.id, own.id) AS head, label, CASE WHEN heads.id IS NOT NULL
        THEN json_object('job', heads.id, 'design', design, 'label', label) END AS follows
    FROM jobs AS own LEFT JOIN origins ON follower = own.id
    LEFT JOIN jobs AS heads ON heads.id = origins.job AND heads.status != 'deleted'
    WHERE own.status != 'deleted'
) AS jobs"""
_MATCHES = """status = coalesce(:status, status) AND kind = coalesce(:kind, kind)
    AND instr(lower(name), lower(coalesce(:name, '')))
    AND CASE WHEN :search IS NULL THEN 1
        ELSE has_words(:search, id, kind, name, label, json_extract(spec, '$.crystal.family')) END"""
_BRIEF = """id, name, kind, status, done, total, designs, seconds_left, note, error, outcomes, created, started,
    finished, damaged, follows, (SELECT reuse FROM reuses WHERE job = jobs.id) AS reuse"""


class Records:
    """Reads have a connection of their own, so that a status reply never waits for a write to reach the disk."""

    def __init__(self, path: Path) -> None:
        try:
            self._writer, self._reader = _connect(path), _connect(path)
            (version,) = self._writer.execute("PRAGMA user_version").fetchone()
            if version > RECORDS_VERSION:
                raise StoreError(f"{path} was written by a later version of valleysweep; upgrade")
            if version == 0:
                self._writer.executescript(_SCHEMA)
            self._writer.execute(_REUSES)
            self._writer.executescript(_ORIGINS)
            if not self._writer.execute("SELECT 1 FROM pragma_table_info('jobs') WHERE name = 'damaged'").fetchone():
                self._writer.executescript(_ADD_DAMAGED)
        except sqlite3.Error as error:
            raise StoreError(f"cannot use {path} for job records: {error}") from None
        self._writing, self._reading = threading.Lock(), threading.Lock()
        # SQLite goes on writing to files that have been deleted, and says nothing.
        self._files = {file: _identity(file) for file in (path, path.with_name(f"{path.name}-wal"))}
        self._reserve = path.with_name(f"{path.name}.reserve")
        self._failure = ""
        """Why the last write failed, if it did."""
        self.unrecorded_endings: dict[str, str] = {}
        """The outcome of each job that has ended but whose record could not be updated, by id."""
        self.keep_reserve()

    @property
    def loss(self) -> str:
        """Why changes would be lost at the next start, or an empty string."""
        if all(_identity(file) == identity for file, identity in self._files.items()):
            return ""
        return "the file of job records was deleted, moved or replaced; put it back, or restart the service"

    @property
    def trouble(self) -> str:
        """Why a change cannot be kept just now, or nothing. After a write has failed, it tries another."""
        if self._failure:
            with contextlib.suppress(StoreError):
                self._write(f"PRAGMA user_version = {RECORDS_VERSION}", {})
        return self.loss or self._failure

    def keep_reserve(self) -> None:
        """Set space aside, if there is some to spare. Random bytes take space on a file system that compresses."""
        with contextlib.suppress(OSError):
            has_room = shutil.disk_usage(self._reserve.parent).free > 4 * _RESERVE_BYTES
            if has_room and not self._reserve.exists() and not self.loss:
                self._reserve.write_bytes(os.urandom(_RESERVE_BYTES))

    def close(self) -> None:
        with self._writing, self._reading:
            self._reader.close()
            self._writer.close()

    def add(self, **columns: object) -> None:
        self._write(f"INSERT INTO jobs ({', '.join(columns)}) VALUES (:{', :'.join(columns)})", columns)

    def update(self, id: str, **columns: object) -> None:
        self._write(
            f"UPDATE jobs SET {', '.join(f'{n} = :{n}' for n in columns)} WHERE id = :id", {**columns, "id": id}
        )

    def note_queued(self, note: str) -> None:
        stale = "status = 'queued' AND note != :note"
        if self._read(f"SELECT 1 FROM jobs WHERE {stale} LIMIT 1", {"note": note}):
            self._write(f"UPDATE jobs SET note = :note WHERE {stale}", {"note": note})

    def set_reuse(self, id: str, reuse: JobReuse) -> None:
        self._write("INSERT OR REPLACE INTO reuses VALUES (:id, :reuse)", {"id": id, "reuse": reuse.model_dump_json()})

    def set_origin(self, id: str, origin: JobOrigin) -> None:
        self._write("INSERT INTO origins VALUES (:id, :job, :design, :label)", {"id": id, **origin.model_dump()})

    def remove(self, id: str) -> None:
        self._write("DELETE FROM origins WHERE :id IN (follower, job)", {"id": id})
        self._write("DELETE FROM reuses WHERE job = :id", {"id": id})
        self._write("DELETE FROM jobs WHERE id = :id", {"id": id})

    def get(self, id: str, with_spec: bool = True) -> Job | None:
        rows = self._read(f"SELECT {_BRIEF}{', spec' * with_spec} FROM {_FAMILIES} WHERE id = ?", [id])
        return self._job(rows[0]) if rows else None

    def with_key(self, key: str) -> Job | None:
        rows = self._read("SELECT id FROM jobs WHERE idempotency_key = ?", [key])
        return self.get(rows[0]["id"]) if rows else None

    def retry_is_asked(self, id: str) -> bool:
        return bool(self._read("SELECT 1 FROM jobs WHERE id = ? AND outcomes = ?", [id, RETRY_ASKED]))

    def having(self, status: str) -> dict[str, float]:
        """The jobs with a status, oldest first, each with its estimated core seconds."""
        return dict(
            map(tuple, self._read("SELECT id, core_seconds FROM jobs WHERE status = ? ORDER BY number", [status]))
        )

    def counts(self) -> dict[str, int]:
        """How many jobs have each status."""
        return dict(map(tuple, self._read("SELECT status, count(*) FROM jobs GROUP BY status", [])))

    def tasks_left(self) -> int:
        return int(self._read("SELECT total(total - done) FROM jobs WHERE status IN ('queued', 'running')", [])[0][0])

    def page(self, filters: Mapping[str, str | None], offset: int, limit: int) -> tuple[list[Job], int]:
        """Some of the jobs that match `status`, `kind`, `name` and `search`, and how many do."""
        return self._page(f"FROM {_FAMILIES} WHERE {_MATCHES}", "number", {**filters, "offset": offset, "limit": limit})

    def heads(self, filters: Mapping[str, str | None], offset: int, limit: int) -> tuple[list[Job], int]:
        """As `page`, without follow-up jobs.

        A job matches if a follow-up does, and is sorted by its latest follow-up.
        """
        latest = f"SELECT head, max(number) AS latest FROM {_FAMILIES} GROUP BY head HAVING max({_MATCHES})"
        source = f"FROM {_FAMILIES} JOIN ({latest}) AS families ON families.head = jobs.id"
        return self._page(source, "latest", {**filters, "offset": offset, "limit": limit})

    def followers(self, ids: Sequence[str]) -> list[Job]:
        where = "id IN (SELECT follower FROM origins WHERE job IN (SELECT value FROM json_each(?)))"
        rows = self._read(f"SELECT {_BRIEF} FROM {_FAMILIES} WHERE {where} ORDER BY number", [json.dumps(ids)])
        return [self._job(row) for row in rows]

    def _page(self, source: str, age: str, values: Mapping[str, object]) -> tuple[list[Job], int]:
        rows = self._read(f"SELECT {_BRIEF} {source} ORDER BY {age} DESC LIMIT :limit OFFSET :offset", values)
        return [self._job(row) for row in rows], self._read(f"SELECT count(*) {source}", values)[0][0]

    def _read(self, statement: str, values: Sequence[object] | Mapping[str, object]) -> list[Any]:
        with self._reading:
            try:
                return self._reader.execute(statement, values).fetchall()
            except sqlite3.DatabaseError as error:
                raise StoreError(f"the job records cannot be read: {error}") from None

    def _write(self, statement: str, values: Mapping[str, object]) -> None:
        with self._writing:
            for is_last_try in (False, True):
                try:
                    self._writer.execute(statement, values)
                except sqlite3.IntegrityError:
                    raise
                except sqlite3.DatabaseError as error:
                    if is_last_try:
                        self._failure = f"the job records cannot be written: {error}"
                        raise StoreError(self._failure) from None
                    self._make_room()
                else:
                    self._failure = ""
                    return

    def _make_room(self) -> None:
        """Give up the reserve. After a checkpoint, SQLite writes over its log from the start, in no new space."""
        with contextlib.suppress(OSError):
            if not self.loss:  # Or the reserve is another service's.
                self._reserve.unlink()
        with contextlib.suppress(sqlite3.DatabaseError):
            self._writer.execute("PRAGMA wal_checkpoint(RESTART)")

    def _job(self, row: sqlite3.Row) -> Job:
        columns = dict(row)
        in_json = ("outcomes", "spec", "reuse", "follows")
        columns |= {name: json.loads(columns[name]) for name in in_json if columns.get(name)}
        if row["status"] in ("queued", "running"):
            if ending := self.unrecorded_endings.get(row["id"]):
                columns["note"] = f"{ending}; its status will say so once the job records can be written again"
            elif self._failure:
                columns["note"] = f"this may be out of date, since {self._failure}"
        return Job.model_validate({**columns, "progress": {"done": row["done"], "total": row["total"]}})


def _identity(file: Path) -> tuple[int, int] | None:
    try:
        status = file.stat()
    except OSError:
        return None
    return status.st_dev, status.st_ino


def _connect(path: Path) -> sqlite3.Connection:
    connection = sqlite3.connect(path, isolation_level=None, check_same_thread=False)
    connection.row_factory = sqlite3.Row
    connection.create_function("has_words", -1, _has_words, deterministic=True)
    connection.executescript("PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL;")
    return connection


def _has_words(search: str, *texts: str | None) -> bool:
    """SQLite's own `lower` knows only ASCII."""
    text = " ".join(filter(None, texts)).casefold()
    return all(word in text for word in search.casefold().split())
