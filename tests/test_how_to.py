"""The how-to pages run from top to bottom, and print what they show."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parent.parent
PAGES = {
    "compare-methods.md": {"table.tex", "report.html", "figures/performance-profile.pdf"},
    "set-prices.md": {"prices.xlsx", "prices.png"},
    "what-if.md": {"links.xlsx", "links.html", "map.png"},
}


def test_every_page_is_run():
    assert {page.name for page in ROOT.glob("docs/how-to/*.md")} == set(PAGES)


@pytest.mark.usefixtures("compiled")
@pytest.mark.parametrize("page", PAGES)
def test_a_page_runs(page, tmp_path):
    for folder in "examples", "docs/how-to":
        shutil.copytree(ROOT / folder, tmp_path / folder)
    path = os.pathsep.join((str(Path(sys.executable).parent), os.environ["PATH"]))

    def run(script):
        command = "bash", "-e", "-o", "pipefail", "-c", script
        environment = os.environ | {"PATH": path}
        done = subprocess.run(
            command, cwd=tmp_path, env=environment, capture_output=True, text=True
        )
        assert done.returncode == 0, (script, done.stderr)
        return done.stdout

    text = (ROOT / "docs/how-to" / page).read_text("utf-8")
    for kind, block in re.findall(r"(?s)```(sh|console)\n(.*?)```", text):
        if kind == "sh":
            run(block)
        else:
            for command, shown in re.findall(r"(?m)^\$ (.*)\n([^$]*)", block):
                assert run(command) == shown
    assert all((tmp_path / name).stat().st_size for name in PAGES[page])
