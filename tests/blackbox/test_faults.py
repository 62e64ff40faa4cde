"""Set-up that fails, hosts that offer less, a monitor that dies, and odd ways to be started."""

import collections
import os
import re
import resource
import signal
from os import O_RDONLY, O_TRUNC, O_WRONLY
from pathlib import Path
from socket import AF_INET, SOCK_DGRAM

from harness import (
    BUFFER,
    CWD,
    PATIENCE,
    PROBE,
    SANDBOX,
    Case,
    each_user,
    has_namespaces,
    landlock_abi,
    open_how,
    probe_words,
    refuse_like_docker,
    wait_until,
)
from test_network import port_of, to
from test_veil import connecting


class FaultCase(Case):
    def setUp(self):
        super().setUp()
        for name in ("work/file", "work/kept/file", "shown/file", "secret"):
            self.write(name)

    def under_strace(self, injection, *words, follow=False):
        self.need_program("strace")
        return self.bare("strace", *["-f"] * follow, "-o", "trace", "-e", injection, SANDBOX, *words)


@each_user
class SetUp(FaultCase):
    def fail_each_call(self, policy, forbidden):
        """strace counts each call's uses in each process, so this reaches the monitor and the view's builder too."""
        words = [*policy, PROBE, *probe_words(forbidden)]
        self.assertNotIn("ok", self.under_strace("trace=all", *words, follow=True).stdout)
        trace = (self.dir / "trace").read_text().split("execveat(")[0]
        uses = collections.Counter(re.findall(r"(?m)^(\d+) +(\w+)\(", trace))
        faults = {(call, nth) for (_, call), count in uses.items() for nth in range(1, count + 1)}
        self.assertGreater(len(faults), 50)
        # These cannot fail, or fail before any code of ours runs.
        exempt = {"execve", "exit", "exit_group", "getpid", "brk", "arch_prctl", "set_tid_address", "umask"}
        for call, nth in sorted(fault for fault in faults if fault[0] not in exempt):
            result = self.under_strace(f"inject={call}:error=EPERM:when={nth}", *words, follow=True)
            self.assertNotIn("ok", result.stdout, (call, nth))
            if not result.stdout and result.returncode >= 125:
                self.assertRegex(result.stderr, r"\S", (call, nth))

    def test_no_failure_weakens_a_veil_and_a_pledge(self):
        neighbour = self.listener(kind=SOCK_DGRAM)
        narrowing = ["-u", "work/kept:r"] if has_namespaces(self.uid) else []
        self.fail_each_call(
            [
                "-p",
                "stdio rpath wpath fattr inet error",
                "-u",
                "shown:r",
                "-u",
                "work:rw" if narrowing else "work:r",
                *narrowing,
                "--connect",
                "9",
            ],
            [
                ("openat", CWD, "secret", 0),
                ("openat", CWD, "work/kept/file", O_WRONLY),
                ("fchmodat", CWD, "shown/file", 0o600),
                ("mkdirat", CWD, "work/new", 0o700),
                ("chroot", "/"),
                ("in-child",),
            ],
        )
        self.assertUnreached(neighbour)

    def test_namespaces_refused_at_any_step_leave_a_veil_and_the_same_ids(self):
        self.need_namespaces()
        calls = [
            ("getuid",),
            ("result", "%0"),
            ("openat", CWD, "shown/file", 0),
            ("openat", CWD, "secret", 0),
            ("fchmodat", CWD, "secret", 0o600),
        ]
        for call in ("mount", "fsopen", "fsmount", "open_tree", "move_mount", "mount_setattr", "setns", "chroot"):
            result = self.under_strace(
                f"inject={call}:error=EPERM", "-u", "shown:r", PROBE, *probe_words(calls), follow=True
            )
            self.assertRan(result, f"ok\n{self.uid or os.getuid()}\nok\nEACCES\nENOENT\n")
        required = ["--view", "require", "-u", "shown:r"]
        self.assertRefused(self.under_strace("inject=setns:error=EPERM", *required, "true", follow=True), "--check")
        for policy in (["--private-tmp"], ["--net", "loopback"]):
            self.assertRan(self.under_strace("inject=setns:error=EPERM", *policy, "echo", "ran", follow=True), "ran\n")

    def test_no_seccomp(self):
        self.assertRefused(self.under_strace("inject=seccomp:error=ENOSYS", "-p", "stdio", "echo", "ran"), "seccomp")


