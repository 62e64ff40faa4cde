"""libpledge does not show, holds where it says that it does, and installs as a library should."""

import os
import re
import select
import shutil
import signal
import socket
import struct
import subprocess
from pathlib import Path

from harness import BUILD, CWD, SANDBOX, SOURCE, Case, each_host, each_mode, ip_address, wait_until, with_length
from library_harness import (
    PAUSE,
    PLEDGER,
    LibraryCase,
    create,
    monitor_of,
    pledge,
    read,
    unveil,
    write,
)

FIRST_CALLS = [pledge("stdio rpath"), unveil("open", "r"), ("cap_enter",)]
GET_DUMPABLE, SET_DUMPABLE, SET_REAPER, ALL_CHILDREN = 3, 4, 36, 0x40000000
TCP = ("socket", socket.AF_INET, socket.SOCK_STREAM, 0)
FOUR = {"pledge", "unveil", "cap_enter", "cap_getmode"}


def resident_kib(pid):
    return int(re.search(r"RssAnon:\s+(\d+)", Path(f"/proc/{pid}/status").read_text())[1])


@each_host
class OnItsOwn(LibraryCase):
    def paused(self, before, after=()):
        process = self.start(*self.command([*before, PAUSE, *after]), stdin=subprocess.PIPE)
        self.assertEqual([process.stdout.readline() for _ in before], ["ok\n"] * len(before))
        return process

    def test_there_is_no_child_no_signal_and_no_descriptor(self):
        for call in FIRST_CALLS:
            for reaper in (0, 1):
                start = [("prctl", SET_REAPER, reaper), ("catch", signal.SIGCHLD, 0), call]
                waits = [[("wait4", -1, 0, flags, 0), "ECHILD"] for flags in (0, ALL_CHILDREN)]
                self.expect(*start, *waits, *([("fcntl", fd, 1), "EBADF"] for fd in range(3, 12)))

    def test_the_monitor_holds_no_pipe_open(self):
        ours, theirs = os.pipe()
        self.addCleanup(os.close, ours)
        calls = [pledge("stdio"), ("close", theirs), ("close", 1), PAUSE]
        process = self.start(*self.command(calls), stdin=subprocess.PIPE, pass_fds=[theirs])
        os.close(theirs)
        self.assertEqual((os.read(ours, 1), process.stdout.read(), process.poll()), (b"", "ok\nok\n", None))

    def test_the_monitor_has_none_of_the_callers_memory_and_ends_with_it(self):
        self.need_monitor_in_sight()
        process = self.paused([("mmap", 0, 64 << 20, 3, 0x8022, -1, 0), pledge("stdio")])
        monitor = monitor_of(process.pid)
        self.assertGreater(resident_kib(process.pid), 60000)
        self.assertLess(resident_kib(monitor), 2000)
        ended = os.pidfd_open(monitor)
        self.addCleanup(os.close, ended)
        process.communicate("x")
        wait_until(lambda: select.select([ended], [], [], 0)[0], "the monitor has ended")

    def test_a_first_call_that_fails_installs_nothing(self):
        failures = [[pledge("nonsense"), "EINVAL"], [unveil("missing/file", "r"), "ENOENT"], ("cap_getmode",)]
        ask = [("prctl", 39, 0, 0, 0, 0), [("result", "%3"), str(int(self.contained))]]
        self.expect(*failures, *ask)

    def test_an_undumpable_process(self):
        hide = ("prctl", SET_DUMPABLE, 0)
        for start in ([hide, unveil("open", "r")], [unveil("open", "r"), hide]):
            steps = [read("open"), read("file", "%2"), ("in-child",), read("open/file"), [read("file"), "ENOENT"]]
            self.expect(*start, *steps, pledge("stdio"), ("prctl", GET_DUMPABLE), [("result", "%8"), "0"])

    def test_signals_do_not_make_a_call_fail(self):
        storm = [("catch", signal.SIGALRM, 0), ("setitimer", 0, struct.pack("4q", 0, 300, 0, 300), 0)]
        result = self.run_calls(*storm, ("repeat", 300), pledge("stdio"), ("cap_enter",), ("cap_getmode",))
        self.assertEqual(set(result.stdout.split()) - {"handler"}, {"ok"})

    def test_losing_the_monitor_allows_nothing(self):
        self.need_monitor_in_sight()
        listener = ("seccomp", 1, 8, 0)
        after = [
            read("file"), read("open/file"), pledge("stdio"), ("cap_getmode",), listener, ("libc-fstat", 0), ("getpid",)
        ]
        process = self.paused([unveil("open", "r"), pledge("stdio rpath")], after)
        os.kill(monitor_of(process.pid), signal.SIGKILL)
        self.assertEqual(process.communicate("x")[0].split(), ["ok"] + ["ENOSYS"] * 4 + ["EBUSY", "ok", "ok"])

    def test_where_it_cannot_enforce_it_says_so(self):
        allow = struct.pack("HBBI", 6, 0, 0, 0x7FFF0000)
        source = f"""
            #include <sys/prctl.h>
            #include <sys/syscall.h>
            #include <unistd.h>
            int main(int argc, char **argv) {{
                struct {{ short length; void *code; }} program = {{1, (long[]){{{struct.unpack("q", allow)[0]}}}}};
                prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0);
                dup2(syscall(SYS_seccomp, 1, 8, &program), 100);
                return execv(argv[1], argv + 1);
            }}"""
        with_listener = self.compile("with-listener", source)
        for call in FIRST_CALLS:
            self.assertRan(self.bare(with_listener, *self.command([call, write("file")])), "ENOSYS\nok\n")
            no_files = ("prlimit64", 0, 7, struct.pack("QQ", 3, 3), 0)
            self.expect(no_files, [call, "ENOSYS"])

    def test_the_monitor_forgets_the_states_of_those_who_are_gone(self):
        self.need_monitor_in_sight()
        source = r"""
            #include <fcntl.h>
            #include <pledge.h>
            #include <stdio.h>
            #include <sys/wait.h>
            #include <unistd.h>
            int main(void) {
                char name[32];
                int status = pledge("stdio rpath proc unveil", 0) || unveil("file", "r");
                for (int i = 1; status == 0; i++) {
                    sprintf(name, "open/%d", i);
                    if (fork() == 0)
                        _exit(unveil(name, "r") || pledge("stdio rpath", 0) || open("file", 0) < 0);
                    wait(&status);
                    if (i % 400 == 0 && (write(1, "\n", 1) != 1 || read(0, name, 1) != 1))
                        return open("file", 0) < 0 || open("open/file", 0) >= 0;
                }
                return 1;
            }"""
        library = [shutil.copy(name, self.dir) for name in (BUILD / "libpledge.a", SOURCE / "src/library/pledge.h")]
        process = self.start(self.compile("server", source, "-I.", library[0]), stdin=subprocess.PIPE, bufsize=1)
        sizes = []
        for _ in range(3):
            self.assertEqual(process.stdout.readline(), "\n")
            monitor = monitor_of(process.pid)
            sizes.append((resident_kib(monitor), len(os.listdir(f"/proc/{monitor}/fd"))))
            print(file=process.stdin)
        process.communicate()
        self.assertEqual(process.returncode, 0)
        self.assertLess(sizes[-1][0], sizes[0][0] + 1000)
        self.assertLess(sizes[-1][1], 100)

    def in_namespaces(self, *words):
        self.need_namespaces()
        if self.contained:
            self.skipTest("the container refuses namespaces")
        return ["unshare", "-m" if self.is_root else "-Urm", *words]

    def test_as_process_1(self):
        start = self.in_namespaces("-pf", "--mount-proc")
        result = self.bare(*start, *self.command([pledge("stdio"), ("wait4", -1, 0, 0, 0), read("file")]))
        self.assertEqual((result.stdout, result.returncode), ("ok\nECHILD\n", 128 + signal.SIGABRT))
        self.assertIn('[1]: pledge "rpath"', result.stderr)

    def test_without_proc(self):
        start = self.in_namespaces("sh", "-c", 'mount -t tmpfs none /proc && exec "$@"', "sh")
        self.assertRan(self.bare(*start, *self.command([pledge("stdio"), read("file")])), "ENOSYS\nok\n")

    def test_children_under_yama(self):
        """Where the kernel has no Yama, this still takes the monitor through what it would do there."""
        self.need_program("setpriv")
        script = "mount -t tmpfs none /proc/sys/kernel; cd /proc/sys/kernel; mkdir yama; echo $0 >yama/ptrace_scope"
        script += '; cd "$OLDPWD"; exec setpriv --bounding-set -sys_ptrace "$@"'
        start = [unveil("open", "r"), unveil(PLEDGER, "x"), pledge("stdio rpath proc exec", "stdio rpath proc")]
        calls = [*start, ("in-child",), ("spawn", PLEDGER), ("in-child",), read("open/file"), read("file")]
        for scope, outcome in [(1, "ok " * 6 + "ENOENT"), (2, "ENOSYS " * 3 + "ok " * 4)]:
            result = self.bare(*self.in_namespaces("sh", "-ec", script, scope), *self.command(calls))
            self.assertRan(result, "\n".join(outcome.split()) + "\n")


