"""Launching: it does not show, any program starts, and bad input runs nothing."""

import os
import platform
import pty
import select
import shutil
import signal
import struct
from pathlib import Path

from harness import (
    BUFFER,
    CWD,
    DYNAMIC_PROBE,
    EVERYTHING,
    PATIENCE,
    PROBE,
    PYTHON,
    SANDBOX,
    Case,
    each_user,
    probe_words,
    wait_until,
)

HELLO = '#include <stdio.h>\nint main(void) { puts("hello"); }\n'
POLICIES = (["-p", "stdio rpath"], ["-p", "stdio rpath", "-u", "/:r"], ["-p", "stdio rpath", "--timeout", "1h"])


@each_user
class ItDoesNotShow(Case):
    def same_as_env(self, *command, policies=POLICIES, **options):
        expected = self.bare("env", *command, **options)
        for policy in policies:
            with self.subTest(policy=policy):
                result = self.sandbox(*policy, "--", *command, **options)
                self.assertEqual(
                    (result.returncode, result.stdout, result.stderr),
                    (expected.returncode, expected.stdout, expected.stderr),
                )
        return expected

    def test_same_pid(self):
        for policy in POLICIES[:2]:
            process = self.start(SANDBOX, *policy, PROBE, "result", "%pid")
            self.assertEqual(process.communicate(timeout=PATIENCE), (f"{process.pid}\n", ""))

    def test_arguments_environment_and_name(self):
        self.env["ODD"] = "a b\n=c"
        self.assertIn(
            "cat\0", self.same_as_env("cat", "/proc/self/cmdline", "/proc/self/comm", "/proc/self/environ").stdout
        )
        self.assertEqual(
            self.same_as_env("sh", "-c", 'read -r name </proc/self/comm; echo "$name $0"').stdout, "sh sh\n"
        )

    def test_options_end_at_the_first_word_that_is_none(self):
        self.assertRan(self.sandbox("-qpstdio", "printf", "%s,", "-p", "--", "--check"), "-p,--,--check,")

    def test_descriptors_limits_and_directory(self):
        extra = self.open(self.write("file"))
        self.assertIn(str(extra), self.same_as_env("ls", "/proc/self/fd", pass_fds=[extra]).stdout.split())
        self.same_as_env("cat", "/proc/self/limits")
        self.same_as_env("pwd", "-P")
        for processors in (os.sched_getaffinity(0), {max(os.sched_getaffinity(0))}):
            self.same_as_env(
                "grep", "Cpus_allowed", "/proc/self/status", preexec_fn=lambda: os.sched_setaffinity(0, processors)
            )

    def test_signal_state(self):
        def prepare():
            signal.signal(signal.SIGCHLD, signal.SIG_IGN)
            signal.signal(signal.SIGHUP, signal.SIG_IGN)
            signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGUSR1])

        state = self.same_as_env("grep", "-E", "^Sig(Blk|Ign)", "/proc/self/status", preexec_fn=prepare)
        self.assertIn("0000000000000200", state.stdout)

    def test_status_and_signals_are_the_commands(self):
        self.assertEqual(self.same_as_env("sh", "-c", "exit 42").returncode, 42)
        self.assertEqual(self.same_as_env("sh", "-c", "kill -TERM $$").returncode, -signal.SIGTERM)

    def test_no_child_that_wait_can_see(self):
        for policy in POLICIES:
            self.assertOutcome(policy, ("wait4", -1, 0, os.WNOHANG, 0), "ECHILD")
            self.assertOutcome(policy, ("wait4", -1, 0, 0x40000000, 0), "ECHILD")  # __WALL

    def test_a_tracer_runs_to_its_end(self):
        self.need_program("strace")
        self.assertRan(
            self.sandbox("-u", "/usr:rx", "strace", "-fo", "/dev/null", "sh", "-c", "(sleep 0.1; echo late) &"),
            "late\n",
        )

    def test_the_terminal_keeps_its_name_and_more_can_be_made(self):
        master, terminal = pty.openpty()
        self.addCleanup(os.close, master)
        self.addCleanup(os.close, terminal)
        for pledge in ([], ["-p", "stdio"]):
            self.assertRan(self.sandbox(*pledge, "-u", ".:r", "tty", stdin=terminal), os.ttyname(terminal) + "\n")
        self.assertRan(
            self.sandbox("-u", "/dev/ptmx:rw", "-u", "/dev/pts:rw", PYTHON, "-ISc", "import os; os.openpty()")
        )

    def test_command_substitution_ends(self):
        script = f'x=$({SANDBOX} -p stdio echo one 2>&1); echo "$x"'
        self.assertRan(self.bare("sh", "-c", script), "one\n")

    def test_a_quiet_monitor_does_not_keep_standard_error_open(self):
        process = self.start(SANDBOX, "-qp", "stdio", "sh", "-c", "exec 2>&-; read -r line", stdin=-1)
        self.assertEqual(select.select([process.stderr], [], [], PATIENCE)[0], [process.stderr])
        self.assertEqual((process.stderr.read(), process.poll()), ("", None))

    def test_the_monitor_ends_with_the_command(self):
        process = self.start(SANDBOX, "-p", "stdio", "cat", stdin=-1)
        children = Path(f"/proc/{process.pid}/task/{process.pid}/children")
        monitor = os.pidfd_open(int(wait_until(children.read_text, "the monitor starts")))
        self.addCleanup(os.close, monitor)
        process.communicate(timeout=PATIENCE)
        self.assertTrue(select.select([monitor], [], [], PATIENCE)[0])

    def test_job_control(self):
        self.env["PS1"] = "ready>"
        for policy in ("-p stdio", "-p stdio --timeout 1h"):
            master, terminal = pty.openpty()
            self.addCleanup(os.close, master)
            self.start("setsid", "--ctty", "bash", "--norc", "-i", stdin=terminal, stdout=terminal, stderr=terminal)
            os.close(terminal)
            for keys, reply in (
                (f"{SANDBOX} {policy} sed s/ping/pong/\n", None),
                ("ping\n", b"\npong"),
                ("\x1a", b"Stopped"),
                ("fg\n", b"s/ping/pong/"),
                ("ping 2\n", b"pong 2"),
                ("\x03", b"ready>"),
                (" echo status $?\n", b"status 130"),
            ):
                os.write(master, keys.encode())
                self.read_until(master, reply or b"/pong/\r\n")

    def read_until(self, master, text):
        seen = b""
        while text not in seen.replace(b"\x1b[?2004l\r", b""):
            self.assertTrue(select.select([master], [], [], PATIENCE)[0], (text, seen))
            seen += os.read(master, 1000)

    def test_signals_reach_a_supervised_command(self):
        process = self.start(
            SANDBOX,
            "-p",
            "stdio",
            "--timeout",
            "1h",
            PROBE,
            *probe_words([("catch", signal.SIGUSR1), ("read", 0, BUFFER, 1), ("read", 0, BUFFER, 1)]),
            stdin=-1,
        )
        self.assertEqual(process.stdout.readline(), "ok\n")
        process.send_signal(signal.SIGUSR1)
        self.assertEqual(process.stdout.readline(), "handler\n")
        process.terminate()
        self.assertEqual(process.wait(PATIENCE), -signal.SIGTERM)


