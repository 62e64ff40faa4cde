"""Each promise allows its calls, a violation names it, and probes are not violations."""

import fcntl
import mmap
import os
import pty
import signal
import socket
import stat
import struct
import tempfile
import termios
from os import O_CREAT, O_PATH, O_RDONLY, O_RDWR, O_TMPFILE, O_TRUNC, O_WRONLY
from socket import AF_INET, AF_INET6, AF_NETLINK, AF_UNIX, SOCK_DGRAM, SOCK_RAW, SOCK_STREAM

from harness import (
    BUFFER,
    CWD,
    EMPTY_PATH,
    PROBE,
    SANDBOX,
    Case,
    each_user,
    ip_address,
    open_how,
    probe_words,
    unix_address,
    with_length,
)

ANONYMOUS = mmap.MAP_PRIVATE | mmap.MAP_ANONYMOUS
PAIR = ("socketpair", AF_UNIX, SOCK_STREAM, 0, BUFFER)
NOWHERE = with_length(unix_address("no"))
LOCK = struct.pack("hhqqi4x", fcntl.F_RDLCK, 0, 0, 0, 0)

# The promise that is named, the others that the calls need, and the calls. Each is harmless if it succeeds.
ROWS = [
    ("rpath", "", [("openat", CWD, "file", O_RDONLY)]),
    ("rpath", "", [("openat", CWD, "missing", O_RDONLY)]),
    ("rpath", "", [("openat2", CWD, "file", *open_how(O_RDONLY))]),
    ("rpath", "", [("chdir", ".")]),
    ("rpath", "wpath", [("openat", CWD, "file", O_RDWR)]),
    ("wpath", "rpath", [("openat", CWD, "file", O_WRONLY)]),
    ("wpath", "rpath", [("openat", CWD, "file", O_RDONLY | O_TRUNC)]),
    ("wpath", "rpath cpath", [("openat2", CWD, "file", *open_how(O_RDWR))]),
    ("wpath", "rpath", [("truncate", "file", 0)]),
    ("cpath", "wpath", [("openat", CWD, "new", O_WRONLY | O_CREAT, 0o600)]),
    ("cpath", "wpath", [("openat2", CWD, "new", *open_how(O_WRONLY | O_CREAT, 0o600))]),
    ("cpath", "wpath", [("openat", CWD, ".", O_WRONLY | O_TMPFILE, 0o600)]),
    ("wpath cpath", "rpath", [("openat", CWD, "new", O_WRONLY | O_CREAT, 0o600)]),
    ("cpath", "", [("mkdirat", CWD, "new", 0o700)]),
    ("cpath", "", [("unlinkat", CWD, "file", 0)]),
    ("cpath", "", [("renameat2", CWD, "file", CWD, "new", 0)]),
    ("cpath", "", [("symlinkat", "file", CWD, "new")]),
    ("cpath", "", [("linkat", CWD, "file", CWD, "new", 0)]),
    ("dpath", "cpath", [("mknodat", CWD, "new", stat.S_IFIFO | 0o600, 0)]),
    ("fattr", "rpath wpath", [("fchmodat", CWD, "file", 0o600)]),
    ("fattr", "rpath wpath", [("utimensat", CWD, "file", 0, 0)]),
    ("fattr", "rpath", [("openat", CWD, "file", 0), ("fsetxattr", "%0", "user.a", "b", 1, 0)]),
    ("chown", "fattr", [("fchownat", CWD, "file", 4242, -1, 0)]),
    ("flock", "rpath", [("openat", CWD, "file", 0), ("flock", "%0", fcntl.LOCK_SH)]),
    ("flock", "rpath", [("openat", CWD, "file", 0), ("fcntl", "%0", fcntl.F_SETLK, LOCK)]),
    ("inet", "unix", [("socket", AF_INET, SOCK_STREAM, 0)]),
    ("inet", "unix", [("socket", AF_INET6, SOCK_DGRAM, 0)]),
    ("inet", "dns", [("socket", AF_INET, SOCK_STREAM, 0), ("bind", "%0", *with_length(ip_address("127.0.0.1", 0)))]),
    ("unix", "", [("socket", AF_UNIX, SOCK_STREAM, 0), ("connect", "%0", *NOWHERE)]),
    ("unix", "inet", [("socket", AF_UNIX, SOCK_STREAM, 0), ("connect", "%0", *NOWHERE)]),
    ("unix", "inet", [("socket", AF_UNIX, SOCK_DGRAM, 0), ("sendto", "%0", "x", 1, 0, *NOWHERE)]),
    ("unix", "inet cpath", [("socket", AF_UNIX, SOCK_STREAM, 0), ("bind", "%0", *NOWHERE)]),
    (
        "unix",
        "",
        [
            ("socketpair", AF_UNIX, SOCK_DGRAM, 0, BUFFER),
            ("send-message", "%int0", *with_length(unix_address("no")), -1),
        ],
    ),
    (
        "mcast",
        "inet",
        [("socket", AF_INET, SOCK_DGRAM, 0), ("setsockopt", "%0", 0, socket.IP_ADD_MEMBERSHIP, bytes(8), 8)],
    ),
    ("sendfd", "", [PAIR, ("send-message", "%int0", 0, 0, 1)]),
    ("recvfd", "sendfd", [PAIR, ("send-message", "%int0", 0, 0, 1), ("receive-message", "%int1")]),
    ("tty", "", [("ioctl", 0, termios.TIOCSWINSZ, BUFFER)]),
    ("proc", "", [("kill", os.getpid(), 0)]),
    ("proc", "", [("setpgid", 0, 0)]),
    ("proc", "", [("clone", signal.SIGCHLD), ("exit_group", 0)]),
    ("proc", "", [("prlimit64", 0, 4, bytes(16), 0)]),
    ("exec", "rpath proc", [("run", "missing")]),
    ("prot_exec", "", [("mmap", 0, 4096, mmap.PROT_READ | mmap.PROT_EXEC, ANONYMOUS, -1, 0)]),
    ("prot_exec", "", [("mmap", 0, 4096, mmap.PROT_READ, ANONYMOUS, -1, 0), ("mprotect", "%0", 4096, mmap.PROT_EXEC)]),
    ("settime", "", [("clock_settime", 12345, 0)]),
    ("route", "", [("socket", AF_NETLINK, SOCK_RAW, socket.NETLINK_ROUTE)]),
    ("wroute", "route", [("ioctl", -1, 0x890B, 0)]),
    ("pf", "", [("socket", AF_NETLINK, SOCK_RAW, 12)]),
    ("bpf", "", [("getsockopt", -1, 263, 6, 0, 0)]),
    ("ipc", "", [("shmctl", -1, 2, 0)]),
    ("ipc", "", [("mq_open", "sandbox-run-absent", 0, 0, 0)]),
    ("tape", "", [("ioctl", -1, 0x40086D01, 0)]),
    ("audio", "", [("ioctl", -1, 0x80044100, 0)]),
    ("video", "", [("ioctl", -1, 0x80685600, 0)]),
    ("drm", "", [("ioctl", -1, 0xC0406400, 0)]),
    ("vmm", "", [("ioctl", -1, 0xAE00, 0)]),
    ("disklabel", "", [("ioctl", -1, 0x80081272, 0)]),
]