@each_mode
class UnderTheLauncher(LibraryCase):
    needs_landlock = True

    def launch(self, *options):
        self.outer = (*self.launcher()[1:], *options)

    def test_it_narrows_the_pledge_and_cannot_widen_it(self):
        self.launch("-p", "stdio rpath wpath")
        self.expect([pledge("stdio cpath"), "EPERM"], pledge("stdio rpath unveil"), read("file"))
        self.expect_violation("wpath", write("file"), pledge("stdio rpath"), write("file"))
        self.expect_violation("cpath", unveil(".", "rwc"), create("new"))

    def test_it_keeps_what_the_launcher_excuses(self):
        self.launch("-p", "stdio rpath")
        self.expect(unveil("/", "rw"), read("file"), ("fchown", "%1", -1, -1))

    def test_it_narrows_the_veil_and_cannot_widen_it(self):
        self.launch("-u", "open:rw", "-u", "file:r")
        self.write("open/other")
        rules = [unveil("open/file", "r"), unveil("file", "rw")]
        refused = [[write("open/file"), "EACCES"], [read("open/other"), "ENOENT"]]
        self.expect(*rules, read("open/file"), read("file"), *refused)
        for call in (read("closed/file"), write("file"), ("fchmodat", CWD, "file", 0o600)):
            outcome = self.run_calls(unveil(".", "rwc"), call).stdout.split()
            self.assertIn(outcome, [["ok", error] for error in ("ENOENT", "EACCES", "EROFS")])

    def test_a_new_program_is_free_only_of_the_library(self):
        self.launch("-p", "stdio rpath exec")
        self.expect_violation("wpath", pledge("stdio exec"), ("exec", PLEDGER), read("file"), write("file"))

    def test_with_refusals_told(self):
        self.launch("-v", "-p", "stdio rpath error", "-u", "open:r")
        steps = [unveil(".", "rw"), read("open/file"), [write("open/file"), "ENOSYS"], [TCP, "ENOSYS"]]
        self.expect(*steps, stderr="inet")

    def test_the_endpoints_hold(self):
        allowed, refused = self.listener(), self.listener()
        self.launch("-q", "--connect", "%s:%d" % allowed.getsockname())
        connects = [("connect", "%1", *with_length(ip_address(*server.getsockname()))) for server in (refused, allowed)]
        self.expect(pledge("stdio inet"), TCP, [connects[0], "EACCES"], connects[1])

    def test_a_relative_that_does_not_use_it_is_left_alone(self):
        script = '"$@"; cat file'
        options = ["--timeout", "60", "-p", "stdio rpath proc exec", "--", "sh", "-c", script, "sh"]
        result = self.sandbox(*options, *self.command([pledge("stdio"), read("file")]))
        self.assertEqual(result.stdout, "ok\ndata\n")
        self.assertIn('pledge "rpath", syscall openat "file"', result.stderr)

    def test_with_no_monitor_outside_and_while_learning(self):
        for options in (["--rlimit", "core=0"], ["-q", "--learn", "learnt"]):
            self.outer = options
            self.expect(unveil("open", "r"), read("open/file"), [read("file"), "ENOENT"])

    def test_in_the_launchers_capability_mode(self):
        self.launch("-c", "--dir", "5=.:rw")
        steps = [("cap_getmode",), [("result", "%0"), "1"], ("cap_enter",), write("file", 5)]
        self.expect(*steps, pledge("stdio rpath error"), read("file", 5), [write("file", 5), "ENOSYS"])

    def test_losing_the_tracer_ends_the_process(self):
        self.launch("-p", "stdio rpath")
        process = self.start(*self.command([pledge("stdio"), PAUSE, read("file")]), stdin=subprocess.PIPE)
        self.assertEqual(process.stdout.readline(), "ok\n")
        tracer = int(re.search(r"TracerPid:\s+(\d+)", Path(f"/proc/{process.pid}/status").read_text())[1])
        self.assertGreater(tracer, 0)
        os.kill(tracer, signal.SIGKILL)
        self.assertEqual(process.wait(), -signal.SIGKILL)

    def test_stopping_and_going_on(self):
        self.launch("-p", "stdio rpath wpath")
        process = self.start(*self.command([pledge("stdio rpath"), ("kill", "%pid", signal.SIGSTOP), read("file")]))
        self.assertTrue(os.WIFSTOPPED(os.waitpid(process.pid, os.WUNTRACED)[1]))
        process.send_signal(signal.SIGCONT)
        self.assertEqual(process.communicate()[0], "ok\n" * 3)