@each_user
class AnyProgramStarts(Case):
    TIGHT = ["-p", "stdio", "-u", "/dev/zero:r"]

    def runs(self, command, stdout):
        for policy in (["-p", "stdio"], self.TIGHT, [*self.TIGHT, "--view", "off"], ["-c"]):
            with self.subTest(policy=policy):
                self.assertRan(self.sandbox(*policy, "--", *command), stdout)

    def test_dynamic_static_and_multi_call(self):
        self.runs(["echo", "hello"], "hello\n")
        self.runs([PROBE, "getpid"], "ok\n")
        self.need_program("busybox")
        self.runs([self.symlink("echo", shutil.which("busybox")), "hello"], "hello\n")

    def test_a_program_that_cannot_be_read(self):
        self.runs([self.write("unread", Path(DYNAMIC_PROBE).read_bytes(), 0o111), "getpid"], "ok\n")

    def test_without_the_runtime_grants(self):
        self.assertRan(self.sandbox("--no-runtime", "-p", "stdio rpath", "-u", "/usr:rx", "echo", "hello"), "hello\n")
        self.assertRefused(self.sandbox("--no-runtime", "-u", ".:r", "echo", "hello"), "ld-linux", status=126)

    def test_musl(self):
        self.runs([self.compile("dynamic", HELLO, compiler="musl-gcc")], "hello\n")
        self.runs([self.compile("static", HELLO, "-static", compiler="musl-gcc")], "hello\n")

    def test_scripts_know_their_name(self):
        for first_line in ("#!/bin/sh", "#!/usr/bin/env sh", "#!/usr/bin/env -S A=b sh -e", "#! /bin/sh -e", ":"):
            self.write("script", f'{first_line}\necho "$0 $1"\n', 0o755)
            self.runs(["./script", "a b"], "./script a b\n")

    def test_a_script_as_an_interpreter(self):
        self.write("inner", '#!/bin/sh\necho "$1"\n', 0o755)
        self.write("outer", f"#!{self.dir}/inner\n", 0o755)
        self.runs(["./outer"], "./outer\n")

    def test_libraries_found_elsewhere(self):
        self.mkdir("lib")
        self.compile("lib/libdeep.so", "int deep(void) { return 7; }", "-shared", "-fPIC")
        self.compile(
            "lib/libnear.so",
            "int deep(void); int near(void) { return deep(); }",
            "-shared",
            "-fPIC",
            "-Llib",
            "-ldeep",
            "-Wl,-rpath,$ORIGIN",
        )
        source = '#include <stdio.h>\nint near(void); int main(void) { printf("%d\\n", near()); }'
        self.runs([self.compile("origin", source, "-Llib", "-lnear", "-Wl,-rpath,$ORIGIN/lib")], "7\n")
        if platform.machine() == "x86_64":
            self.write("lib/glibc-hwcaps/x86-64-v2/libdeep.so", (self.dir / "lib/libdeep.so").read_bytes())
            self.runs([self.dir / "origin"], "7\n")
        program = self.compile("plain", source, "-Llib", "-lnear", "-Wl,-rpath-link,lib")
        self.env["LD_LIBRARY_PATH"] = f"/nonexistent:{self.write('no-directory')}:/root/absent:{self.dir}/lib"
        self.runs([program], "7\n")
        self.assertOutcome(["-u", "/dev/zero:r"], ("openat", CWD, "lib/libnear.so.c", 0), "ENOENT", "EACCES")

    def test_locale_and_time_zone(self):
        self.env.update(TZ="Asia/Tokyo", LC_ALL="en_GB.UTF-8")
        self.runs(["date", "-d", "@0", "+%H"], self.bare("date", "-d", "@0", "+%H").stdout)

    def test_devices_and_descriptor_names(self):
        script = "echo lost >/dev/null; echo kept >/dev/stdout; read -r line </dev/stdin; echo $line >/dev/fd/1"
        self.write("in", "line\n")
        for policy in (["-p", "stdio"], self.TIGHT, [*self.TIGHT, "--view", "off"], ["-c"]):
            self.assertRan(
                self.bare("sh", "-c", '"$@" <in | cat', "-", SANDBOX, *policy, "sh", "-c", script), "kept\nline\n"
            )
        self.runs(["readlink", "/proc/self/exe"], os.path.realpath(shutil.which("readlink")) + "\n")

    def test_exactly_one_exec(self):
        for program in (PROBE, DYNAMIC_PROBE):
            self.assertViolation(self.sandbox("-p", "stdio rpath", program, *probe_words(("run", program))), "exec")
            self.assertRan(self.sandbox("-p", "stdio exec", program, *probe_words(("run", program))), "ok\n")

    def test_an_empty_pledge_leaves_exit(self):
        source = "void _start(void) { extern long syscall(long, ...); syscall(EXIT, 7); }"
        flags = ["-static", "-nostartfiles", "-include", "sys/syscall.h", "-DEXIT=SYS_exit_group"]
        self.assertEqual(self.sandbox("-p", "", self.compile("exits", source, *flags)).returncode, 7)
        self.assertViolation(self.sandbox("-p", "", PROBE), "stdio")

    def test_it_nests(self):
        self.write("open/file")
        self.write("closed/file")
        outer = ["-p", EVERYTHING, "-u", "/:rx", SANDBOX]
        self.assertRan(self.sandbox(*outer, "-p", "stdio rpath", "-u", "open:r", "cat", "open/file"), "data\n")
        self.assertOutcome([*outer, "-u", "open:r"], ("openat", CWD, "closed/file", 0), "EACCES")
        self.assertOutcome([*outer, "-p", "stdio"], ("openat", CWD, "open/file", 0), "EACCES")
        self.assertEqual(self.sandbox(*outer, "-p", "stdio", PROBE, "socket", "2", "1").returncode, -signal.SIGSYS)
        self.assertRefused(self.sandbox(*outer, "--connect", "80", "true"), "need a monitor")


