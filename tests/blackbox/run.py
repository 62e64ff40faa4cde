#!/usr/bin/env python3
"""Run black-box tests and count them: run.py [-v] [test_NAME.py | test_NAME.Class.method]..."""

import sys
import unittest
from pathlib import Path


def main(words):
    sys.dont_write_bytecode = True
    names = [Path(word).stem if word.endswith(".py") else word for word in words if word != "-v"]
    names = names or sorted(path.stem for path in Path(__file__).parent.glob("test_*.py"))
    suite = unittest.defaultTestLoader.loadTestsFromNames(names)
    result = unittest.TextTestRunner(stream=sys.stdout, verbosity=2 if "-v" in words else 0).run(suite)
    for test, reason in result.skipped:
        print(f"skipped {test.id()}: {reason}")
    failed = len({getattr(test, "test_case", test).id() for test, _ in result.failures + result.errors})
    skipped = len(result.skipped)
    print(f"{max(0, result.testsRun - failed - skipped)} passed, {failed} failed, {skipped} skipped")
    return 1 if failed or not result.testsRun else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
