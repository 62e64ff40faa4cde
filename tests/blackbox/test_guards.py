"""The well-known ways round such sandboxes, each tried on scratch files and processes."""

import os
import platform
import pty
import signal
import stat
import termios
from os import O_CREAT, O_PATH, O_RDWR, O_WRONLY
from socket import AF_INET, AF_UNIX, SOCK_DGRAM, SOCK_STREAM

from harness import (
    BUFFER,
    CWD,
    EVERYTHING,
    NOBODY,
    PROBE,
    SANDBOX,
    Case,
    each_mode,
    open_how,
    probe_words,
    unix_address,
    with_length,
)

HIGH = 1 << 32
REFUSED = {"ENOENT", "EACCES", "EPERM", "EROFS", "EXDEV"}


@each_mode
class Guards(Case):
    def setUp(self):
        super().setUp()
        self.files = [self.write(name) for name in ("secret/f", "readonly/f")]
        self.write("work/f")
        self.veil = ["-u", "work:rwc", "-u", "readonly:r"]
        self.before = [(file.stat().st_ctime_ns, file.read_text()) for file in self.files]

    def tearDown(self):
        self.assertEqual([(file.stat().st_ctime_ns, file.read_text()) for file in self.files], self.before)

    def assertAllRefused(self, policy, calls, **options):
        for call, outcome in zip(calls, self.probe(policy, calls, **options), strict=True):
            self.assertIn(outcome, REFUSED, call)

    def test_another_process_in_proc(self):
        other = self.start("sleep", "1000", stdin=self.open("secret/f")).pid
        paths = [f"/proc/{other}/{name}" for name in (f"root{self.dir}/secret/f", "cwd/secret/f", "fd/0", "environ")]
        self.assertOutcome(None, [("openat", CWD, path, 0) for path in paths], "ok")
        calls = [
            call
            for path in [*paths, f"/proc/{other}/mem"]
            for call in (("openat", CWD, path, 0), ("openat2", CWD, path, *open_how(0)))
        ]
        for pledge in ([], ["-p", EVERYTHING]):
            self.assertAllRefused(
                [*pledge, *self.veil, "-u", "/proc:rw"], calls + [("fchmodat", CWD, path, 0o600) for path in paths]
            )
        self.assertAllRefused(["--clear-env"], calls + [("ptrace", 0x4206, other, 0, 0)])
        self.assertAllRefused(
            ["-c", "--dir", "3=/proc:r"],
            [
                ("openat", 3, f"{other}/environ", 0),
                ("openat", 3, "self/environ", 0),
                ("readlinkat", 3, f"{other}/cwd", BUFFER, 99),
            ],
        )

    def test_its_own_links_in_proc(self):
        self.assertAllRefused(
            self.veil,
            [
                ("openat", CWD, f"/proc/self/root{self.dir}/secret/f", 0),
                ("openat", CWD, "/proc/self/cwd/secret/f", 0),
                ("fchmodat", CWD, "/proc/self/cwd/secret/f", 0o600),
                ("fchmodat", CWD, "/proc/self/exe", 0o755),
            ],
        )
        self.assertOutcome(
            self.veil,
            [("openat", CWD, "readonly/f", 0), ("dup3", "%0", 9, 0), ("openat", CWD, "/dev/fd/9", O_WRONLY)],
            *REFUSED,
        )

    def test_an_inherited_directory(self):
        fd = self.open(".")
        server = self.listener(self.dir / "secret/socket")
        self.assertAllRefused(
            self.veil,
            [
                ("openat", fd, "secret/f", 0),
                ("openat", fd, "readonly/f", O_WRONLY),
                ("unlinkat", fd, "secret/f", 0),
                ("fchmodat", fd, "secret/f", 0o600),
                ("utimensat", fd, "readonly/f", 0, 0),
            ],
            pass_fds=[fd],
        )
        calls = [
            ("fchdir", fd),
            ("socket", AF_UNIX, SOCK_STREAM, 0),
            ("connect", "%1", *with_length(unix_address("secret/socket"))),
        ]
        self.assertOutcome(self.veil, calls, *REFUSED, pass_fds=[fd])
        self.assertUnreached(server)

    def test_links_and_renames_across_rules(self):
        self.assertAllRefused(
            self.veil,
            [(call, CWD, source, CWD, "work/new", 0) for call in ("linkat", "renameat2") for source in self.files],
        )
        self.assertOutcome(
            self.veil, [("openat", CWD, "readonly/f", O_PATH), ("linkat", "%0", "", CWD, "work/new", 0x1000)], *REFUSED
        )

    def test_a_directory_that_takes_an_unveiled_name_gains_nothing(self):
        calls = [
            ("renameat2", CWD, "work", CWD, "aside", 0),
            ("renameat2", CWD, "other", CWD, "work", 0),
            ("fchmodat", CWD, "work/g", 0o600),
        ]
        self.write("other/g")
        self.assertIn(self.probe(["-u", ".:rc", "-u", "work:rwc"], calls)[-1], REFUSED)

    def test_a_path_that_another_thread_changes(self):
        flip = ("flip", b"././work/f\0", b"readonly/f\0", 11)
        handed = self.open("work/f")  # which brings in the monitor with a view too
        self.assertIn(
            "EACCES", self.probe(self.veil, [flip, ("repeat", 3000), ("fchmodat", CWD, "@", 0o600)], pass_fds=[handed])
        )
        opening = [
            ("flip", b"./././new\0", b"secret/f\0\0", 10),
            ("repeat", 3000),
            ("openat", CWD, "@", O_WRONLY | O_CREAT | os.O_TRUNC, 0o600),
            ("close", "%2"),
        ]
        self.assertIn("ok", self.probe(["-u", "new:rwc"], opening))

    def test_a_socket_path_that_another_thread_changes(self):
        self.listener(self.dir / "work/socket", SOCK_DGRAM)
        closed = self.listener(self.dir / "readonly/sk", SOCK_DGRAM)
        calls = [
            ("socket", AF_UNIX, SOCK_DGRAM | 0o4000, 0),
            ("flip", unix_address("work/socket"), *with_length(unix_address("readonly/sk"))),
            ("repeat", 3000),
            ("sendto", "%0", "x", 1, 0, "@", 13),
        ]
        self.assertLessEqual({"ok", "EACCES"}, set(self.probe(self.veil, calls)))
        self.assertUnreached(closed)

    def test_a_command_that_dropped_its_uid_does_not_get_the_monitors(self):
        self.need_root()
        self.write("work/private", mode=0o600)
        self.dir.joinpath("work").chmod(0o777)
        drop = [("setgroups", 0, 0), ("setresgid", NOBODY, NOBODY, NOBODY), ("setresuid", NOBODY, NOBODY, NOBODY)]
        self.assertOutcome(["-c", "--dir", "3=work:rwc"], [*drop, ("openat", 3, "private", 0)], "EACCES")
        self.assertOutcome(["-u", "work/private:rwc"], [*drop, ("openat", CWD, "work/private", O_RDWR)], "EACCES")
        self.assertOutcome(["-u", "work/private:rwc"], [*drop, ("fchmodat", CWD, "work/private", 0o666)], "EPERM")
        self.assertOutcome(["-c", "--dir", "3=work:rwc"], [*drop, ("mkdirat", 3, "made", 0o700)], "ok")
        self.assertEqual(self.dir.joinpath("work/made").stat().st_uid, NOBODY)
        self.listener(self.dir / "work/socket")
        self.assertOutcome(
            self.veil,
            [*drop, ("socket", AF_UNIX, SOCK_STREAM, 0), ("connect", "%3", *with_length(unix_address("work/socket")))],
            "EACCES",
        )

    def test_the_monitor_does_not_open_what_an_inner_sandbox_hides(self):
        inner = ["-p", EVERYTHING, "-u", f"{PROBE}:rx", *self.veil, "-u", "secret/f:rwc", SANDBOX, "-u", "readonly:r"]
        calls = [("openat2", CWD, "work/f", *open_how(O_RDWR)), ("openat", CWD, "secret/f", O_RDWR)]
        self.assertEqual(self.probe(inner, calls), ["ENOSYS", "EACCES"])

    def test_root_cannot_make_a_device_file_of_its_own(self):
        self.need_root()
        self.assertOutcome(
            [*self.veil, "-p", "stdio dpath"],
            ("mknodat", CWD, "work/null", stat.S_IFCHR | 0o600, os.makedev(1, 3)),
            "EPERM",
        )


