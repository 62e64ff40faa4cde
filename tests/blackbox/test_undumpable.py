"""A command that makes itself undumpable keeps the calls that the monitor must read."""

import os

from harness import CWD, Case, each_mode

GET_DUMPABLE, SET_DUMPABLE = 3, 4


@each_mode
class Undumpable(Case):
    def test_it_and_its_children_still_open_files_beside_a_hidden_one(self):
        self.write("sub/open")
        self.write("sub/secret")
        calls = [
            ("prctl", SET_DUMPABLE, 0),
            ("openat", CWD, "sub", os.O_RDONLY),
            ("in-child",),
            ("openat", "%1", "open", os.O_RDONLY),
            ("openat", "%1", "secret", os.O_RDONLY),
        ]
        self.assertEqual(self.probe(None, calls), ["ok"] * 5)
        self.assertEqual(self.probe(["--hide", "sub/secret"], calls), ["ok"] * 4 + ["ENOENT"])

    def test_it_is_told_what_it_set(self):
        calls = [("prctl", GET_DUMPABLE), ("result", "%0")]
        for value in (0, 1, 2):
            calls += [("prctl", SET_DUMPABLE, value), ("prctl", GET_DUMPABLE), ("result", f"%{len(calls) + 1}")]
        self.assertEqual(self.probe(["-p", "stdio"], calls), self.probe(None, calls))