class BadInput(Case):
    def test_options(self):
        for words, message in (
            ([], "no policy"),
            (["-p", "rpth"], 'unknown promise "rpth" (did you mean "rpath"?)'),
            (["-p", "stdio", "-e", "stdio inet"], '"inet"'),
            (["--plegde", "stdio"], 'did you mean "--pledge"'),
            (["--pled", "stdio"], "unknown option"),
            (["-z"], "unknown option"),
            (["--capmode=yes"], "takes no value"),
            (["-u", ".:rz"], 'unknown permission "z"'),
            (["-u", "."], "no permissions"),
            (["-u", ":r"], "no path"),
            (["-u", "missing:r"], "missing: No such file"),
            (["-u", "missing/file:rwc"], "No such file"),
            (["-u", "\x1b[2J\n:r"], r"\x1b[2J\n"),
            (["-u", ".:r", "-u", ".:rw"], "letters can only be dropped"),
            (["-p", "stdio", "--view", "on"], "auto, require or off"),
            (["-p", "stdio", "--json"], "--explain or --check"),
            (["--net", "none"], "host or loopback"),
            (["--dir", "3=.:r"], "--capmode"),
            *(
                (["-c", "--dir", value], "--dir")
                for value in ("1=.:r", "x=.:r", "3", "3=/dev/null:r", "3=.:", "3=no:r")
            ),
            (["-c", "--dir", "3=.:q"], "unknown permission"),
            (["-c", "--dir", "3=.:r", "--dir", "3=/:r"], "twice"),
            (["-c", "--dir", "2000000000=.:r"], "limit"),
            *(
                (["--connect", value], "invalid")
                for value in ("0", "65536", "9-8", "x", "", "1.2.3:4", "::1:80", "1.2.3.4/33:1")
            ),
            *((["--timeout", value], "invalid duration") for value in ("0", "-1", "1x", "", "1e9", "9" * 30)),
            *(
                (["--rlimit", value], "limit")
                for value in ("nofile", "files=1", "as=1Q", "cpu=-1", "nofile=9:8", "nofile=9T")
            ),
            (["--close-fds", "--keep-fd", "77"], "not open"),
            (["--close-fds", "--keep-fd", "-1"], "invalid descriptor"),
            (["--env", "=x"], "invalid --env"),
            (["--hide", ""], "needs a path"),
            (["--hide", "*/key"], "pattern"),
            (["--private-dir", "/"], "root"),
        ):
            with self.subTest(words=words):
                self.assertRefused(self.sandbox(*words, "--", "echo", "ran"), message)
        self.assertRefused(self.sandbox("-p", "stdio"), "no command")
        self.assertRefused(self.sandbox("-p"), "needs a value")

    def test_commands(self):
        program = Path(DYNAMIC_PROBE).read_bytes()
        self.write("plain")
        self.write("loop", "#!./loop\n", 0o755)
        self.write("env-loop", "#!/usr/bin/env ./env-loop\n", 0o755)
        self.write("orphan", "#!/nonexistent\n", 0o755)
        self.write("cut", program[:1000], 0o755)
        self.write("foreign", program[:18] + struct.pack("H", 243) + program[20:], 0o755)
        self.write("binary", b"\1\2\0\3", 0o755)
        for command, status, message in (
            ("no-such-command", 127, "not found"),
            ("./missing", 127, "No such file"),
            ("./orphan", 127, "/nonexistent"),
            ("./plain", 126, "Permission denied"),
            ("/", 126, "directory"),
            ("./loop", 126, "loop"),
            ("./env-loop", 126, "loop"),
            ("./cut", 126, "truncated"),
            ("./foreign", 126, "another architecture"),
            ("./binary", 126, "format"),
        ):
            with self.subTest(command=command):
                self.assertRefused(self.sandbox("-p", "stdio", command), message, status=status)

    def test_a_failed_exec_is_reported_under_any_pledge(self):
        busy = self.write("busy", Path(PROBE).read_bytes(), 0o755)
        self.open(busy, os.O_WRONLY)
        self.assertRefused(self.sandbox("-p", "", "./busy"), "busy", status=126)


class Memory(Case):
    def test_the_monitor_is_small_and_does_not_grow(self):
        self.need_root()  # nobody else can read its memory map
        calls = (
            "import os, sys\nfor count in sys.stdin:\n"
            " [os.close(os.open('f', 0, dir_fd=3)) for _ in range(int(count))]; print(flush=True)"
        )
        self.write("f")
        process = self.start(SANDBOX, "-c", "--dir", "3=.:r", PYTHON, "-Sc", calls, stdin=-1)
        sizes = []
        for count in (10, 20000):
            print(count, file=process.stdin, flush=True)
            self.assertEqual(process.stdout.readline(), "\n")
            monitor = int(Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text())
            lines = Path(f"/proc/{monitor}/smaps_rollup").read_text().splitlines()
            sizes.append(next(int(line.split()[1]) for line in lines if line.startswith("Anonymous:")))
        self.assertEqual(sizes[0], sizes[1])
        self.assertLess(sizes[1], 1024)