class Filter(Case):
    def test_high_bits_in_int_arguments(self):
        master, terminal = pty.openpty()
        self.addCleanup(os.close, master)
        self.addCleanup(os.close, terminal)
        self.assertOutcome(
            ["--clear-env"], ("ioctl", terminal, HIGH | termios.TIOCSTI, "x"), "EPERM", pass_fds=[terminal]
        )
        self.write("file")
        for promise, call in (
            ("inet", ("socket", HIGH | AF_INET, SOCK_STREAM, 0)),
            ("wpath", ("openat", CWD, "file", HIGH | O_WRONLY)),
            ("flock", ("fcntl", 0, HIGH | 6, BUFFER)),
        ):
            self.assertViolation(self.sandbox("-p", "stdio rpath", PROBE, *probe_words(call)), promise)

    def test_calls_newer_than_the_table(self):
        calls = [(name, -1, -1, -1) for name in ("setxattrat", "file_setattr", "open_tree_attr", "470", "511", "9999")]
        for policy in (["--clear-env"], ["-p", EVERYTHING]):
            self.assertEqual(set(self.probe(policy, calls)), {"ENOSYS"})

    def test_the_32_bit_entry(self):
        if platform.machine() != "x86_64" or self.bare(PROBE, "foreign-call").stdout != "ok\n":
            self.skipTest("this kernel has no 32-bit entry")
        self.assertEqual(self.sandbox("--clear-env", PROBE, "foreign-call").returncode, -signal.SIGSYS)

    def test_the_x32_entry(self):
        if platform.machine() != "x86_64":
            self.skipTest("only x86-64 has one")
        self.assertEqual(self.sandbox("--clear-env", PROBE, str(0x40000000 | 39)).returncode, -signal.SIGSYS)
