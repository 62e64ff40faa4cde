"""Capability mode: descriptors and no global names."""

import fcntl
import os
import socket
import stat
import threading
from os import O_CLOEXEC, O_CREAT, O_DIRECTORY, O_PATH, O_RDONLY, O_RDWR, O_WRONLY
from pathlib import Path
from socket import AF_INET, AF_UNIX, SOCK_DGRAM, SOCK_STREAM

from harness import (
    BUFFER,
    CWD,
    NOFOLLOW,
    PATIENCE,
    PROBE,
    PYTHON,
    REMOVEDIR,
    SANDBOX,
    Case,
    each_mode,
    each_user,
    ip_address,
    open_how,
    probe_words,
    unix_address,
    with_length,
)

RESOLVE_NO_SYMLINKS = 4
ASK_CAPMODE = ("prctl", 0x43415053)


@each_user
class GlobalNames(Case):
    def test_filters_run_as_they_are(self):
        self.need_program("xz", "jq")
        script = f'xz | {SANDBOX} --capmode -- xz -d | {SANDBOX} -c jq ".[]" | {SANDBOX} -c sort'
        self.assertRan(self.bare("sh", "-c", script, input="[2, 1]"), "1\n2\n")

    def test_paths(self):
        file = self.write("file")
        for name in ("file", file):
            for call in (
                ("openat", CWD, name, 0),
                ("openat", CWD, name, O_PATH),
                ("openat2", CWD, name, *open_how(0)),
                ("newfstatat", CWD, name, BUFFER, 0),
                ("newfstatat", CWD, name, BUFFER, 0x1000),
                ("statfs", name, BUFFER),
                ("faccessat", CWD, name, 0),
                ("fchmodat", CWD, name, 0o644),
                ("truncate", name, 5),
                ("listxattr", name, 0, 0),
            ):
                self.assertOutcome(None, call, "ok")
                self.assertOutcome(["-c"], [("in-child",), call], "ENOENT", "EACCES")
        for call in (
            ("chdir", "/"),
            ("openat", CWD, ".", 0),
            ("mkdirat", CWD, "new", 0o700),
            ("unlinkat", CWD, "file", 0),
            ("run", "/bin/true"),
            ("openat", CWD, "/proc/self/cwd/file", 0),
            ("newfstatat", CWD, "/etc", BUFFER, 0),
        ):
            self.assertOutcome(["-c"], call, "ENOENT", "EACCES")

    def test_promises_bring_no_names(self):
        for path in ("/etc/passwd", "/dev/shm", "/tmp"):
            self.assertOutcome(["-c", "-p", "stdio rpath getpw ipc tmppath"], ("openat", CWD, path, 0), "ENOENT")

    def test_socket_addresses(self):
        stream, datagram = self.listener(), self.listener(kind=SOCK_DGRAM)
        to_stream, to_datagram = (with_length(ip_address(*server.getsockname())) for server in (stream, datagram))
        named = self.listener(self.dir / "socket", SOCK_DGRAM)
        tcp, udp = ("socket", AF_INET, SOCK_STREAM, 0), ("socket", AF_INET, SOCK_DGRAM, 0)
        for calls in (
            [tcp, ("connect", "%0", *to_stream)],
            [tcp, ("bind", "%0", *with_length(ip_address("127.0.0.1", 0)))],
            [tcp, ("listen", "%0", 1)],
            [tcp, ("send-message", "%0", *to_stream, -1, socket.MSG_FASTOPEN)],
            [udp, ("sendto", "%0", "x", 1, 0, *to_datagram)],
            [udp, ("send-message", "%0", *to_datagram, -1, 0, 1)],
            [("socket", AF_UNIX, SOCK_DGRAM, 0), ("send-message", "%0", *with_length(unix_address("socket")), -1)],
        ):
            with self.subTest(calls=calls):
                self.assertOutcome(["-c"], calls, "EPERM")
        for server in (stream, datagram, named):
            self.assertUnreached(server)

    def test_processes_outside_and_ipc_names(self):
        other = self.start("sleep", "1000").pid
        for call in (
            ("kill", other, 0),
            ("tgkill", other, other, 0),
            ("getpriority", 0, other),
            ("setpriority", 0, other, 1),
            ("sched_getaffinity", other, 128, BUFFER),
            ("prlimit64", other, 7, 0, BUFFER),
            ("pidfd_open", other, 0),
            ("fcntl", 0, fcntl.F_SETOWN, other),
            ("getpgid", other),
        ):
            self.assertOutcome(None, call, "ok")
            self.assertOutcome(["-c"], call, "EPERM")
        for call in (("shmget", 12345, 0, 0), ("msgget", 12345, 0), ("mq_open", "absent", 0, 0, 0)):
            self.assertOutcome(["-c"], call, "EPERM")
        self.assertOutcome(
            ["-c"], [("getpid",), ("in-child",), ("kill", "%0", 0), ("pidfd_open", "%0", 0), ("pipe2", BUFFER, 0)], "ok"
        )

    def test_a_server_accepts_on_an_inherited_listener(self):
        server = self.listener()
        with socket.create_connection(server.getsockname()) as client:
            calls = [
                ("listen", server.fileno(), 5),
                ("accept4", server.fileno(), 0, 0, 0),
                ("send-message", "%1", 0, 0, -1),
            ]
            self.assertOutcome(["-c"], calls, "ok", pass_fds=[server.fileno()])
            self.assertEqual(client.recv(100), b"READY=1")

    def test_a_narrower_rule_beneath_a_capability_is_refused(self):
        self.write("tree/inner/file")
        for rule in ("tree/inner:", "tree/inner:r", "tree/inner/file:rw"):
            self.assertRefused(self.sandbox("-c", "--dir", "3=tree:rwc", "-u", rule, "true"), "cannot narrow")
        inherited = [self.open("tree")]
        self.assertRefused(self.sandbox("-c", "-u", "tree/inner:", "true", pass_fds=inherited), "cannot narrow")
        self.assertRan(self.sandbox("-c", "-u", "tree/inner:r", "true", pass_fds=inherited))
        self.assertRan(self.sandbox("-c", "--dir", "3=tree:rwc", "-u", "tree:r", "true"))

    def test_a_program_can_ask_and_entering_twice_changes_nothing(self):
        self.write("data/file")
        self.assertOutcome(["-p", "stdio"], ASK_CAPMODE, "EINVAL")
        twice = ["-c", "--dir", "3=data:rw", "-u", f"{PROBE}:rx", SANDBOX, "-c"]
        self.assertOutcome(twice, [ASK_CAPMODE, ("openat", 3, "file", O_RDWR)], "ok")


