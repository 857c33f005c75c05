"""Every example in the README and the manual runs, and prints what the page says it does.

A block with `title="name"` is saved as that file. In shown output, `...` stands for any text.
"""

import importlib
import re
import shlex
import shutil
from pathlib import Path

import pytest

import sosproof
from sosproof import check

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r'^```(\w*)(?: title="([^"]+)")?\n(.*?)^```$', re.MULTILINE | re.DOTALL)


def shows(expected, output):
    pattern = r".*?".join(re.escape(" ".join(part.split())) for part in expected.split("..."))
    return re.search(pattern, " ".join(output.split())) is not None


def run_console(text, command):
    for example in re.split(r"^\$ ", text.replace("\\\n", " "), flags=re.MULTILINE)[1:]:
        line, _, expected = example.partition("\n")
        program, *arguments = shlex.split(line, comments=True)
        if program == "cat":
            code, out, err = 0, Path(*arguments).read_text(), ""
        else:
            assert program == "sosproof", line
            target = arguments[-1] if ">" in arguments else None
            code, out, err = command(*(arguments[:-2] if target else arguments))
            if target:
                Path(target).write_text(out)
        assert code == 0 or expected.strip(), f"{line}\n{out}{err}"
        assert shows(expected, err + out) or shows(expected, out + err), f"{line}\n{out}{err}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples(page, command):
    shutil.copytree(ROOT / "certificates", "certificates")
    namespace = {"__name__": "example"}
    for language, title, text in BLOCK.findall(page.read_text()):
        if title:
            Path(title).parent.mkdir(parents=True, exist_ok=True)
            Path(title).write_text(text)
        elif language == "python":
            exec(compile(text, page.name, "exec"), namespace)
        elif language == "sos":
            assert (report := check(text)), f"{text}\n{report}"
        elif language == "console":
            run_console(text, command)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    links = re.findall(r"\]\((?!https?:)([\w./-]+\.\w+)[#)]", BLOCK.sub("", page.read_text()))
    assert [link for link in links if not (page.parent / link).exists()] == []


def test_wrong_output_is_noticed(command):
    with pytest.raises(AssertionError):
        run_console('$ sosproof prove "x == x"\nrefuted ...\n', command)


def test_the_reference_lists_the_public_names():
    page = (ROOT / "docs" / "python.md").read_text()
    rows = re.findall(r"^\| \[`(sosproof\.[\w.]+)`\]\S+ \| (.*) \|$", page, re.MULTILINE)
    assert len(rows) > 5
    for module, names in rows:
        assert set(re.findall(r"\w+", names)) == set(importlib.import_module(module).__all__)
    assert all(re.search(rf"\b{name}\b", page) for name in sosproof.__all__)
