#!/usr/bin/env python3
"""Run black-box tests and count them: run.py [-v] [test_NAME.py | test_NAME.Class.method]..."""

import sys
import unittest
from pathlib import Path


def name_of(test):
    """A subtest counts as its test."""
    return getattr(test, "test_case", test).id()


def main(words):
    sys.dont_write_bytecode = True
    names = [Path(word).stem if word.endswith(".py") else word for word in words if word != "-v"]
    names = names or sorted(path.stem for path in Path(__file__).parent.glob("test_*.py"))
    suite = unittest.defaultTestLoader.loadTestsFromNames(names)
    result = unittest.TextTestRunner(stream=sys.stdout, verbosity=2 if "-v" in words else 0).run(suite)
    failed = {name_of(test) for test, _ in result.failures + result.errors}
    skipped = {name_of(test): reason for test, reason in result.skipped if name_of(test) not in failed}
    for name, reason in skipped.items():
        print(f"skipped {name}: {reason}")
    print(
        f"{max(0, result.testsRun - len(failed) - len(skipped))} passed, {len(failed)} failed, {len(skipped)} skipped"
    )
    return 1 if failed or not result.testsRun else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