@each_user
class OlderLandlock(FaultCase):
    def test_newer_rights_are_asked_for(self):
        """No Landlock call reaches the kernel here, so this shows only what a newer one would be told."""
        self.need_program("strace")
        self.mkdir("work")

        def told(abi, *policy):
            faked = [f"-einject=landlock_create_ruleset:retval={abi}", "-einject=landlock_add_rule:retval=0",
                     "-einject=landlock_restrict_self:retval=0"]
            self.assertRan(self.bare("strace", "-otrace", "-Xraw", *faked, SANDBOX, "--view", "off", *policy, "true"))
            trace = (self.dir / "trace").read_text()
            handled = int(re.search(r"handled_access_fs=(\w+)", trace)[1], 0)
            allowed = [int(rights, 0) for rights in re.findall(r"allowed_access=(\w+), parent_fd", trace)]
            ports = len(re.findall(r"landlock_add_rule\(\d+, (?:0x)?2,", trace))
            return handled >> 16, sum(rights >> 16 for rights in allowed), ports

        policy = ["-u", "work:rw", "-u", "/usr:r", "--connect", "7-9"]
        self.assertEqual([told(abi, *policy) for abi in (8, 9, 10)], [(0, 0, 0), (1, 1, 0), (1, 1, 4)])
        self.assertEqual(told(10, "--connect", "1-65535"), (0, 0, 0))

    def test_each_abi(self):
        self.mkdir("work/sub")
        neighbour = self.listener(kind=SOCK_DGRAM)
        other = self.start("sleep", "1000")
        calls = [
            ("truncate", "shown/file", 0),
            ("openat", CWD, "shown/file", O_RDONLY | O_TRUNC),
            ("openat2", CWD, "shown/file", *open_how(O_RDONLY | O_TRUNC)),
            ("truncate", "work/file", 5),
            ("socket", AF_INET, SOCK_DGRAM, 0),
            ("connect", "%4", *to(neighbour)),
            ("kill", other.pid, 0),
        ]
        for abi in range(1, landlock_abi() + 1):
            pretend = f"inject=landlock_create_ruleset:retval={abi}:when=1"
            policy = ["--view", "off", "-u", "shown:r", "-u", "work:rwc", "--connect", port_of(neighbour) - 1]
            result = self.under_strace(
                pretend, *policy, PROBE, *probe_words([*calls, ("linkat", CWD, "work/file", CWD, f"work/sub/{abi}", 0)])
            )
            self.assertEqual(
                result.stdout.split(),
                ["EACCES"] * 3 + ["ok", "ok", "EACCES", "ok" if abi < 6 else "EPERM", "EXDEV" if abi < 2 else "ok"],
                abi,
            )
            self.assertRan(self.under_strace(pretend, "-c", PROBE, *probe_words(calls[-1])), "EPERM\n")


@each_user
class UnderAnOuterFilter(FaultCase):
    def test_without_pidfd_getfd(self):
        docker = {"preexec_fn": refuse_like_docker}
        policy = ["-p", "stdio rpath fattr unix dns", "-u", "shown:r", "-u", "work:rw"]
        for top, outcome in (("work", "ok"), ("shown", "EACCES")):
            self.listener(self.dir / top / "socket")
            self.assertOutcome(policy, connecting(f"{top}/socket"), outcome, **docker)
            self.assertOutcome(policy, [("openat", CWD, f"{top}/file", 0), ("fchmod", "%0", 0o600)], outcome, **docker)
        self.assertViolation(self.sandbox("-p", "stdio", "cat", "secret", **docker), "rpath")
        self.assertRan(self.sandbox("-c", "sort", input="b\na\n", **docker), "a\nb\n")
        for options in (["--connect", "80"], ["-c", "--dir", "3=.:r"]):
            self.assertRan(self.sandbox(*options, "echo", "ran", **docker), "ran\n")


