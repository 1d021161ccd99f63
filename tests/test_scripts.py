import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent


@pytest.mark.parametrize(("script", "words"), [("what_if_demand_falls", "total"), ("show_cuts", "a unit")])
def test_the_scripts_run(script, words, tmp_path):
    ran = subprocess.run(
        [sys.executable, ROOT / "scripts" / f"{script}.py"], capture_output=True, text=True, cwd=tmp_path
    )
    assert ran.returncode == 0, ran.stderr
    assert words in ran.stdout


def test_the_examples_in_the_python_guide_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    examples = re.findall(r"```python\n(.*?)```", (ROOT / "docs" / "python.md").read_text(), re.DOTALL)
    assert examples
    for example in examples:
        names = {}
        exec(example, names)
        assert names["result"].objective < 307_755
