"""Mutation testing of the trusted code: python -m tests.trust.mutants

The tests are collected once, and traced to learn which lines each one runs. Each mutant is then put
into a forked process, which runs the tests that reach its line until one fails. A mutant that
passes them, or runs out of processor time, needs a reason in `survivors.toml`.
"""

import argparse
import functools
import gc
import importlib.machinery
import json
import os
import random
import resource
import signal
import sys
import time
import tomllib
import types
from collections import Counter, defaultdict
from contextlib import contextmanager
from pathlib import Path

import pytest
from hypothesis import is_hypothesis_test

from tests.trust.mutations import mutants

ROOT = Path(__file__).resolve().parents[2]
RESULTS = ROOT / "build" / "mutants.json"
RULES = (
    "tests/kernel/test_rules.py",
    "tests/kernel/test_quantifiers.py",
    "tests/kernel/test_steps.py",
)
NAMES = ("tests/language/test_names.py", "tests/language/test_meanings.py")
# The tests that may kill the mutants of a package, or of a module that has tests of its own.
TESTS = {
    "algebra": ("tests/algebra/test_normal_form.py",),
    "algebra/atom": (
        "tests/algebra/test_normal_form.py",
        "tests/algebra/test_radicals.py::test_the_symmetries_of_a_radical",
    ),
    "algebra/evaluation": ("tests/algebra/test_evaluation.py",),
    "algebra/opening": ("tests/algebra/test_substitution.py",),
    "algebra/radicals": ("tests/algebra/test_radicals.py",),
    "algebra/substitution": ("tests/algebra/test_substitution.py",),
    "kernel": ("tests/kernel/test_witness.py", "tests/kernel/test_evidence.py"),
    "kernel/psd": ("tests/kernel/test_psd.py",),
    "kernel/quantifiers": RULES,
    "kernel/rules": RULES,
    "kernel/signs": ("tests/kernel/test_signs.py",),
    "kernel/statement": ("tests/kernel/test_statement.py",),
    "kernel/steps": ("tests/kernel/test_steps.py",),
    "certificate": (
        "tests/kernel/test_certificates.py",
        "tests/language/test_saved_files.py::test_certificate",
    ),
    "elaborate": (
        "tests/language/test_meanings.py",
        "tests/language/test_notation.py::test_readings",
        "tests/language/test_notation.py::test_the_domain",
        "tests/language/test_notation.py::test_what_does_not_fit_is_named",
    ),
    "elaborate/inference": ("tests/language/test_names.py",),
    "elaborate/names": NAMES,
    "elaborate/problem": (*NAMES, "tests/language/test_problems.py"),
}
PACKAGES = ("algebra", "kernel", "certificate", "elaborate")
# These only advise or refuse. They are tried when named, and their survivors are not listed.
LEFT_OUT = ("binders", "lints")
OPTIONS = ["--assert=plain", "--tb=line", "-q", f"--rootdir={ROOT}"]
OPTIONS += [f"-pno:{name}" for name in ("cacheprovider", "logging", "faulthandler", "warnings")]
OPTIONS += [f"-pno:{name}" for name in ("unraisableexception", "threadexception")]
PASSED, TIMED_OUT = "passes the tests", "runs out of time"


def tests_of(path):
    return TESTS.get(f"{path.parent.name}/{path.stem}", TESTS[path.parent.name])


def in_child(job):
    """Run `job(report)` in a fork. Return the last line that it reported, and its wait status."""
    reading, writing = os.pipe()
    if pid := os.fork():
        os.close(writing)
        with open(reading) as stream:
            lines = stream.read().splitlines()
        return lines[-1] if lines else "", os.waitpid(pid, 0)[1]
    try:
        resource.setrlimit(resource.RLIMIT_AS, (4 << 30, 4 << 30))
        with open(writing, "w", buffering=1) as stream:
            job(functools.partial(print, file=stream))
        os._exit(0)
    finally:
        os._exit(2)


def give_up(message):
    print(message, file=sys.stderr)
    pytest.exit("no result", 2)


def code_objects(code):
    yield code
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from code_objects(constant)


class Runner:
    """A pytest plugin that runs the given tests in order, and ends the process at a failure."""

    def __init__(self, seconds, report):
        self.seconds, self.report = seconds, report

    def pytest_collectreport(self, report):
        if report.failed:
            self.report(report.nodeid)
            os._exit(1)

    def pytest_runtestloop(self, session):
        items = {item.nodeid: item for item in session.items}
        self.run([items[name] for name in self.seconds])
        os._exit(0)

    def run(self, items):
        for item, following in zip(items, [*items[1:], None], strict=False):
            self.report(item.nodeid)
            signal.setitimer(signal.ITIMER_PROF, 1 + 3 * self.seconds[item.nodeid])
            item.ihook.pytest_runtest_protocol(item=item, nextitem=following)


