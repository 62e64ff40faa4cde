"""pledge(3), sentence by sentence, and in the sequences that programs use."""

import fcntl
import mmap
import os
import platform
import pty
import resource
import signal
import socket
import struct
import termios

from harness import CWD, NOBODY, ip_address, kernel_version, open_how, unix_address, with_length
from library_harness import (
    ABORTED,
    BAD_ADDRESS,
    GETPPID,
    NULL,
    OPENAT,
    PLEDGER,
    LibraryCase,
    create,
    everywhere,
    pledge,
    read,
    write,
)

RLIMIT_LOCKS = 10
PAIR = ("socketpair", socket.AF_UNIX, socket.SOCK_STREAM, 0, "%buffer")
ANONYMOUS = mmap.MAP_PRIVATE | mmap.MAP_ANONYMOUS
TCP = ("socket", socket.AF_INET, socket.SOCK_STREAM, 0)
UDP = ("socket", socket.AF_INET, socket.SOCK_DGRAM, 0)
GROUP = socket.inet_aton("239.1.2.3") + socket.inet_aton("127.0.0.1")

# A promise, others that the calls need, and calls of which the last needs it. The pledge is step 0.
NEEDS = [
    ("rpath", "", [read("file")]),
    ("rpath", "", [("chdir", "open")]),
    ("rpath", "", [("openat2", CWD, "file", *open_how(os.O_RDONLY))]),
    ("wpath", "rpath", [write("file")]),
    ("cpath", "rpath wpath", [create("new")]),
    ("cpath", "", [("mkdirat", CWD, "folder", 0o755)]),
    ("cpath", "", [("symlinkat", "file", CWD, "link")]),
    ("dpath", "cpath", [("mknodat", CWD, "fifo", 0o10644, 0)]),
    ("fattr", "rpath wpath", [("fchmodat", CWD, "file", 0o600)]),
    ("fattr", "", [("utimensat", CWD, "file", NULL, 0)]),
    ("flock", "rpath", [read("file"), ("flock", "%1", fcntl.LOCK_SH)]),
    ("flock", "rpath", [read("file"), ("flock", "%1", fcntl.LOCK_UN)]),
    ("inet", "unix", [TCP]),
    ("mcast", "inet", [UDP, ("setsockopt", "%1", socket.SOL_IP, socket.IP_ADD_MEMBERSHIP, *with_length(GROUP))]),
    ("unix", "inet", [("socket", socket.AF_UNIX, 1, 0), ("bind", "%1", *with_length(unix_address("socket")))]),
    ("sendfd", "", [PAIR, ("send-message", "%int0", NULL, 0, 0, 0, 0)]),
    ("recvfd", "sendfd", [PAIR, ("dup", "%int1"), ("send-message", "%int0", NULL, 0, 0), ("receive-message", "%2")]),
    ("proc", "", [("setpgid", 0, 0)]),
    ("proc", "", [("getppid",), ("kill", "%1", 0)]),
    ("proc", "", [("prlimit64", 0, resource.RLIMIT_CORE, bytes(16), NULL)]),
    ("prot_exec", "", [("mmap", NULL, 4096, mmap.PROT_READ | mmap.PROT_EXEC, ANONYMOUS, -1, 0)]),
]
# These succeed only for root or on a device, so they are only shown to pass the pledge.
PASSES = [
    ("id", ("setfsuid", 4242)),
    ("settime", ("clock_settime", -1, NULL)),
    ("tape", ("ioctl", 0, 0x80306D02, "%buffer")),
    ("audio", ("ioctl", 0, 0x80044100, "%buffer")),
    ("tty", ("ioctl", 0, termios.TIOCSWINSZ, "%buffer")),
    ("bpf", ("getsockopt", 0, 263, 6, "%buffer", "%buffer")),
    ("pf", ("socket", socket.AF_NETLINK, socket.SOCK_RAW, 12)),
]


