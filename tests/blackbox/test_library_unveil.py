"""unveil(3), cap_enter(3) and cap_getmode(3), sentence by sentence."""

import os
import socket
import subprocess

from harness import CWD, EMPTY_PATH, NOFOLLOW, REMOVEDIR, ip_address, open_how, unix_address, with_length
from library_harness import (
    BAD_ADDRESS,
    LOCK,
    NULL,
    OPENAT,
    PAUSE,
    PLEDGER,
    LibraryCase,
    create,
    everywhere,
    pledge,
    read,
    stat,
    unveil,
    write,
)

ENTER = ("cap_enter",)
UNIX = ("socket", socket.AF_UNIX, socket.SOCK_STREAM, 0)
TCP = ("socket", socket.AF_INET, socket.SOCK_STREAM, 0)


def each(error, *calls):
    return [[call, error] for call in calls]


@everywhere
class Unveil(LibraryCase):
    def around_pause(self, before, change, after):
        """What the later calls give, when something outside makes a change first."""
        process = self.start(*self.command([*before, PAUSE, *after]), stdin=subprocess.PIPE)
        self.assertEqual([process.stdout.readline() for _ in before], ["ok\n"] * len(before))
        change()
        return process.communicate("x")[0].split()[1:]

    def test_a_final_slash(self):
        self.expect([unveil("file/", "r"), "ENOTDIR"], [unveil("missing/", "r"), "ENOENT"], unveil("open/", "r"),
                    read("open/file"), [read("file"), "ENOENT"])

    def test_the_first_call_hides_all_else_from_every_call(self):
        hidden = [
            *(read("file"), read("closed/file"), read("/etc/passwd"), read("/usr/lib"), read("open/../file")),
            *(stat("file"), stat("closed", flags=NOFOLLOW), stat("file", flags=EMPTY_PATH), create("new")),
            *(("statx", CWD, "file", 0, 0, "%buffer"), ("faccessat", CWD, "file", 0), ("chdir", "closed")),
            *(("fchmodat", CWD, "file", 0o600), ("renameat2", CWD, "file", CWD, "open/moved", 0), ("run", PLEDGER)),
            *(("unlinkat", CWD, "file", 0), ("mkdirat", CWD, "closed/new", 0o755), ("truncate", "file", 0)),
            *(("openat2", CWD, "file", *open_how(0)), ("readlinkat", CWD, "link", "%buffer", 99), read("open/out")),
            *(("linkat", CWD, "file", CWD, "open/second", 0), ("openat", CWD, "file", os.O_PATH)),
        ]
        self.symlink("link", "file")
        self.symlink("open/out", "../file")
        self.expect(unveil("open", "rwc"), read("open/file"), stat("open/file"), *each("ENOENT", *hidden))

    def test_later_calls_add_paths_and_still_see_them(self):
        self.expect(unveil("open", "r"), [read("closed/file"), "ENOENT"], unveil("closed", "r"), read("closed/file"))

    def test_each_letter(self):
        self.write("open/program", PLEDGER.read_bytes(), 0o755)
        calls = {
            "r": [read("open/file"), read("open")],
            "w": [write("open/file"), ("fchmodat", CWD, "open/file", 0o644)],
            "c": [("mkdirat", CWD, "open/new", 0o755), ("symlinkat", "x", CWD, "open/link")],
            "x": [("run", "open/program")],
        }
        for letter, allowed in calls.items():
            self.expect(unveil("open", "rwxc".replace(letter, "")), *each("EACCES", *allowed))
            self.expect(unveil("open", letter), *allowed)

    def test_the_nearest_rule_wins_in_any_order(self):
        rules = [unveil(".", "rw"), unveil("open", "r"), unveil("closed", ""), unveil("open/file", "w")]
        self.write("open/other")
        for order in (rules, rules[::-1]):
            allowed = [write("file"), read("open/other"), write("open/file")]
            refused = each("EACCES", write("open/other"), read("open/file")) + each("ENOENT", stat("closed/file"))
            self.expect(*order, *allowed, *refused)

    def test_a_file_is_remembered_by_name(self):
        cycle = [create("new"), read("new"), ("unlinkat", CWD, "new", 0), [read("new"), "ENOENT"]]
        self.expect(unveil("new", "rwc"), *cycle, *cycle, [create("other"), "ENOENT"])
        for name in ("file", "later"):
            after = self.around_pause(
                [unveil(name, "r")], lambda: self.write("next").rename(self.dir / name), [read(name)]
            )
            self.assertEqual(after, ["ok"])

    def test_a_directory_is_remembered_as_it_is(self):
        def remake():
            self.remove_tree(self.dir / "open")
            self.write("open/file")

        def move():
            (self.dir / "open").rename(self.dir / "moved")
            self.write("open/file")

        calls = [read("open/file"), read("moved/file")]
        self.assertEqual(self.around_pause([unveil("open", "r"), calls[0]], remake, calls), ["ENOENT", "ENOENT"])
        self.assertEqual(self.around_pause([unveil("open", "r"), calls[0]], move, calls), ["ENOENT", "ok"])
        self.mkdir("empty")
        self.expect(unveil("empty", "rwc"), ("unlinkat", CWD, "empty", REMOVEDIR), [stat("empty"), "ENOENT"])

    def test_a_relative_path_means_the_current_directory_of_the_call(self):
        steps = [("chdir", "open"), unveil("file", "r"), read("file"), [read("../file"), "ENOENT"]]
        self.expect(unveil("open", "w"), *steps)

    def test_a_link_stands_for_what_it_leads_to(self):
        self.symlink("link", "open")
        self.expect(unveil("link", "r"), read("link/file"), read("open/file"), stat("link", flags=NOFOLLOW))

    def test_descriptors_from_before_lead_nowhere_else(self):
        before = [read("closed"), read("open"), ("openat", CWD, "file", os.O_RDWR), unveil("open", "r")]
        hidden = [read("file", "%0"), stat("file", "%0"), stat("file", "%0", EMPTY_PATH), read("../file", "%1")]
        if self.outer:  # there is no telling libc's fstat from this
            hidden.remove(stat("file", "%0", EMPTY_PATH))
        self.expect(
            *before,
            *each("ENOENT", *hidden, read("/proc/self/fd/3/file")),
            *[[write("file", "%1"), "EACCES"], read("file", "%1"), ("libc-fstat", "%2"), ("fchmod", "%2", 0o600)],
            *[[("fchmod", "%0", 0o700), "EACCES"], [("fchmod", "%1", 0o700), "EACCES"]],
            *[("fchdir", "%0"), [read("file"), "ENOENT"]],
        )

    def test_socket_files(self):
        self.listener(self.dir / "open/socket")
        closed = self.listener(self.dir / "closed/socket")

        def on(call, path):
            return (call, "%0", *with_length(unix_address(path)))

        refused = each("ENOENT", on("connect", "closed/socket"), on("bind", "closed/new"))
        self.expect(
            UNIX, unveil("open", "w"), *refused, [on("bind", "open/new"), "EACCES"], on("connect", "open/socket")
        )
        self.expect(UNIX, unveil("open", "c"), [on("connect", "open/socket"), "EACCES"], on("bind", "open/new"))
        self.assertUnreached(closed)

    def test_two_nulls_lock_it(self):
        self.expect(unveil("open", "r"), LOCK, *each("EPERM", unveil("closed", "r"), LOCK), [read("file"), "ENOENT"])
        self.expect(LOCK, read("file"), [unveil("open", "r"), "EPERM"], read("file"))

    def test_so_does_a_pledge_without_unveil(self):
        start = [unveil("open", "r"), pledge("stdio rpath unveil"), unveil("file", "r"), pledge("stdio rpath")]
        self.expect(*start, [unveil("closed", "r"), "EPERM"], read("file"), [read("closed/file"), "ENOENT"])

    def test_a_call_needs_its_promise_too(self):
        self.expect_violation("wpath", unveil("open", "rw"), pledge("stdio rpath"), write("open/file"))

    def test_a_pledge_after_the_lock_does_not_show_tmp(self):
        steps = [pledge("stdio rpath tmppath getpw"), read("/etc/passwd")]
        self.expect(unveil("open", "r"), *steps, read("/tmp"))
        self.expect(unveil("open", "r"), LOCK, *steps, [read("/tmp"), "ENOENT"])

    def test_the_errors_change_nothing(self):
        failures = [
            *each("ENOENT", unveil("missing/file", "r"), unveil("", "r")),
            *each("EINVAL", unveil("open", "rz"), unveil("open", "R")),
            *each("EFAULT", unveil(BAD_ADDRESS, "r"), unveil("open", BAD_ADDRESS)),
            *each("EFAULT", unveil(NULL, "r"), unveil("open", NULL)),
        ]
        if not self.is_root:
            self.mkdir("private").chmod(0)
            failures.append([unveil("private/file", "r"), "EPERM"])
        self.expect(*failures, read("file"), unveil("open", "r"), *failures, [read("file"), "ENOENT"])

    def test_letters_can_be_dropped_and_not_added(self):
        for path in ("open", "open/file"):
            steps = [unveil(path, "rw"), unveil(path, "wr"), unveil(path, "r"), [unveil(path, "rw"), "EPERM"]]
            self.expect(*steps, read("open/file"), [write("open/file"), "EACCES"])

    def test_the_limit(self):
        rules = [unveil(f"name{number}", "r") for number in range(1023)]
        self.expect(*rules, unveil("file", "r"), [unveil("open", "r"), "E2BIG"], read("file"))

    def test_threads_and_children(self):
        self.expect(("worker",), unveil("open", "r"), [("on-worker", OPENAT, CWD, "file", 0), "ENOENT"])
        calls = [unveil("open", "r"), ("twice",), ("child-unveil", "file", "r"), read("file"), read("closed/file")]
        self.assertEqual(self.run_calls(*calls).stdout.split(), "ok ok ok ok ENOENT 0 ok ok ENOENT ENOENT".split())

    def test_an_exec_lifts_it_unless_there_are_execpromises(self):
        start, run = [unveil("open", "r"), unveil(PLEDGER, "x")], [("exec", PLEDGER)]
        self.expect(*start, LOCK, run, read("file"), unveil("closed", "r"), [read("file"), "ENOENT"])
        pledged = pledge("stdio exec", "stdio rpath unveil")
        self.expect(*start, pledged, run, read("open/file"), [read("file"), "ENOENT"], [unveil(".", "r"), "EPERM"])

    def test_a_program_without_a_name_cannot_lift_it(self):
        copy = [("memfd_create", "copy", 0), read(PLEDGER), ("sendfile", "%0", "%1", NULL, 1 << 30)]
        run = ("run-at", "%0", "", EMPTY_PATH)
        self.expect(*copy, unveil("open", "r"), [run, "EACCES"])
        self.expect(*copy, unveil("/", "rx"), run)

    def test_an_open_that_waits(self):
        os.mkfifo(self.dir / "open/fifo", 0o666)
        self.own(self.dir / "open/fifo")
        opening = ("openat", CWD, "open/fifo", os.O_WRONLY)
        process = self.start(*self.command([unveil("open", "rw"), opening]))
        self.assertEqual(process.stdout.readline(), "ok\n")
        self.open("open/fifo")
        self.assertEqual(process.communicate()[0], "ok\n")

    def test_a_thread_that_races_the_path_gains_nothing(self):
        self.write("open/file", "")
        self.write("open/fill", "secret")
        flip = ("flip", "open/file", "open/fill", 10)
        steps = [("openat", CWD, "@", os.O_WRONLY | os.O_TRUNC), ("close", "%4")]
        result = self.run_calls(unveil("open/file", "w"), flip, ("getpid",), ("repeat", 2000), *steps)
        self.assertEqual(set(result.stdout.split()), {"ok", "ENOENT", "EBADF"})
        self.assertEqual((self.dir / "open/fill").read_text(), "secret")

    def test_nor_does_one_that_races_an_exec(self):
        self.write("run-a", "#!/bin/sh\n", 0o755)
        self.write("run-b", "#!/bin/sh\n: >escaped\n", 0o755)
        for _ in range(15):
            self.run_calls(unveil("run-a", "x"), ("flip", "run-a", "run-b", 6), ("repeat", 1000), ("run", "@"))
        self.assertFalse((self.dir / "escaped").exists())


