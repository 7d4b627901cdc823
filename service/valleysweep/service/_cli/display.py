"""What the commands print. Users' text is never read as markup."""

import contextlib
import json
import math
import textwrap
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from dataclasses import asdict
from typing import TYPE_CHECKING

from rich import box
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn, TimeRemainingColumn
from rich.table import Table

from valleysweep.sweeps import SpecWarning
from valleysweep.sweeps._inner import in_bytes, in_time

if TYPE_CHECKING:
    import pandas as pd

    from valleysweep.sweeps import Estimate
    from valleysweep.sweeps._inner import Results, Reused

    from .._schemas import Job

# Where there is no terminal to redraw, as in a batch job's log, progress is a line this often.
_LOG_SECONDS = 10.0
# The columns that are printed to three digits.
_ROUGH = {"relative", "guided", "valley_chern", "valley_chern_error", "error_estimate"}
_MOST_MEMBERS = 12
# In characters: the width of a log, and that to which headings are wrapped in a narrower terminal.
_WIDE, _NARROW_HEADING = 160, 12


def console(stderr: bool = False) -> Console:
    plain = Console(stderr=stderr, markup=False, highlight=False, emoji=False)
    if not plain.is_terminal:
        plain.width = _WIDE
    return plain


@contextlib.contextmanager
def progress_bar(title: str) -> Iterator[Callable[[int, int, str], None]]:
    """Yields a function to call with the tasks done, their total and a note."""
    errors = console(stderr=True)
    columns = (TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn(), TimeElapsedColumn())
    bar = Progress(
        *columns,
        "left",
        TimeRemainingColumn(),
        console=errors,
        disable=not errors.is_terminal,
        speed_estimate_period=600,
    )
    task, logged_at, told = bar.add_task(f"{title}: starting", total=None), -math.inf, (-1, "")

    def show(done: int, total: int, note: str) -> None:
        nonlocal logged_at, told
        if told[0] < 0:
            bar.reset(task, total=total, completed=done)
        bar.update(task, description=title, total=total, completed=done)
        if note and note != told[1]:
            errors.print(note, style="yellow", soft_wrap=True)
        if (
            not errors.is_terminal
            and done != told[0]
            and (done == total or time.monotonic() - logged_at > _LOG_SECONDS)
        ):
            left = bar.tasks[0].time_remaining
            errors.print(f"{title}: {done:,} of {total:,} tasks" + (f", about {in_time(left)} left" if left else ""))
            logged_at = time.monotonic()
        told = done, note

    with bar if errors.is_terminal else contextlib.nullcontext():
        yield show


def show_results(results: "Results") -> None:
    from valleysweep.sweeps._inner import summary_of

    out = console()
    summary = summary_of(results) if results.tally["done"] else None
    while summary:
        _show_table(out, summary.title, summary.table)
        if summary.footnote:
            out.print(summary.footnote)
        if summary := summary.following:
            out.print()
    out.print("Designs: " + ", ".join(f"{count:,} {status}" for status, count in results.tally.items() if count) + ".")
    for caution in results.cautions():
        out.print(caution, style="yellow", soft_wrap=True)


def _show_table(out: Console, title: str, rows: "pd.DataFrame") -> None:
    if rows.empty:
        return
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    for name, column in rows.items():
        is_number = column.dtype.kind in "if"
        heading = textwrap.fill(str(name), _NARROW_HEADING if out.width < _WIDE else _WIDE, break_long_words=False)
        whole = is_number or name == "mask"
        table.add_column(heading, justify="right" if is_number else "left", no_wrap=whole, overflow="fold")
    for row in rows.to_dict("records"):
        table.add_row(*(_cell(str(name), value) for name, value in row.items()))
    with out.capture() as drawn:
        out.print(title, style="bold")
        out.print(table)
    print("\n".join(line.rstrip() for line in drawn.get().splitlines()))


def _cell(name: str, value: object) -> str:
    if isinstance(value, float):
        digits = 3 if name in _ROUGH else 6
        return "–" if math.isnan(value) else f"{value:.{digits}g}"
    if name == "members" and len(members := str(value).split()) > _MOST_MEMBERS:
        return f"{' '.join(members[:_MOST_MEMBERS])} and {len(members) - _MOST_MEMBERS} more"
    return "–" if value is None else str(value)


def show_estimate(estimate: "Estimate", as_json: bool) -> None:
    out = console()
    if as_json:
        out.print(json.dumps(asdict(estimate), indent=2), soft_wrap=True)
        return
    invalid = f", of which {estimate.invalid_designs:,} invalid" if estimate.invalid_designs else ""
    workers = f"{estimate.workers} worker{'s' * (estimate.workers > 1)}"
    out.print(f"The spec is a valid {estimate.kind} job.")
    out.print(f"designs  {estimate.designs:,}{invalid}, in {estimate.tasks:,} task{'s' * (estimate.tasks > 1)}")
    out.print(f"time     about {in_time(estimate.seconds)} on {workers}, once they have started")
    out.print(f"memory   about {in_bytes(estimate.memory_bytes)} for each worker")
    out.print(f"storage  about {in_bytes(estimate.storage_bytes)}, before compression")
    for note in estimate.notes:
        out.print(f"{'warning' if note in estimate.warnings else 'note':9}{note}", style="yellow", soft_wrap=True)


def show_reuse(reused: "Reused") -> None:
    if reused.fell_short:
        show_warnings([reused.note])
    else:
        console().print(reused.note, soft_wrap=True)


def show_warnings(messages: Iterable[str]) -> None:
    for warning in messages:
        console(stderr=True).print(f"Warning: {warning}", style="yellow", soft_wrap=True)


@contextlib.contextmanager
def warnings_shown() -> Iterator[None]:
    """Prints Python's warnings without the file and line that raised them."""
    with warnings.catch_warnings(record=True, action="always", category=SpecWarning) as caught:
        yield
    show_warnings(str(each.message) for each in caught or ())


def job_line(job: "Job") -> str:
    counts = ", ".join(f"{count:,} {status}" for status, count in (job.outcomes or {}).items() if count)
    left = f"about {in_time(job.seconds_left)} left" if job.seconds_left else ""
    progress = f"{job.progress.done:,} of {job.progress.total:,} tasks"
    said = [
        f"{job.id}  {job.status:9}  {job.kind:7}",
        job.name,
        f"designs: {counts}" if counts else progress,
        left,
        job.reuse.note if job.reuse else "",
        job.note,
        job.error,
    ]
    return "  ".join(filter(None, said))