@everywhere
class Promises(LibraryCase):
    def test_each_call_needs_its_promise_and_works_with_it(self):
        for promise, others, calls in NEEDS:
            with self.subTest(promise=promise, calls=calls):
                if calls[-1][0] == "kill" and self.uid is not None:
                    calls = [("getpid",), ("setpriority", os.PRIO_PROCESS, 0, 19)]
                self.expect_violation(promise, pledge(f"stdio {others}"), *calls)
                self.expect(pledge(f"stdio {others} {promise}"), *calls)

    def test_the_promises_for_devices_and_the_machine(self):
        for promise, call in PASSES[not self.is_root :]:
            with self.subTest(promise=promise):
                self.expect_violation(promise, pledge("stdio"), call)
                self.assertRan(
                    self.run_calls(pledge(f"stdio {promise}"), call), self.run_calls(("getpid",), call).stdout
                )

    def test_stdio_covers_descriptors_memory_and_time(self):
        self.expect(
            ("openat", CWD, "file", os.O_RDWR),
            pledge("stdio"),
            *[("read", "%0", "%buffer", 2), ("write", "%0", "x", 1), ("ftruncate", "%0", 1), ("libc-fstat", "%0")],
            *[("ioctl", "%0", termios.FIONREAD, "%buffer"), ("ioctl", "%0", termios.FIOCLEX), ("dup", "%0")],
            *[("mmap", NULL, 4096, mmap.PROT_READ, ANONYMOUS, -1, 0), ("umask", 0), ("uname", "%buffer"), ("thread",)],
            *[PAIR, ("sendto", "%int0", "x", 1, 0, NULL, 0), ("send-message", "%int0", NULL, 0, -1)],
            ("kill", "%pid", 0),
        )

    def test_sendto_takes_no_address_under_stdio(self):
        server = self.listener(kind=socket.SOCK_DGRAM)
        calls = [UDP, ("sendto", "%0", "x", 1, 0, *with_length(ip_address(*server.getsockname())))]
        self.expect_violation("inet", calls[0], pledge("stdio"), calls[1])
        self.assertUnreached(server)
        self.expect(calls[0], pledge("stdio inet"), calls[1])
        self.assertEqual(server.recv(1), b"x")

    def test_a_socket_from_before_can_connect_and_listen(self):
        target = with_length(ip_address(*self.listener().getsockname()))
        for threads in ([], [("thread",)]):
            steps = [("connect", "%0", *target), ("bind", "%1", *with_length(ip_address("127.0.0.1", 0)))]
            self.expect(TCP, TCP, *threads, pledge("stdio inet"), *steps, ("listen", "%1", 1))

    def test_dns_reaches_no_other_port(self):
        server = self.listener()
        self.expect_violation(
            "inet", pledge("stdio dns"), TCP, ("connect", "%1", *with_length(ip_address(*server.getsockname())))
        )
        self.assertUnreached(server)

    def test_the_files_that_need_no_rpath(self):
        for promise, path in [("dns", "/etc/hosts"), ("getpw", "/etc/passwd")]:
            self.expect(pledge(f"stdio {promise}"), read(path))
            self.expect_violation("rpath", pledge("stdio"), read(path))
        for promise, path in [("ps", "/proc/1/stat"), ("vminfo", "/proc/meminfo")]:
            self.expect(pledge(f"stdio {promise}"), read(path), pledge("stdio"), [read(path), "EACCES"])
        calls = [("faccessat", CWD, "/etc/localtime", 0), read("/etc/localtime"), read("/usr/share/zoneinfo/UTC")]
        self.assertRan(self.run_calls(pledge("stdio"), *calls), self.run_calls(("getpid",), *calls).stdout)

    def test_tmppath(self):
        name = f"/tmp/{self.dir.name}"
        self.expect(pledge("stdio tmppath"), create(name), read(name), ("unlinkat", CWD, name, 0))
        self.expect_violation("wpath cpath", pledge("stdio tmppath"), create("new"))

    def test_the_clock_can_only_be_read(self):
        invalid_tick = struct.pack("I", 0x4000) + bytes(204)
        self.expect(pledge("stdio"), ("adjtimex", bytes(208)))
        self.expect_violation("settime", pledge("stdio"), ("adjtimex", invalid_tick))

    def test_special_mode_bits_are_left_off(self):
        self.expect(pledge("stdio fattr"), ("fchmodat", CWD, "file", 0o6755), ("fchmodat", CWD, "open", 0o1755))
        self.assertEqual([(self.dir / name).stat().st_mode & 0o7777 for name in ("file", "open")], [0o755] * 2)

    def test_another_owner_takes_chown(self):
        call = ("fchownat", CWD, "file", 4242, -1, 0)
        self.expect_violation("chown", pledge("stdio"), call)
        if self.is_root:
            self.expect_violation("chown", pledge("stdio fattr"), call)
            self.expect(pledge("stdio chown"), call)

    def test_a_directory_cannot_be_sent(self):
        self.expect(read("open"), pledge("stdio sendfd"), PAIR, [("send-message", "%int0", NULL, 0, "%0"), "EINVAL"])

    def test_tty_opens_the_terminal(self):
        master, slave = pty.openpty()
        self.addCleanup(os.close, master)
        self.addCleanup(os.close, slave)
        os.fchmod(slave, 0o666)
        terminal = {"stdin": slave, "start_new_session": True}
        terminal["preexec_fn"] = lambda: fcntl.ioctl(0, termios.TIOCSCTTY, 0)
        self.expect(pledge("stdio tty"), ("openat", CWD, "/dev/tty", os.O_RDWR), **terminal)
        self.assertViolation(self.run_calls(pledge("stdio"), write("/dev/tty"), **terminal), "wpath")


