"""This checkout beside the released commit. The two take turns, so that the machine's drift falls on both alike."""

import argparse
import contextlib
import os
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

import released_cases


def compare(name: str, pythons: list[str], rounds: int, variables: dict[str, str]) -> list[list[float]]:
    """For each Python, the seconds that the case took in each round."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "env": variables}
    with contextlib.ExitStack() as stack:
        children, times = [], [[] for _ in pythons]
        for python in pythons:
            children.append(stack.enter_context(subprocess.Popen([python, released_cases.__file__, name], **pipes)))
            ask(children[-1])  # It has then finished preparing, and disturbs the other no more.
        for round_ in range(rounds):
            for side in (0, 1) if round_ % 2 else (1, 0):
                times[side].append(ask(children[side]))
    return times


def ask(child: subprocess.Popen) -> float:
    print(file=child.stdin, flush=True)
    if not (reply := child.stdout.readline()):
        sys.exit(f"{child.args[-1]!r} failed under {child.args[0]}")
    return float(reply)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("python", help="of an environment that has the released commit; see `make bench-released`")
    parser.add_argument("words", nargs="*", help="time only the cases whose names hold one of these, such as 'long'")
    parser.add_argument("--rounds", type=int, default=5)
    given = parser.parse_args()
    names = [name for name in sorted(released_cases.CASES) if any(word in name for word in given.words or [""])]
    names = [name for name in names if given.words or not name.startswith("long")]
    if not names:
        parser.error(f"the cases are: {'; '.join(sorted(released_cases.CASES))}")

    print(f"{'':42}{'released':>12}{'here':>12}  ratio: median (range)")
    with tempfile.TemporaryDirectory() as bytecode:
        # Imports take thrice as long with no bytecode, and installers differ in whether they write it.
        variables = os.environ | {"PYTHONPYCACHEPREFIX": bytecode, "PYTHONDONTWRITEBYTECODE": ""}
        for name in names:
            released, here = compare(
                name, [str(Path(given.python).absolute()), sys.executable], given.rounds, variables
            )
            ratios = [new / old for old, new in zip(released, here, strict=True)]
            times = "".join(f"{1e3 * statistics.median(each):9,.1f} ms" for each in (released, here))
            print(
                f"{name:42}{times}  {statistics.median(ratios):.2f} ({min(ratios):.2f} to {max(ratios):.2f})",
                flush=True,
            )


if __name__ == "__main__":
    main()