@each_user
class LostMonitor(FaultCase):
    def start_and_find_monitor(self, policy, calls):
        process = self.start(
            SANDBOX, *policy, PROBE, *probe_words([("result", "%pid"), ("read", 0, BUFFER, 1), *calls]), stdin=-1
        )
        self.assertGreater(int(process.stdout.readline()), 0)
        return process, int(Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text())

    def test_nothing_becomes_allowed_when_it_is_killed(self):
        calls = [
            ("openat", CWD, "shown/file", 0),
            ("fchmodat", CWD, "secret", 0o600),
            ("mkdirat", CWD, "work/new", 0o700),
            ("openat", CWD, "secret", 0),
        ]
        process, monitor = self.start_and_find_monitor(
            ["-p", "stdio rpath fattr", "--view", "off", "-u", "shown:r", "-u", "work:rwc"], calls
        )
        os.kill(monitor, signal.SIGKILL)
        wait_until(lambda: ") Z " in Path(f"/proc/{monitor}/stat").read_text(), "the monitor is dead")
        self.assertEqual(
            process.communicate("x", timeout=PATIENCE)[0].split(), ["ok", "ok", "ENOSYS", "ENOSYS", "EACCES"]
        )

    def test_the_command_cannot_take_its_place(self):
        listening = ("seccomp", 1, 8, 0)  # with no program, so that it gives EFAULT where it is allowed
        self.assertOutcome(["--clear-env"], listening, "EFAULT")
        process, monitor = self.start_and_find_monitor(["-p", "stdio"], [listening])
        os.kill(monitor, signal.SIGKILL)
        self.assertEqual(process.communicate("x", timeout=PATIENCE)[0].split(), ["ok", "EBUSY"])

    def test_plain_calls_go_on_while_it_is_stopped(self):
        calls = [
            ("openat", CWD, "work/file", O_WRONLY),
            ("write", "%2", "x", 1),
            ("newfstatat", CWD, "work", BUFFER, 0),
            ("mkdirat", CWD, "work/new", 0o700),
        ]
        process, monitor = self.start_and_find_monitor(["-p", "stdio rpath wpath", "-u", "work:rwc"], calls)
        os.kill(monitor, signal.SIGSTOP)
        try:
            print(file=process.stdin, flush=True)
            self.assertEqual([process.stdout.readline() for _ in range(4)], ["ok\n"] * 4)
            self.assertIsNone(process.poll())
        finally:
            os.kill(monitor, signal.SIGCONT)
        self.assertEqual(process.wait(PATIENCE), -signal.SIGABRT)

    def test_a_timeout_does_not_outlive_it_unenforced(self):
        process, monitor = self.start_and_find_monitor(
            ["--timeout", "1h"], [("pause" if os.uname().machine == "x86_64" else "ppoll",)]
        )
        os.kill(monitor, signal.SIGKILL)
        self.assertEqual(process.wait(PATIENCE), 125)
        self.assertEqual(process.stdout.read(), "")

    def test_many_callers_at_once(self):
        script = "for i in $(seq 200); do (chmod 600 work/file && echo done) & done; wait"
        self.assertRan(
            self.sandbox("--view", "off", "-u", "/usr:rx", "-u", "work:rw", "sh", "-c", script), "done\n" * 200
        )


@each_user
class OddStarts(FaultCase):
    POLICIES = (["-p", "stdio rpath", "-u", "/usr:r"], ["-p", "stdio rpath", "-u", "/usr:r", "--timeout", "1h"], ["-c"])

    def test_closed_standard_descriptors_stay_closed(self):
        for policy in self.POLICIES:
            script = (
                "test ! -e /dev/fd/0 && test ! -e /dev/fd/1 && test ! -e /dev/fd/2 && test ! -e /dev/fd/3 && exit 7"
            )
            self.assertEqual(
                self.bare("sh", "-c", '"$@" <&- >&- 2>&-', "-", SANDBOX, *policy, "sh", "-c", script).returncode, 7
            )

    def test_a_deleted_current_directory(self):
        calls = probe_words([("getcwd", BUFFER, 999), ("openat", CWD, "../secret", 0)])
        for policy in self.POLICIES:
            result = self.bare(
                "sh", "-c", 'mkdir gone; cd gone; rmdir ../gone; exec "$@"', "-", SANDBOX, *policy, PROBE, *calls
            )
            self.assertRegex(result.stdout, r"\AENOENT\n(ENOENT|EACCES)\n\Z", result.stderr)

    def test_few_descriptors_or_processes_left(self):
        ran = 0
        for name, values in ((resource.RLIMIT_NOFILE, range(3, 20)), (resource.RLIMIT_NPROC, range(3))):
            for value in values:
                for policy in self.POLICIES:
                    result = self.sandbox(
                        *policy,
                        PROBE,
                        *probe_words(("openat", CWD, "secret", 0)),
                        preexec_fn=lambda: resource.setrlimit(name, (value, value)),
                    )
                    self.assertNotIn("ok", result.stdout)
                    self.assertTrue(
                        result.stdout or (result.returncode >= 125 and result.stderr), (name, value, result)
                    )
                    ran += bool(result.stdout)
        self.assertGreater(ran, 0)

    def test_as_process_1(self):
        self.need_namespaces()
        alone = ["unshare", "-pf", "--mount-proc", *([] if self.is_root else ["-Ur"]), SANDBOX]
        self.assertRan(self.bare(*alone, "-u", "shown:r", "cat", "shown/file"), "data\n")
        result = self.bare(*alone, "-p", "stdio", "cat", "secret")
        self.assertEqual((result.returncode, result.stdout), (128 + signal.SIGABRT, ""))
        self.assertIn('pledge "rpath"', result.stderr)