@everywhere
class Narrowing(LibraryCase):
    def test_in_steps(self):
        steps = [pledge("stdio rpath wpath cpath"), create("new"), pledge("stdio rpath wpath"), write("new")]
        self.expect_violation("rpath", *steps, pledge("stdio  rpath "), read("new"), pledge("stdio"), read("new"))

    def test_nothing_comes_back(self):
        self.expect(
            pledge("stdio rpath"), [pledge("stdio wpath"), "EPERM"], [pledge("stdio error"), "EPERM"], read("file")
        )
        self.expect(pledge(NULL, "stdio"), [pledge("stdio", "stdio rpath"), "EPERM"], read("file"))

    def test_null_changes_nothing(self):
        self.expect(pledge(NULL), read("file"), pledge(NULL, "stdio"), read("file"))
        self.expect_violation(
            "wpath", pledge("stdio rpath"), pledge(NULL), pledge(NULL, "stdio"), read("file"), write("file")
        )

    def test_a_call_that_fails_changes_nothing(self):
        failures = [
            [pledge("stdio rpth"), "EINVAL"],
            [pledge("stdio,rpath"), "EINVAL"],
            [pledge("stdio", "nonsense"), "EINVAL"],
            [pledge("stdio " * 1000), "EINVAL"],
            [pledge(BAD_ADDRESS), "EFAULT"],
            [pledge("stdio", BAD_ADDRESS), "EFAULT"],
        ]
        self.expect(*failures, write("file"), pledge("stdio rpath"), *failures, read("file"))

    def test_a_violation_is_one_line_and_sigabrt(self):
        result = self.run_calls(pledge("stdio"), read("file"))
        self.assertRegex(
            result.stderr, r'\Asandbox-run: probe-pledge\[\d+\]: pledge "rpath", syscall openat "file"\n\Z'
        )
        self.assertEqual(result.returncode, -signal.SIGABRT)

    def test_the_signal_cannot_be_caught_or_blocked(self):
        can_reset = not self.outer and kernel_version() >= (5, 19)
        for shield in [("catch", signal.SIGABRT, 0), ("rt_sigprocmask", signal.SIG_BLOCK, b"\xff" * 8, NULL, 8)]:
            result = self.run_calls(shield, pledge("stdio"), read("file"))
            self.assertEqual((result.stdout, -result.returncode), ("ok\nok\n", signal.SIGABRT if can_reset else 9))

    def test_error(self):
        self.expect(pledge("stdio error"), [read("file"), "ENOSYS"], [TCP, "ENOSYS"])
        more = pledge("stdio rpath wpath error")
        self.expect(pledge("stdio rpath error"), more, read("file"), [write("file"), "ENOSYS"])
        self.expect_violation("rpath", pledge("stdio error"), pledge("stdio"), read("file"))

    def test_the_empty_pledge_leaves_only_exit(self):
        for before in ([], [pledge("stdio rpath")], [("worker",)]):
            result = self.run_calls(*before, pledge(""))  # the probe goes on to print
            self.assertEqual(result.stdout, "ok\n" * len(before))
            self.assertViolation(result, "stdio")
            self.assertRan(self.run_calls(*before, ("pledge-and-exit", "", NULL)))
        self.assertRan(self.run_calls(pledge("error"), ("getpid",)), "")

    def test_it_covers_every_thread(self):
        on_worker = ("on-worker", OPENAT, CWD, "file", os.O_RDONLY)
        self.expect_violation("rpath", ("worker",), on_worker, pledge("stdio"), ("on-worker", GETPPID), on_worker)
        self.expect_violation("rpath", ("worker",), ("on-worker", -1, "stdio", NULL), read("file"))
        self.expect_violation("rpath", pledge("stdio rpath"), ("worker",), pledge("stdio"), on_worker)

    def test_a_child_inherits_and_narrows_on_its_own(self):
        calls = [("twice",), ("child-pledge", "stdio", NULL), read("file")]
        for before in ([], [pledge("stdio rpath proc")]):
            result = self.run_calls(*before, *calls)
            self.assertEqual(result.stdout.split(), ["ok"] * (len(before) + 2) + [ABORTED] + ["ok"] * 3)
        result = self.run_calls(pledge("stdio proc"), ("in-child",), read("file"))
        self.assertEqual(str(result.returncode), ABORTED)

    def test_a_child_without_proc_cannot_signal_its_parent(self):
        result = self.run_calls(pledge("stdio proc"), ("getpid",), ("in-child",), pledge("stdio"), ("kill", "%1", 0))
        self.assertIn('pledge "proc", syscall kill', result.stderr)

    def test_the_mark_cannot_be_changed(self):
        unlimited = struct.pack("qq", -1, -1)
        calls = [[("prlimit64", who, RLIMIT_LOCKS, unlimited, NULL), "EPERM"] for who in (0, "%pid")]
        self.expect(pledge("stdio proc error"), *calls, [read("file"), "ENOSYS"])

    def test_an_exec_cannot_be_feigned(self):
        empty_map = ("prctl", 35, 14, 0, 0, 0)  # PR_SET_MM_MAP
        for start in (pledge("stdio exec"), ("unveil", "open", "r")):
            self.expect([empty_map, "EINVAL"], start, [empty_map, "EPERM"])

    def test_a_foreign_abi_is_no_way_round(self):
        if platform.machine() != "x86_64":
            self.skipTest("this machine has one ABI")
        self.assertIn(-self.run_calls(pledge("stdio"), ("foreign-call",)).returncode, (signal.SIGSYS, signal.SIGSEGV))