@each_mode
class Capabilities(Case):
    def setUp(self):
        super().setUp()
        for name in ("data/file", "data/sub/inner", "other/file", "shown/file", "secret"):
            self.write(name, name)
        self.symlink("data/inside", "sub/../file")
        self.symlink("data/leaves", "../secret")
        self.symlink("data/absolute", self.dir / "data/file")

    def policy(self, letters="rwc"):
        return ["-c", "--dir", f"3=data:{letters}", "--dir", "4=other:r", "-u", "shown:r"]

    def test_a_tree_is_built_and_removed(self):
        calls = [
            ("mkdirat", 3, "new/", 0o755),
            ("openat", 3, "new", O_DIRECTORY),
            ("openat", "%1", "f", O_WRONLY | O_CREAT, 0o644),
            ("fchmod", "%2", 0o600),
            ("fchownat", "%1", "f", -1, -1, 0),
            ("utimensat", 3, "new/f", 0, 0),
            ("linkat", "%1", "f", 3, "new/hard", 0),
            ("symlinkat", "f", 3, "new/soft"),
            ("renameat2", 3, "new/hard", "%1", "moved", 0),
            ("mknodat", "%1", "fifo", stat.S_IFIFO | 0o600, 0),
            ("statx", 3, "new/soft", NOFOLLOW, 0x7FF, BUFFER),
            ("faccessat2", 3, "new/soft", os.W_OK, 0),
            ("getdents64", "%1", BUFFER, 4096),
            *(("unlinkat", "%1", name, 0) for name in ("f", "moved", "soft", "fifo")),
            ("unlinkat", 3, "new", REMOVEDIR),
        ]
        self.assertOutcome(self.policy(), calls, "ok")
        self.assertFalse((self.dir / "data/new").exists())

    def test_lookups_stay_beneath(self):
        for path in ("file", "sub/../file", "inside"):
            self.assertEqual(
                self.probe(self.policy(), [("openat", 3, path, 0), ("read", "%0", BUFFER, 99), ("show",)])[-1],
                "data/file",
            )
        for path in (
            "../secret",
            "leaves",
            "absolute",
            "../data/file",
            "../other/file",
            "../shown/file",
            "sub/../..",
            self.dir / "data/file",
        ):
            calls = [
                ("openat", 3, path, 0),
                ("openat", 3, path, O_PATH),
                ("openat2", 3, path, *open_how(0)),
                ("faccessat", 3, path, 0),
                ("newfstatat", 3, path, BUFFER, 0),
                ("fchmodat", 3, path, 0o600),
                ("utimensat", 3, path, 0, 0),
                ("run-at", 3, path),
            ]
            self.assertEqual(set(self.probe(self.policy("rwxc"), calls)), {"EXDEV"}, path)
        calls = [
            ("mkdirat", 3, "../new", 0o700),
            ("unlinkat", 3, "../secret", 0),
            ("renameat2", 3, "file", 3, "../new", 0),
            ("symlinkat", "x", 3, "/new"),
            ("linkat", 3, "leaves", 3, "new", 0x400),
            ("unlinkat", 3, "..", REMOVEDIR),
        ]
        self.assertEqual(set(self.probe(self.policy(), calls)), {"EXDEV"})
        self.assertOutcome(self.policy(), [("openat", 3, "sub", 0), ("openat", "%0", "../file", 0)], "EXDEV")
        self.assertOutcome(self.policy(), [("fchdir", 3), ("openat", CWD, "file", 0)], "ENOENT", "EACCES")

    def test_letters_follow_the_descriptor(self):
        sub = [("openat", 3, "sub", O_PATH), ("dup", "%0"), ("in-child",)]
        for letters, call in (
            ("w", ("openat", "%1", "inner", O_WRONLY)),
            ("r", ("openat", "%1", "inner", O_RDONLY)),
            ("r", ("getdents64", "%1", BUFFER, 4096)),
            ("w", ("fchmodat", "%1", "inner", 0o644)),
            ("c", ("mkdirat", "%1", "new", 0o700)),
        ):
            self.assertOutcome(self.policy("rwc".replace(letters, "")), [*sub, call], "EACCES")
            self.assertOutcome(self.policy(letters), [*sub, call], "ok")
        self.assertOutcome(self.policy(), [("openat", 4, "file", 0), ("fchmod", "%0", 0o600)], "EACCES")
        self.assertOutcome(self.policy(), ("linkat", 4, "file", 3, "stolen", 0), "EACCES")
        self.assertOutcome(self.policy(), ("fcntl", 4, fcntl.F_SETSIG, 63), "EPERM")

    def test_letters_that_are_added_before_the_plain_grant(self):
        self.mkdir("top")
        call = ("mkdirat", 3, "new", 0o700)
        self.assertOutcome(["-c", "--dir", "3=top:r"], call, "EACCES")
        self.assertOutcome(["-c", "--dir", "3=top:c+", "--dir", "3=top:r"], call, "ok")

    def test_an_inherited_directory_is_read_only(self):
        fd = self.open("data")
        calls = [
            ("openat", fd, "file", O_RDONLY),
            ("openat", fd, "file", O_WRONLY),
            ("unlinkat", fd, "file", 0),
            ("openat", fd, "../secret", 0),
        ]
        self.assertEqual(self.probe(["-c", "-u", "shown:r"], calls, pass_fds=[fd]), ["ok", "EACCES", "EACCES", "EXDEV"])

    def test_unveiled_paths_still_answer_to_their_names(self):
        calls = [
            ("openat", CWD, "shown", 0),
            ("openat", "%0", "file", 0),
            ("openat", "%0", "../secret", 0),
            ("openat", CWD, "data/file", 0),
        ]
        self.assertEqual(self.probe(self.policy(), calls), ["ok", "ok", "EXDEV", "ENOENT"])

    def test_exec(self):
        self.write("data/program", Path(PROBE).read_bytes(), 0o755)
        self.assertOutcome(self.policy("rx"), ("run-at", 3, "program"), "ok")
        self.assertOutcome(self.policy("r"), ("run-at", 3, "program"), "EACCES")

    def test_flags_umask_and_promises_are_respected(self):
        calls = [
            ("umask", 0o077),
            ("openat", 3, "new", O_WRONLY | O_CREAT | O_CLOEXEC, 0o666),
            ("openat", 3, "file", 0),
            ("fcntl", "%1", fcntl.F_GETFD),
            ("result", "%3"),
            ("fcntl", "%2", fcntl.F_GETFD),
            ("result", "%5"),
        ]
        self.assertEqual(self.probe(self.policy(), calls)[4::2], ["1", "0"])
        self.assertEqual(stat.S_IMODE((self.dir / "data/new").stat().st_mode), 0o600)
        self.assertOutcome(self.policy(), ("openat2", 3, "inside", *open_how(0, 0, RESOLVE_NO_SYMLINKS)), "ELOOP")
        self.assertOutcome(self.policy(), ("openat", 3, "file", O_WRONLY | O_CREAT | os.O_EXCL, 0o600), "EEXIST")
        writing = probe_words(("openat", 3, "file", O_WRONLY))
        self.assertViolation(self.sandbox(*self.policy(), "-p", "stdio rpath", PROBE, *writing), "wpath")

    def test_an_open_that_blocks_stalls_nobody_else(self):
        self.assertRan(self.bare("mkfifo", "data/fifo"))
        script = (
            "import os, threading\n"
            "thread = threading.Thread(target=lambda: print(os.read(os.open('fifo', 0, dir_fd=3), 9)))\n"
            "thread.start(); thread.join(0.1); os.write(os.open('fifo', os.O_WRONLY, dir_fd=3), b'x')"
        )
        self.assertRan(self.sandbox(*self.policy(), PYTHON, "-ISc", script), "b'x'\n")

    def test_another_thread_cannot_swap_the_path_or_the_descriptor(self):
        for start, directory, path in (
            (("flip", b"file\0\0\0\0\0\0", b"../secret\0", 10), 3, "@"),
            (("flip-fd", 3, 4, 9), 9, "file"),
        ):
            calls = [start, ("repeat", 2000), ("openat", directory, path, O_WRONLY | os.O_TRUNC), ("close", "%2")]
            self.assertIn("ok", self.probe(self.policy(), calls))
        self.assertEqual(
            [(self.dir / name).read_text() for name in ("data/file", "secret", "other/file")],
            ["", "secret", "other/file"],
        )

    def test_a_link_cannot_be_swapped_in(self):
        stop = threading.Event()

        def swap():
            while not stop.is_set():
                for target in ("sub", "../other"):
                    os.symlink(target, self.dir / "data/next")
                    os.rename(self.dir / "data/next", self.dir / "data/turning")

        thread = threading.Thread(target=swap)
        thread.start()
        try:
            outcomes = self.probe(
                self.policy(),
                [
                    ("repeat", 2000),
                    ("openat", 3, "turning/file", O_WRONLY | O_CREAT | os.O_TRUNC, 0o600),
                    ("close", "%1"),
                ],
            )
        finally:
            stop.set()
            thread.join(PATIENCE)
        self.assertLessEqual({"ok", "EXDEV"}, set(outcomes))
        self.assertEqual((self.dir / "other/file").read_text(), "other/file")
