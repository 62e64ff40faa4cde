"""--log: its shape, its bounds, and that the command has no way to it."""

import json
import os
import re
import signal

from harness import CWD, PROBE, PYTHON, SOURCE, Case, each_mode, each_user, probe_words

APPEND = os.O_WRONLY | os.O_APPEND
COMMON = ["time", "event", "pid", "program", "syscall"]


class LogCase(Case):
    def setUp(self):
        super().setUp()
        self.log = self.mkdir("work/logs") / "log"
        self.hidden = self.write("hidden")
        self.policy = ["--log", self.log, "-u", "work:rwc"]

    def entries(self):
        return [json.loads(line) for line in self.log.read_text().splitlines()]


@each_mode
class Reach(LogCase):
    def test_no_name_leads_to_it(self):
        for name in ("log", "lo[g]*"):
            self.log = self.log.with_name(name)
            calls = [
                ("openat", CWD, self.log, APPEND),
                ("openat", CWD, self.log, os.O_RDONLY),
                ("openat", CWD, f"/proc/self/root{self.log}", APPEND),
                ("truncate", self.log, 0),
                ("unlinkat", CWD, self.log, 0),
                ("linkat", CWD, self.log, CWD, "work/alias", 0),
                ("renameat", CWD, self.write("work/forged"), CWD, self.log),
                ("renameat", CWD, "work/logs", CWD, "work/aside"),
                ("renameat", CWD, "work", CWD, "aside"),
            ]
            neighbour = ("openat", CWD, "work/logs/logbook", APPEND | os.O_CREAT, 0o600)
            for policy in (["-u", ".:rwc", "-u", "/proc:rw"], ["--rlimit", "core=0"]):
                *refused, allowed = self.probe(["--log", self.log, *policy], [*calls, neighbour])
                self.assertNotIn("ok", refused)
                self.assertEqual(allowed, "ok")
            self.assertIn(("tried", str(self.log)), [(entry["event"], entry.get("path")) for entry in self.entries()])

    def test_nor_can_a_run_that_is_being_learnt_change_it(self):
        calls = [
            ("openat", CWD, self.log, os.O_RDONLY),
            ("openat", CWD, "work/logs/logbook", APPEND | os.O_CREAT, 0o600),
            ("openat", CWD, self.log, APPEND),
            ("openat", CWD, self.log, os.O_TRUNC),
            ("openat", CWD, self.symlink("link", self.log), APPEND),
            ("truncate", self.log, 0),
            ("fchmodat", CWD, self.log, 0),
            ("unlinkat", CWD, self.log, 0),
            ("linkat", CWD, self.log, CWD, "work/alias", 0),
            ("renameat", CWD, self.write("work/forged"), CWD, self.log),
            ("renameat", CWD, "work", CWD, "aside"),
        ]
        self.assertEqual(self.probe(["-q", *self.policy, "--learn", "learnt"], calls), ["ok"] * 2 + ["EACCES"] * 9)
        self.assertIn(("tried", str(self.log)), [(entry["event"], entry.get("path")) for entry in self.entries()])

    def test_nor_does_an_inherited_directory(self):
        fd = self.open("work/logs")
        self.assertOutcome(self.policy, ("openat", fd, "log", APPEND), "ENOENT", "EACCES", pass_fds=[fd])

    def test_nor_a_descriptor_of_the_monitors(self):
        script = 'for n in $(seq 3 20); do for p in $$ $PPID; do echo forged >>/proc/$p/fd/$n; done; done; echo ran'
        self.assertEqual(self.sandbox("--log", self.log, "--rlimit", "core=0", "sh", "-c", script).stdout, "ran\n")
        self.assertNotIn("forged", self.log.read_text())

    def test_a_descriptor_that_names_it_is_taken_away(self):
        fd = self.open(self.write(self.log, ""), APPEND)
        calls = [("openat", CWD, self.hidden, 0), ("write", fd, "x", 1)]
        self.assertOutcome(["--log", f"/dev/fd/{fd}", "-u", "work:rwc"], calls[1], "EBADF", pass_fds=[fd])
        self.probe(["--log", f"/dev/fd/{fd}", "-u", "work:rwc"], calls[0], pass_fds=[fd])
        self.assertEqual([entry["event"] for entry in self.entries()], ["hidden"])
        self.assertRefused(self.sandbox(*self.policy, "true", pass_fds=[fd]), f"descriptor {fd}")

    def test_a_flood_is_bounded_counted_and_crowds_nothing_out(self):
        self.need_program("python3")
        script = (
            "import os\n"
            "for n in range(12000):\n"
            " try: os.mkdir(f'new{n % 8000}', 0)\n"
            " except OSError: pass\n"
            "os.fork()"
        )
        result = self.sandbox(*self.policy, "-qp", "stdio rpath cpath", "-u", "/usr:r", PYTHON, "-IBSc", script)
        self.assertEqual(result.returncode, -signal.SIGABRT)
        *entries, counts = self.entries()
        self.assertLess(self.log.stat().st_size, 1.1 * 2**20)
        self.assertEqual(entries[-1]["event"], "violation")
        self.assertGreaterEqual(counts["repeated"], 4000)
        written = sum(entry.get("syscall") in ("mkdir", "mkdirat") for entry in entries)
        self.assertEqual(written + counts["dropped"], 8000)