@everywhere
class Exec(LibraryCase):
    NEXT = [("exec", PLEDGER)]

    def test_it_takes_the_promise(self):
        self.expect_violation("exec", pledge("stdio rpath"), ("run", PLEDGER))

    def test_without_execpromises_the_program_is_free(self):
        for start in ("exec", "spawn"):
            steps = [create("new"), TCP, ("prctl", 39, 0, 0, 0, 0), [("result", "%2"), "1"]]
            self.expect(pledge("stdio proc exec"), [(start, PLEDGER)], *steps, [("unshare", 0x10000000), "EPERM"])

    def test_also_after_stdio_is_dropped(self):
        self.expect(pledge("stdio exec"), [pledge("exec error"), "EPERM"], self.NEXT, create("new"))
        self.expect([pledge("exec error")], self.NEXT, create("new"))

    def test_execpromises_hold_while_another_process_has_the_old_memory(self):
        self.expect(("share-memory",), pledge("stdio rpath wpath exec", "stdio rpath error"), self.NEXT,
                    [write("file"), "ENOSYS"])

    def test_a_shell_starts_free_children(self):
        script = self.write("script", "#!/bin/sh\ncat file | tr a-z A-Z; touch made\n", 0o755)
        self.expect(pledge("stdio proc exec"), [("spawn", script), "DATA"])
        self.assertTrue((self.dir / "made").exists())

    def test_execpromises_take_over_and_may_exceed(self):
        self.expect_violation(
            "wpath", pledge("stdio wpath exec", "stdio rpath"), self.NEXT[0], read("file"), write("file")
        )
        self.expect_violation("rpath", pledge("stdio exec", "stdio rpath"), read("file"))
        self.expect_violation("rpath", pledge(NULL, "stdio"), read("file"), self.NEXT[0], read("file"))
        self.expect_violation("stdio", pledge("stdio exec", ""), self.NEXT[0], ("getpid",))

    def test_they_hold_for_later_execs_too(self):
        self.expect_violation("rpath", pledge(NULL, "stdio exec"), self.NEXT[0], self.NEXT[0], read("file"))

    def test_an_exec_that_fails_changes_nothing(self):
        self.write("junk", "junk", 0o755)
        for execpromises in (NULL, "stdio rpath"):
            failures = [[("run", "missing"), "ENOENT"], [("run", "junk"), "ENOEXEC"]]
            start = [("worker",), pledge("stdio proc exec error", execpromises), *failures]
            self.expect(
                *start, [("on-worker", OPENAT, CWD, "file", 0), "ENOSYS"], ("in-child",), [read("file"), "ENOSYS"]
            )

    def test_the_parent_keeps_its_pledge(self):
        calls = [pledge("stdio proc exec error"), ("twice",), read("file"), ("run", PLEDGER)]
        self.assertEqual(self.run_calls(*calls).stdout.split(), "ok ok ENOSYS ok 0 ok ENOSYS ok".split())

    def test_a_set_id_program_is_refused_under_execpromises(self):
        program = self.write("set-id", PLEDGER.read_bytes(), 0o4755)
        self.expect(pledge("stdio exec", "stdio"), [("run", program), "EACCES"])
        self.expect(pledge("stdio exec"), ("run", program))

    def test_a_helper_pledges_again(self):
        steps = [pledge("stdio rpath"), read("file"), pledge("stdio"), read("file")]
        self.expect_violation("rpath", pledge("stdio exec"), self.NEXT[0], *steps)
        self.expect_violation("rpath", pledge("stdio exec", "stdio rpath wpath"), self.NEXT[0], *steps)
        self.expect(pledge("stdio exec", "stdio"), self.NEXT, [pledge("stdio rpath"), "EPERM"])
        self.expect(pledge(NULL, "stdio error"), self.NEXT, pledge("stdio rpath error"), [read("file"), "ENOSYS"])

    def test_a_program_gets_its_own_libraries_and_its_script(self):
        self.compile("libown.so", "int own(void) { return 0; }", "-shared", "-fPIC")
        program = self.compile(
            "user", "int own(void); int main(void) { return own(); }", "-L.", "-lown", "-Wl,-rpath,$ORIGIN"
        )
        self.expect(pledge("stdio exec", "stdio"), [("exec", program)])
        self.expect(
            pledge("stdio exec", "stdio"), [("exec", self.write("script", "#!/bin/sh\necho hi\n", 0o755)), "hi"]
        )