class StopAtFailure:
    @pytest.hookimpl(tryfirst=True)
    def pytest_runtest_makereport(self, call):
        if call.excinfo:
            os._exit(1)


class Trial:
    """A pytest plugin that learns what the tests cover, and then hands itself to `job`."""

    def __init__(self, paths, job):
        self.files, self.job = set(map(str, paths)), job
        self.caches, self.at_import, self.reaching = [], {}, defaultdict(list)
        with self.traced() as self.at_import[""]:
            for path in paths:
                importlib.import_module(".".join(path.relative_to(ROOT).with_suffix("").parts))
        objects = gc.get_objects()
        self.functions = [f for f in objects if type(f) is types.FunctionType]
        self.functions = [f for f in self.functions if f.__code__.co_filename in self.files]
        self.caches = [c for c in objects if type(c) is type(functools.cache(int))]
        self.caches = [c for c in self.caches if c.__module__.startswith("sosproof")]

    def clear_caches(self):
        for cache in self.caches:
            cache.cache_clear()

    @contextmanager
    def traced(self):
        seen = set()

        def on_line(frame, *_):
            seen.add((frame.f_code.co_filename, frame.f_lineno))
            return on_line

        self.clear_caches()
        sys.settrace(lambda frame, *_: on_line if frame.f_code.co_filename in self.files else None)
        try:
            yield seen
        finally:
            sys.settrace(None)

    @pytest.hookimpl(wrapper=True)
    def pytest_make_collect_report(self, collector):
        if not isinstance(collector, pytest.Module):
            return (yield)
        with self.traced() as self.at_import[collector.nodeid]:
            return (yield)

    def pytest_runtestloop(self, session):
        if session.testsfailed:
            give_up("the tests cannot be collected")
        session.config.pluginmanager.register(StopAtFailure())
        session.config.pluginmanager.unregister(name="terminalreporter")
        # Random tests take most of the time, and leaving a test out can only add survivors.
        fixed = (item for item in session.items if not is_hypothesis_test(item.function))
        self.items = {item.nodeid: item for item in fixed}
        self.learn_coverage()
        gc.freeze()
        self.job(self)
        return True

    def learn_coverage(self):
        def trace(report):
            found = {}
            for name, item in self.items.items():
                report(name)
                start = time.process_time()
                with self.traced() as seen:
                    item.ihook.pytest_runtest_protocol(item=item, nextitem=None)
                found[name] = time.process_time() - start, list(seen)
            report(json.dumps(found))

        line, status = in_child(trace)
        if status:
            give_up(f"{line} fails with no mutant")
        self.seconds = {}
        for name, (self.seconds[name], seen) in json.loads(line).items():
            for place in seen:
                self.reaching[tuple(place)].append(name)

    def outcome(self, mutant, rank):
        """The test that kills `mutant`, or how it survives. Tests run by rank, then by cost."""
        places = {(str(mutant.path), line) for line in mutant.lines}
        # What an import has built with the original code would differ from what the mutant builds.
        stale = tuple(name for name, seen in self.at_import.items() if not seen.isdisjoint(places))
        tests = {name for place in places for name in self.reaching[place]}
        tests |= {name for name in self.items if name.startswith(stale)} if stale else set()
        tests = [name for name in tests if name.startswith(tests_of(mutant.path))]
        tests.sort(key=lambda name: (rank(name), self.seconds[name]))
        for run, is_stale in ((self.patched, False), (self.imported_again, True)):
            seconds = {t: self.seconds[t] for t in tests if t.startswith(stale) == is_stale}
            if not seconds:
                continue
            last, status = in_child(functools.partial(run, mutant, seconds))
            if os.waitstatus_to_exitcode(status) == -signal.SIGPROF:
                return TIMED_OUT
            if os.waitstatus_to_exitcode(status) not in (0, 1):
                give_up(f"the runner failed on {mutant.name}, at {last}")
            if status:
                return last
        return PASSED

    def patched(self, mutant, seconds, report):
        """Swap the code of the live functions, which every importer then sees."""
        new = {(c.co_filename, c.co_qualname): c for c in code_objects(mutant.compiled())}
        for function in self.functions:
            old = function.__code__
            if "<" in old.co_qualname:
                continue
            code = new.get((old.co_filename, old.co_qualname), old)
            if code.co_freevars != old.co_freevars:  # as when a call of super() is gone
                self.imported_again(mutant, seconds, report)
            function.__code__ = code
        self.clear_caches()
        Runner(seconds, report).run([self.items[name] for name in seconds])

    def imported_again(self, mutant, seconds, report):
        for name in [name for name in sys.modules if name.split(".")[0] in ("sosproof", "tests")]:
            del sys.modules[name]
        loader, code = importlib.machinery.SourceFileLoader, mutant.compiled()
        get = loader.get_code
        loader.get_code = lambda self, n: code if self.path == str(mutant.path) else get(self, n)
        sys.stdout = sys.stderr = open(os.devnull, "w")  # noqa: SIM115
        signal.setitimer(signal.ITIMER_PROF, 10)
        files = sorted({name.split("::")[0] for name in seconds})
        pytest.main([*OPTIONS, *files], plugins=[Runner(seconds, report), StopAtFailure()])
        raise RuntimeError("pytest ended before it ran the tests")