@each_user
class Promises(Case):
    def reset(self):
        for path in self.dir.iterdir():
            path.rmdir() if path.is_dir() else path.unlink()
        return self.write("file")

    def test_each_call_needs_its_promise_and_works_with_it(self):
        for promise, others, calls in ROWS:
            with self.subTest(promise=promise, calls=calls):
                file = self.reset()
                before = file.stat()
                self.assertViolation(self.sandbox("-p", f"stdio {others}", PROBE, *probe_words(calls)), promise)
                self.assertEqual((list(self.dir.iterdir()), file.stat()), ([file], before))
                confined = self.probe(["-p", f"stdio {others} {promise}"], calls)
                self.reset()
                self.assertEqual(set(confined), set(self.probe(None, calls)))

    def test_error_turns_a_violation_into_enosys(self):
        for promise, others, calls in ROWS:
            with self.subTest(promise=promise, calls=calls):
                self.reset()
                self.assertEqual(self.probe(["-p", f"stdio error {others}"], calls)[-1], "ENOSYS")

    def test_changing_ids_is_a_violation_only_where_it_could_work(self):
        for call in (("setuid", 4242), ("setresgid", -1, 4242, -1), ("setreuid", 4242, -1), ("setgroups", 0, 0)):
            for veil in ([], ["-u", "/dev/zero:r"]):
                unconfined = self.probe(None, call)
                self.assertEqual(self.probe(["-p", "stdio id", *veil], call), unconfined)
                if self.is_root:
                    self.assertViolation(self.sandbox("-p", "stdio", *veil, PROBE, *probe_words(call)), "id")
                else:
                    self.assertEqual((self.probe(["-p", "stdio", *veil], call), unconfined), (["EPERM"], ["EPERM"]))

    def test_stdio_is_enough(self):
        self.write("file")
        output = self.open(self.write("out"), O_RDWR)
        for calls in (
            [("newfstatat", 0, "", BUFFER, EMPTY_PATH)],
            [("statx", CWD, "file", 0, 0, BUFFER)],
            [("getcwd", BUFFER, 999)],
            [("faccessat", CWD, "file", 0)],
            [("openat", CWD, "file", O_PATH)],
            [("thread",)],
            [("memfd_create", "m", 0)],
            [("kill", "%pid", 0)],
            [("thread",), ("tkill", "%tid", 0)],
            [("sched_getaffinity", "%tid", 128, BUFFER)],
            [("prlimit64", 0, 7, 0, BUFFER), ("prlimit64", 0, 7, BUFFER, 0)],
            [("prlimit64", "%pid", 7, 0, BUFFER)],
            [("getuid",), ("setuid", "%0")],
            [("getegid",), ("setresgid", -1, "%0", -1)],
            [("fallocate", output, 0, 0, 100)],
            [("epoll_create1", 0)],
            [("fchown", output, -1, -1)],
            [PAIR, ("shutdown", "%int0", 2), ("getsockname", "%int1", bytes(16), b"\x10\0\0\0")],
            [PAIR, ("send-message", "%int0", 0, 0, -1), ("receive-message", "%int1")],
            [PAIR, ("thread",), ("send-message", "%int0", 0, 0, -1, 0, 1)],
        ):
            with self.subTest(calls=calls):
                self.assertOutcome(["-p", "stdio"], calls, "ok", pass_fds=[output])

    def test_probes_fail_softly(self):
        for call, outcome in (
            (("ioctl", 0, termios.TCGETS, BUFFER), "ENOTTY"),
            (("ioctl", 0, termios.TIOCGWINSZ, BUFFER), "ENOTTY"),
            (("ioctl", 0, 0x802C542A, BUFFER), "ENOTTY"),
            (("clone3", 0, 0), "ENOSYS"),
            (("io_uring_setup", 0, 0), "ENOSYS"),
            (("unshare", 0x10000000), "EPERM"),
            (("openat", CWD, "/proc/cpuinfo", 0), "EACCES"),
            (("openat", CWD, "/sys/devices/system/cpu/online", 0), "EACCES"),
            (("openat", CWD, "/opt/libnone.so.1", 0), "ENOENT"),
        ):
            with self.subTest(call=call):
                self.assertOutcome(["-p", "stdio"], call, outcome)

    def test_openat2_is_no_way_round_a_read_only_pledge(self):
        self.write("file")
        self.assertOutcome(["-p", "stdio rpath"], ("openat2", CWD, "file", *open_how(O_RDONLY)), "ok")
        for flags in (O_WRONLY, O_RDONLY | O_TRUNC):
            self.assertOutcome(
                ["-p", "stdio rpath error"], ("openat2", CWD, "file", *open_how(flags)), "EACCES", "ENOSYS"
            )
        self.assertEqual((self.dir / "file").read_text(), "data\n")

    def test_what_no_policy_allows(self):
        master, terminal = pty.openpty()
        self.addCleanup(os.close, master)
        self.addCleanup(os.close, terminal)
        refused = [
            "mount",
            "umount2",
            "chroot",
            "pivot_root",
            "init_module",
            "bpf",
            "keyctl",
            "open_by_handle_at",
            "open_tree",
            "fsopen",
            "perf_event_open",
            "userfaultfd",
            "setns",
        ]
        for policy in (["-p", "stdio rpath proc id"], ["-u", "/:rwxc"], ["--clear-env"], ["-c"]):
            self.assertEqual(set(self.probe(policy, [(name, -1, -1, -1, -1, -1) for name in refused])), {"EPERM"})
            self.assertOutcome(policy, ("ioctl", terminal, termios.TIOCSTI, "x"), "EPERM", pass_fds=[terminal])
            self.assertOutcome(policy, ("io_uring_setup", 0, 0), "ENOSYS")
            self.assertEqual(self.probe(policy, [("prctl", 39), ("result", "%0")]), ["ok", "1"])

    def test_root_keeps_only_useful_capabilities(self):
        self.need_root()
        for promises, expected in (
            ("", 0b1110),
            ("chown", 0b1111),
            ("id", 0b1110 | 3 << 6 | 3 << 23),
            ("settime", 0b1110 | 1 << 25),
        ):
            status = self.sandbox(
                "-p", f"stdio rpath {promises}", "grep", "-E", "Cap(Prm|Eff|Bnd)", "/proc/self/status"
            )
            held = int(self.bare("grep", "CapPrm", "/proc/self/status").stdout.split()[1], 16)
            self.assertEqual({int(word, 16) for word in status.stdout.split()[1::2]}, {expected & held})

    def test_set_id_bits_are_never_set(self):
        self.write("file")
        calls = [
            ("fchmodat", CWD, "file", 0o6755),
            ("openat", CWD, "a", O_WRONLY | O_CREAT, 0o4700),
            ("openat2", CWD, "b", *open_how(O_WRONLY | O_CREAT, 0o2700)),
            ("mknodat", CWD, "c", 0o4700, 0),
        ]
        self.assertOutcome(["-p", "stdio wpath cpath fattr"], calls, "ok")
        self.assertEqual(
            [stat.S_IMODE((self.dir / name).stat().st_mode) for name in ("file", "a", "b", "c")],
            [0o755, 0o700, 0o700, 0o700],
        )

    def test_tmppath(self):
        name = tempfile.mktemp(dir="/tmp", prefix="sandbox-run-test.")
        calls = [("openat", CWD, name, O_RDWR | O_CREAT, 0o600), ("fchmod", "%0", 0o400), ("unlinkat", CWD, name, 0)]
        for veil in ([], ["-u", "/dev/zero:r"]):
            self.assertOutcome(["-p", "stdio tmppath", *veil], calls, "ok")
        outside = ("openat", CWD, f"/tmp/..{self.dir}/new", O_WRONLY | O_CREAT, 0o600)
        self.assertViolation(self.sandbox("-p", "stdio tmppath", PROBE, *probe_words(outside)), "wpath cpath")

    def test_promises_bring_their_own_files(self):
        for promise, path in (
            ("getpw", "/etc/passwd"),
            ("dns", "/etc/nsswitch.conf"),
            ("vminfo", "/proc/meminfo"),
            ("ps", f"/proc/{os.getpid()}/stat"),
        ):
            for veil in ([], ["-u", "/dev/zero:r"], ["-u", "/dev/zero:r", "--view", "off"]):
                self.assertOutcome(["-p", f"stdio {promise}", *veil], ("openat", CWD, path, 0), "ok")
            self.assertOutcome(["-p", "stdio error"], ("openat", CWD, path, 0), "ENOSYS", "EACCES")
        self.assertViolation(self.sandbox("-p", "stdio getpw", "cat", "/etc/shadow"), "rpath")
        self.assertOutcome(["-p", "stdio ps"], ("openat", CWD, f"/proc/{os.getpid()}/environ", 0), "EACCES")
        self.assertOutcome(["-p", "stdio ps"], ("openat", CWD, "/proc/version", 0), "EACCES")

    def test_ipc(self):
        name = f"sandbox-run-test.{os.getpid()}"
        calls = [
            ("mq_open", name, O_RDWR | O_CREAT, 0o600, 0),
            ("mq_unlink", name),
            ("mq_timedsend", "%0", "x", 1, 0, 0),
            ("openat", CWD, f"/dev/shm/{name}", O_RDWR | O_CREAT, 0o600),
            ("unlinkat", CWD, f"/dev/shm/{name}", 0),
        ]
        self.assertOutcome(["-p", "stdio ipc"], calls, "ok")

    def test_directories_are_never_sent(self):
        calls = [PAIR, ("openat", CWD, ".", 0), ("send-message", "%int0", 0, 0, "%1")]
        self.assertOutcome(None, calls, "ok")
        self.assertOutcome(["-p", "stdio rpath sendfd"], calls, "EINVAL")

    def test_execpromises_are_what_the_command_gets(self):
        self.write("file")
        self.assertViolation(self.sandbox("-p", "stdio rpath", "-e", "stdio", "cat", "file"), "rpath")
        self.assertRan(self.sandbox("-p", "stdio", "-p", "rpath,wpath", "-e", "stdio,rpath", "cat", "file"), "data\n")