class Privileges(LibraryCase):
    def setUp(self):
        self.need_root()
        super().setUp()
        self.write("roots", mode=0o600)

    def test_a_pledge_after_dropping_them(self):
        steps = [pledge("stdio rpath getpw"), read("file"), pledge("stdio getpw"), read("/etc/passwd"), read("file")]
        self.expect_violation("rpath", ("become", NOBODY), *steps)

    def test_dropping_them_between_calls(self):
        for threads in ([], [("worker",)]):
            start = [*threads, ("unveil", ".", "r"), pledge("stdio rpath id proc"), read("roots"), ("become", NOBODY)]
            rest = [
                read("file"), [read("roots"), "EACCES"], [read("/etc/passwd"), "ENOENT"], ("in-child",), read("file")
            ]
            self.expect(*start, *rest, pledge("stdio"))

    def test_with_only_the_effective_id_changed(self):
        result = self.run_calls(("setresuid", -1, NOBODY, -1), pledge("stdio"), read("file"))
        if result.stdout != "ok\nENOSYS\nok\n":  # which takes a monitor without CAP_SYS_PTRACE
            self.assertViolation(result, "rpath")

    def test_root_loses_its_power_over_the_network(self):
        header = struct.pack("Ii", 0x20080522, 0)
        only_net_admin = struct.pack("6I", 1 << 12, 1 << 12, 0, 0, 0, 0)
        if self.run_calls(("capset", header, only_net_admin)).stdout != "ok\n":
            self.skipTest("root lacks CAP_NET_ADMIN here")
        self.expect(pledge("stdio inet"), [("capset", header, only_net_admin), "EPERM"])
        self.expect(pledge("stdio wroute"), ("capset", header, only_net_admin))


class PrivilegesInContainer(Privileges):
    """Root in a default container has neither CAP_SYS_PTRACE nor CAP_SYS_RESOURCE."""

    contained = True

    def command(self, calls):
        self.need_program("setpriv")
        if kernel_version() < (5, 19):
            self.skipTest("before Linux 5.19 the monitor cannot follow a change of ids without CAP_SYS_PTRACE")
        return ["setpriv", "--bounding-set", "-sys_ptrace,-sys_resource,-sys_admin", *super().command(calls)]