@everywhere
class CapabilityMode(LibraryCase):
    def test_getmode(self):
        steps = [("cap_getmode",), [("result", "%0"), "0"], ENTER, ("cap_getmode",), [("result", "%3"), "1"]]
        bad = [("cap_getmode", BAD_ADDRESS), "EFAULT"]
        self.expect(*steps, bad)
        self.expect(pledge("stdio"), ("cap_getmode",), [("result", "%1"), "0"], bad)

    def test_global_names_are_gone(self):
        server = self.listener()
        address = with_length(ip_address(*server.getsockname()))
        paths = [read("file"), read("/etc/passwd"), read("/dev/null"), stat("/"), create("new"), ("chdir", "open")]
        others = [("connect", "%0", *address), ("bind", "%0", *address), ("shmget", 0, 0, 0), ("kill", os.getpid(), 0)]
        self.expect(TCP, ENTER, *each("ENOENT", *paths, ("run", PLEDGER)), *each("EPERM", *others, unveil(".", "r")))
        self.assertUnreached(server)

    def test_descriptors_go_on_working(self):
        bind = ("bind", "%1", *with_length(ip_address("127.0.0.1", 0)))
        uses = [("read", "%0", "%buffer", 1), ("libc-fstat", "%0"), ("fchmod", "%0", 0o600), ("pipe2", "%buffer", 0)]
        listen = [] if self.contained else [("listen", "%1", 1)]
        self.expect(read("file"), TCP, bind, ENTER, *uses, *listen)

    def test_open_directories_become_capabilities(self):
        self.symlink("open/in", "file")
        self.symlink("open/out", "../file")
        self.symlink("open/absolute", self.dir / "file")
        self.write("open/sub/file")
        inside = [
            read("sub", "%0"), read("file", "%2"), read("in", "%0"), read("sub/../file", "%0"), stat("file", "%0")
        ]
        changes = [create("new", "%0"), ("renameat2", "%0", "new", "%2", "moved", 0), ("unlinkat", "%2", "moved", 0)]
        outside = [read(path, "%0") for path in ("../file", "out", "absolute", "/etc/passwd", "..")]
        outside += [read("../file", "%2"), create("../new", "%0"), ("mkdirat", "%0", "../new", 0o755), stat("..", "%0")]
        for flags in (os.O_RDONLY, os.O_PATH):
            start = [("openat", CWD, "open", flags), ENTER]
            self.expect(*start, *inside, *changes, *each("EXDEV", *outside), [read("missing", "%0"), "ENOENT"])

    def test_a_capability_does_not_widen_the_veil_or_the_pledge(self):
        start = [read("."), unveil("open", "r"), ENTER, read("open/file", "%0")]
        self.expect(*start, [write("open/file", "%0"), "EACCES"], [read("file", "%0"), "ENOENT"])
        self.expect_violation("wpath", read("."), pledge("stdio rpath"), ENTER, write("file", "%0"))

    def test_entering_twice_changes_nothing(self):
        self.expect(read("open"), ENTER, ENTER, read("file", "%0"), [read("file"), "ENOENT"])

    def test_threads_children_and_new_programs_are_in_it(self):
        self.expect(("worker",), ENTER, [("on-worker", OPENAT, CWD, "file", 0), "ENOENT"])
        self.expect(ENTER, ("in-child",), [read("file"), "ENOENT"], ("cap_getmode",), [("result", "%3"), "1"])
        source = '#include <fcntl.h>\nint main(void) { return open("file", 0) >= 0 || openat(3, "file", 0) < 0; }'
        program = self.compile("inside", source)
        self.expect(read("open"), read(program), ENTER, [("run-at", "%1", "", EMPTY_PATH)])

    def test_a_thread_that_races_the_path_gains_nothing(self):
        self.write("open/xx/file", "")
        steps = [("openat", "%0", "@", os.O_WRONLY | os.O_TRUNC), ("close", "%4")]
        result = self.run_calls(read("open"), ENTER, ("flip", "xx/file", "../file", 8), ("repeat", 2000), *steps)
        self.assertLessEqual({"ok", "EXDEV"}, set(result.stdout.split()))
        self.assertEqual((self.dir / "file").read_text(), "data\n")
