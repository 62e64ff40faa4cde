"""The path calls that the monitor makes give the same results as on the bare kernel."""

from harness import each_mode
from test_differential import DifferentialCase

WORK = ["-u", "/proc:r", "-u", ".:rwxc"]


@each_mode
class Paths(DifferentialCase):
    def test_paths(self):
        policies = {
            "attributes": WORK,
            "every call": [*WORK, "--hide", "secret"],
            "no veil": ["--hide", "secret"],
            "by name": ["-u", "/proc:r", "-u", ".:r", "-u", "case:rwc"],
        }
        self.compare("paths", 60, policies)
