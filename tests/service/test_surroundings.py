"""The commands on other people's machines: narrow encodings, and fewer cores than the machine has."""

import json
import os
import subprocess

import pytest

from tests.support.processes import BIN, environment
from tests.support.specs import TINY

NAME = "Ω ≥ 4, café, 谷"
# No UTF-8 anywhere, and a warning for each file that is opened as text in the locale's encoding.
BARE = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0", "PYTHONWARNDEFAULTENCODING": "1"}


def printed(encoding, *arguments, cwd, status=0):
    variables = environment(**BARE, PYTHONIOENCODING=encoding)
    done = subprocess.run([BIN / "valleysweep", *arguments], capture_output=True, env=variables, cwd=cwd)
    assert done.returncode == status, done.stderr
    text = (done.stdout + done.stderr).decode(encoding)
    assert [line for line in text.splitlines() if "EncodingWarning" in line and "/valleysweep/s" in line] == []
    return text


@pytest.mark.parametrize(("encoding", "cafe"), [("cp1252", "café"), ("ascii", "cafe")])
@pytest.mark.slow
def test_commands_spell_out_what_their_output_cannot_encode_and_write_utf_8(
    tmp_path, scheduler, service, encoding, cafe
):
    spec = {**TINY, "name": NAME}
    (tmp_path / "spec.json").write_text(json.dumps(spec, ensure_ascii=False), encoding="utf-8")
    draws = encoding == "ascii"  # Files depend on the locale, which is the same in both cases.
    words = ["run", "spec.json", "--out", "out", "--scheduler", scheduler, "--figures" if draws else "--no-figures"]
    assert "Omega" in printed(encoding, *words, cwd=tmp_path)
    if draws:
        assert list(tmp_path.glob("out-*.png"))
        printed(encoding, "plot", "out", "--format", "svg", cwd=tmp_path)
        assert any("Ω" in path.read_text(encoding="utf-8") for path in tmp_path.glob("out-*.svg"))

    asking = ["status", service.finished(spec).split("/")[-1], "--url", service.url]
    assert f"Omega >= 4, {cafe}, \\u8c37" in printed(encoding, *asking, cwd=tmp_path)
    assert json.loads(printed(encoding, *asking, "--json", cwd=tmp_path).splitlines()[0])["name"] == NAME

    (tmp_path / "wrong.json").write_text(json.dumps({**TINY, "κ": 1}))
    assert "kappa" in printed(encoding, "check", "wrong.json", cwd=tmp_path, status=2)


@pytest.mark.skipif(not hasattr(os, "sched_getaffinity") or os.cpu_count() < 2, reason="needs cores to choose among")
@pytest.mark.slow
def test_check_counts_only_the_cores_that_it_may_use(tmp_path):
    (tmp_path / "spec.json").write_text(json.dumps(TINY))
    words = ["taskset", "--cpu-list", str(min(os.sched_getaffinity(0))), "valleysweep", "check", "spec.json", "--json"]
    done = subprocess.run(words, capture_output=True, check=True, env=environment(), cwd=tmp_path)
    assert json.loads(done.stdout)["workers"] == 1