@each_user
class Files(LogCase):
    def test_the_shape_is_the_documented_one(self):
        odd = self.write('odd"\n\udcff')
        calls = [("openat", CWD, odd, 0), ("setns", -1, 0), ("socket", 2, 1, 0)]
        self.sandbox(*self.policy, "-qp", "stdio rpath", PROBE, *probe_words(calls))
        hidden, call, violation = self.entries()
        self.assertEqual(list(hidden), [*COMMON, "path", "letters", "cure", "reason"])
        self.assertEqual(list(call), [*COMMON, "promises", "subject", "path", "letters", "cure", "reason"])
        self.assertEqual(list(violation), list(call))
        self.assertRegex(hidden["time"], r"\A\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3}Z\Z")
        self.assertEqual((hidden["program"], hidden["path"]), ("probe", f'{self.dir}/odd"\n\\xff'))
        self.assertEqual((call["event"], call["syscall"], call["cure"]), ("call", "setns", None))
        self.assertEqual((violation["promises"], violation["cure"]), ("inet", "--pledge inet"))
        documented = re.findall(r"`(\w+)`", (SOURCE / "docs/log.md").read_text())
        self.assertLessEqual({*call, "hidden", "call", "violation"}, set(documented))

    def test_runs_add_to_it_and_print_nothing(self):
        self.write("logging.profile", "log ~/work/logs/log\nunveil work:r\n")
        for policy in (self.policy, ["--profile", "./logging.profile"]):
            self.probe(policy, ("openat", CWD, self.hidden, 0))
        self.assertEqual([entry["cure"] for entry in self.entries()], ["--unveil ~/hidden:r"] * 2)

    def test_a_file_that_cannot_be_opened_runs_nothing(self):
        self.bare("mkfifo", "unread")
        for path in ("missing/log", "work", "work/", "unread", "", "/dev/stdout", "/dev/zero"):
            self.assertRefused(self.sandbox("--log", path, "-u", "work:r", "echo", "ran"), path)

    def test_it_cannot_be_the_learnt_profile_too(self):
        for exists in (False, True):
            self.assertRefused(self.sandbox(*self.policy, "--learn", "work/./logs/log", "echo", "ran"), "same file")
            self.assertEqual(self.log.exists(), exists)
            self.write(self.log)

    def test_a_planted_link_leads_nowhere(self):
        for plant in ("ln -s ../../hidden", "ln -s ../../new", "ln hidden"):
            self.assertRan(self.bare("sh", "-c", f"rm -f {self.log}; {plant} {self.log}"))
            self.assertRefused(self.sandbox(*self.policy, "cat", self.hidden), "link")
        self.symlink("work/out", self.dir)
        self.assertRefused(self.sandbox("--log", "work/out/new", "-u", "work:rwc", "cat", self.hidden), "link")
        self.assertEqual(self.hidden.read_text(), "data\n")
        self.assertFalse((self.dir / "new").exists())

    def test_a_full_disk_is_told(self):
        result = self.sandbox("--log", "/dev/full", "-u", "work:r", PROBE, *probe_words(("openat", CWD, "hidden", 0)))
        self.assertIn("not complete: No space left", result.stderr)
