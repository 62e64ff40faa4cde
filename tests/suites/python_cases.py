"""Run one module of CPython's tests, and log each case: python_cases.py MODULE LOG LEFT_OUT_PATTERN.

Cases that the log names already are not run again, so a run that was killed goes on after the case that ended it.
"""

import re
import sys
import unittest
from pathlib import Path

from test import support


def flatten(suite):
    for test in suite:
        yield from flatten(test) if isinstance(test, unittest.TestSuite) else [test]


class Log(unittest.TestResult):
    """Holds no descriptor between cases, because some of them count descriptors."""

    def __init__(self, path):
        super().__init__()
        self.path = path

    def write(self, text):
        with open(self.path, "a", errors="backslashreplace") as file:
            file.write(f"\n{text}\n")

    def startTest(self, test):
        self.failures, self.errors, self.skipped, self.unexpectedSuccesses = [], [], [], []
        self.write(f"@case {test.id()}")

    def stopTest(self, test):
        faults = self.failures + self.errors
        for _, text in faults + self.skipped:
            self.write(text)
        skipped = any(case is test for case, _ in self.skipped)
        self.write(f"@result {'failed' if faults else 'skipped' if skipped else 'passed'}")


def main(module, path, left_out):
    support.use_resources = []  # no outside network, and nothing that takes minutes
    support.verbose = 0
    log = Log(path)
    begun = set(re.findall(r"(?m)^@case (.*)", Path(path).read_text(errors="replace")))
    cases = flatten(unittest.defaultTestLoader.loadTestsFromName(f"test.{module}"))
    wanted = [case for case in cases if case.id() not in begun and not re.search(left_out, case.id())]
    unittest.TestSuite(wanted).run(log)
    log.write("@end")


if __name__ == "__main__":
    main(*sys.argv[1:])
