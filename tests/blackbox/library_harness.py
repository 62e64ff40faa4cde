"""What the tests of libpledge share: its probe, and the places where a program may use it."""

import os
import platform
import shutil
import signal
import sys
from pathlib import Path

from harness import BUILD, CWD, SANDBOX, STAGE, USERS, Case, probe_words

PLEDGER = STAGE / "probe-pledge"
shutil.copy(BUILD / "tests/probe-pledge", PLEDGER)
PLEDGER.chmod(0o755)
NULL, BAD_ADDRESS = 0, 8
OPENAT, GETPPID = (257, 110) if platform.machine() == "x86_64" else (56, 173)
ABORTED = str(128 + signal.SIGABRT)
LOCK = ("unveil", NULL, NULL)
PAUSE = ("read", 0, "%buffer", 1)


def pledge(promises, execpromises=NULL):
    return ("pledge", promises, execpromises)


def unveil(path, letters):
    return ("unveil", path, letters)


def read(path, directory=CWD):
    return ("openat", directory, path, os.O_RDONLY)


def write(path, directory=CWD):
    return ("openat", directory, path, os.O_WRONLY)


def create(path, directory=CWD):
    return ("openat", directory, path, os.O_WRONLY | os.O_CREAT, 0o644)


def stat(path, directory=CWD, flags=0):
    return ("newfstatat", directory, path, "%buffer", flags)


def monitor_of(pid):
    """The library's monitor holds a pidfd for the process that started it. Only root can see that."""
    for folder in Path("/proc").glob("[0-9]*"):
        try:
            if (folder / "comm").read_text() == "libpledge\n":
                if any(f"\nPid:\t{pid}\n" in info.read_text() for info in (folder / "fdinfo").iterdir()):
                    return int(folder.name)
        except OSError:
            continue
    raise AssertionError(f"process {pid} has no monitor")


class LibraryCase(Case):
    outer = ()  # the options of a sandbox-run that starts the probe
    needs_landlock = False

    def setUp(self):
        self.needs_landlock = self.needs_landlock or bool(self.outer)
        super().setUp()
        self.write("file")
        self.write("open/file")
        self.write("closed/file")

    def command(self, calls):
        return [*([SANDBOX, *self.outer, "--"] if self.outer else []), PLEDGER, *probe_words(list(calls))]

    def run_calls(self, *calls, **options):
        return self.bare(*self.command(calls), **options)

    def expect(self, *steps, stderr=r"\A\Z", **options):
        """Each step is a call, which succeeds, or a list of a call and what the probe prints for it."""
        rows = [step if isinstance(step, list) else [step, "ok"] for step in steps]
        result = self.run_calls(*(row[0] for row in rows if row[0]), **options)
        self.assertEqual(result.stdout.split(), [text for row in rows for text in row[1:]], (steps, result.stderr))
        self.assertRegex(result.stderr, stderr)
        self.assertEqual(result.returncode, 0, steps)

    def expect_violation(self, promise, *calls):
        """The last call ends the process, and all before it succeed."""
        result = self.run_calls(*calls)
        self.assertEqual(result.stdout.split(), ["ok"] * sum(call[0] != "exec" for call in calls[:-1]), calls)
        self.assertViolation(result, promise)

    def need_monitor_in_sight(self):
        if os.geteuid() != 0:
            self.skipTest("only root can tell which monitor is the probe's")


def everywhere(case):
    """Replace a test class by four: on its own and under sandbox-run, here and as in a container, by turns of user."""
    outer, root, user = ("--hide", "nothing"), USERS.get("root", USERS["user"]), USERS["user"]
    places = {
        "alone": {"uid": root},
        "container": {"uid": user, "contained": True},
        "launched": {"uid": user, "outer": outer},
        "launched_container": {"uid": root, "outer": outer, "contained": True},
    }
    for place, settings in places.items():
        name = f"{case.__name__}_{place}"
        setattr(sys.modules[case.__module__], name, type(name, (case,), {**settings, "__module__": case.__module__}))