@each_user
class Violations(Case):
    def test_the_line(self):
        process = self.start(SANDBOX, "-p", "stdio", "cat", 'a"\n\x1b')
        self.assertEqual(
            process.communicate(),
            ("", f'sandbox-run: cat[{process.pid}]: pledge "rpath", syscall openat "a\\"\\n\\x1b"\n'),
        )

    def test_touch_dies_and_makes_nothing(self):
        self.assertViolation(self.sandbox("-p", "stdio rpath", "--", "touch", "x"), "wpath cpath", "openat")
        self.assertFalse((self.dir / "x").exists())

    def test_quiet(self):
        result = self.sandbox("-q", "-p", "stdio", "cat", "x")
        self.assertEqual((result.returncode, result.stderr), (-signal.SIGABRT, ""))

    def test_no_handler_runs(self):
        result = self.sandbox("-p", "stdio", PROBE, *probe_words([("catch", signal.SIGABRT), ("chdir", ".")]))
        self.assertEqual((result.returncode, result.stdout), (-signal.SIGKILL, "ok\n"))
        self.assertIn('pledge "rpath"', result.stderr)

    def test_only_the_offender_dies_and_the_launchers_stderr_is_told(self):
        result = self.sandbox("-p", "stdio rpath proc exec", "sh", "-c", "exec 2>/dev/null; mkdir x; echo $?")
        self.assertEqual((result.returncode, result.stdout), (0, "134\n"))
        self.assertRegex(result.stderr, r'^sandbox-run: mkdir\[\d+\]: pledge "cpath", syscall mkdir(at)? "x"\n$')

    def test_a_child_that_outlives_the_command_is_reported(self):
        script = "(while kill -0 $$; do :; done 2>/dev/null; exec mkdir x) & exit"
        result = self.bare("sh", "-c", '"$@"; :', "-", SANDBOX, "-p", "stdio rpath proc exec", "sh", "-c", script)
        self.assertIn('pledge "cpath"', result.stderr)
