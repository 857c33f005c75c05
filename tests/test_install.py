"""The package works away from the checkout, installed from a wheel or from a git URL."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PIP = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]
OFFLINE = ["--no-deps", "--no-index", "--no-build-isolation"]
WHERE = "from sosproof.script.library import directory; print(directory())"


def run(*command, **options):
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True, **options).stdout


@pytest.mark.parametrize("way", ["wheel", "git"])
def test_install(tmp_path, way):
    source, site = tmp_path / "source", tmp_path / "site"
    for name in ("sosproof", "certificates"):
        shutil.copytree(ROOT / name, source / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, source)
    if way == "wheel":
        run(*PIP, "wheel", *OFFLINE, "--wheel-dir", tmp_path, source)
        [package] = tmp_path.glob("*.whl")
    else:
        git = ["git", "-C", source, "-c", "user.name=test", "-c", "user.email=test@example.com"]
        for arguments in (["init", "-q"], ["add", "."], ["commit", "--no-gpg-sign", "-qm", "Test"]):
            run(*git, *arguments)
        package = f"git+{source.as_uri()}"
    run(*PIP, "install", *OFFLINE, "--no-compile", "--target", site, package)
    shutil.rmtree(source)
    options = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(site)}}
    assert Path(run(sys.executable, "-c", WHERE, **options).strip()).is_relative_to(site.resolve())
    assert (site / "sosproof" / "py.typed").exists()
    (tmp_path / "a.sos").write_text("prove sqrt(x)^2 == x\n")
    for to, words in (("coq", "Theorem claim"), ("lean", "theorem claim")):
        assert words in run(site / "bin" / "sosproof", "export", "a.sos", "--to", to, **options)
    out = run(site / "bin" / "sosproof", "paper", "frob-pair-identity", "--json", **options)
    assert json.loads(out)["claims"][0]["status"] == "refuted"