class Installed(Case):
    needs_landlock = False

    def setUp(self):
        super().setUp()
        if not (BUILD / "Makefile").exists():
            self.skipTest("the build tree is not here")
        self.need_program("cc", "nm", "pkg-config")
        self.prefix = self.dir / "prefix"
        self.assertEqual(self.bare("make", "-C", BUILD, "install", f"prefix={self.prefix}", env=None).returncode, 0)
        self.env.update(PKG_CONFIG_PATH=f"{self.prefix}/lib/pkgconfig", LD_LIBRARY_PATH=f"{self.prefix}/lib")

    def flags(self, module):
        return self.bare("pkg-config", "--cflags", "--libs", module).stdout.split()

    def symbols(self, name, *options):
        lines = self.bare("nm", *options, self.prefix / "lib" / name).stdout.splitlines()
        return {line.split()[-1].split("@")[0] for line in lines if " " in line}

    def test_both_libraries_export_just_the_four(self):
        self.assertEqual(self.symbols("libpledge.so", "-D", "--defined-only"), FOUR)
        self.assertEqual(self.symbols("libpledge.a", "-g", "--defined-only"), FOUR)

    def test_it_uses_no_allocator_lock_or_stream(self):
        used = self.symbols("libpledge.a", "-u")
        self.assertIn("syscall", used)
        self.assertEqual([name for name in used if re.search("alloc|free|pthread|fork|printf|opendir", name)], [])

    def test_the_pages_and_headers(self):
        self.assertEqual({page.stem for page in (self.prefix / "share/man/man3").iterdir()}, FOUR)
        self.assertEqual({file.name for file in (self.prefix / "include").rglob("*.h")}, {"pledge.h", "unistd.h"})
        self.need_program("mandoc")
        self.assertRan(self.bare("mandoc", "-Tlint", "-Wwarning", *(self.prefix / "share/man/man3").iterdir()), "")

    def test_the_overlay_declares_them_in_unistd_h(self):
        source = """#include <unistd.h>
            int main(void) { return unveil(".", "") || pledge("stdio", 0) || !access("file", 0); }"""
        self.write("file")
        strict = ["-std=c99", "-pedantic", "-Wall", "-Werror"]
        self.assertRan(self.bare(self.compile("portable", source, *strict, *self.flags("libpledge-overlay"))))
        self.assertNotEqual(self.bare("cc", "portable.c", *strict, *self.flags("libpledge")).returncode, 0)

    def test_the_example(self):
        example = (SOURCE / "docs/examples/first_line.c").read_text()
        self.assertLessEqual(len(example.splitlines()), 10)
        self.assertIn(example, (SOURCE / "README.md").read_text())
        self.write("docs/plan", "TODO\nmore\n")
        self.write("secret")
        for linking in ([], ["-static"]):
            program = self.compile("first_line", example, "-Wall", *linking, *self.flags("libpledge"))
            for launcher in ([], [SANDBOX, "-p", "stdio rpath", "--"]):
                self.assertRan(self.bare(*launcher, program, "docs/plan"), "TODO\n")
                result = self.bare(*launcher, program, "secret")
                self.assertEqual(result.stderr, "first_line: secret: No such file or directory\n")