def try_all(chosen, results, trial):
    """A mutant's last killer goes first, and then those that killed others in its function."""
    kills = defaultdict(Counter)
    try:
        for count, mutant in enumerate(chosen, 1):
            near, last = kills[mutant.name.split(":")[0]], results.get(mutant.name)
            found = trial.outcome(mutant, lambda t, near=near, last=last: (t != last, -near[t]))
            results[mutant.name] = found
            near[found] += 1
            if count % 50 == 0:
                RESULTS.write_text(json.dumps(results))
    finally:
        RESULTS.write_text(json.dumps(results))


def summarise(every, results, listed, is_whole):
    """Print the counts, and return whether the list of survivors is wrong."""
    reasons = {
        name: (kind, why) for kind in listed for why in listed[kind] for name in listed[kind][why]
    }
    alive = [m for m in every if results[m.name] in (PASSED, TIMED_OUT)]
    unexplained = [m for m in alive if m.name not in reasons]
    for mutant in unexplained:
        print(f"{mutant.path.name}:{mutant.lines[-1]} {results[mutant.name]}: {mutant.name}")
    # One that is listed may still be killed, since the order of a set varies from run to run.
    outdated = reasons.keys() - {m.name for m in every} if is_whole else ()
    for name in sorted(outdated):
        print(f"is listed, but its code has changed: {name}")
    for package, count in Counter(m.path.parent.name for m in every).items():
        names = [m.name for m in alive if m.path.parent.name == package]
        kinds = Counter(reasons.get(name, ["unexplained"])[0] for name in names)
        print(f"{package}: {count} mutants, {count - len(names)} killed")
        for kind, survivors in kinds.most_common():
            print(f"{survivors:6} {kind}")
    return bool(unexplained or outdated)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help="packages or modules, such as kernel/rules.py")
    parser.add_argument(
        "--resume", action="store_true", help="try only what the last run left unexplained"
    )
    parser.add_argument("--sample", type=int, help="try only this many, chosen with a fixed seed")
    args = parser.parse_args()
    os.environ["PYTEST_DISABLE_PLUGIN_AUTOLOAD"] = "1"
    os.chdir(ROOT)
    parts = [ROOT / "sosproof" / part for part in args.parts or PACKAGES]
    paths = [p for part in parts for p in (sorted(part.glob("[!_]*.py")) or [part])]
    paths = paths if args.parts else [path for path in paths if path.stem not in LEFT_OUT]
    for path in paths:
        if not path.is_file() or path.parent.name not in TESTS:
            parser.error(f"{path} is no module of {', '.join(PACKAGES)}")
    listed = tomllib.loads(Path(__file__).with_name("survivors.toml").read_text("utf-8"))
    explained = {name for kind in listed.values() for names in kind.values() for name in names}
    RESULTS.parent.mkdir(exist_ok=True)
    results = json.loads(RESULTS.read_text()) if RESULTS.exists() else {}

    def is_settled(name):
        return name in results and (name in explained or results[name] not in (PASSED, TIMED_OUT))

    every = [mutant for path in paths for mutant in mutants(path)]
    if args.sample is not None:
        places = random.Random(0).sample(range(len(every)), min(max(args.sample, 0), len(every)))
        every = [every[k] for k in sorted(places)]
    chosen = [mutant for mutant in every if not (args.resume and is_settled(mutant.name))]
    tests = sorted({test for path in paths for test in tests_of(path)})
    trial = Trial(paths, functools.partial(try_all, chosen, results))
    if status := pytest.main([*OPTIONS, *tests], plugins=[trial]):
        return status
    is_wrong = summarise(every, results, listed, not args.parts and args.sample is None)
    print(f"{len(chosen)} tried in {sum(os.times()[:4]):.0f} s of processor time")
    return is_wrong


if __name__ == "__main__":
    sys.exit(main())
