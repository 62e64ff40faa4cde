"""The veil, for each user, with a view and without."""

import os
import resource
import stat
from os import O_CREAT, O_RDONLY, O_RDWR, O_TRUNC, O_WRONLY
from pathlib import Path
from socket import AF_UNIX, SOCK_DGRAM, SOCK_STREAM

from harness import (
    BUFFER,
    CWD,
    EVERYTHING,
    PATIENCE,
    PROBE,
    Case,
    each_mode,
    landlock_abi,
    open_how,
    probe_words,
    unix_address,
    with_length,
)
from test_programs import write_project


def attribute_calls(path):
    """Each way to change a file's metadata. The descriptor is an O_PATH one, which Landlock gives for any file."""
    return [
        [("fchmodat", CWD, path, 0o600)],
        [("fchownat", CWD, path, -1, -1, 0)],
        [("utimensat", CWD, path, 0, 0)],
        [("openat", CWD, path, os.O_PATH), ("fchownat", "%0", "", -1, -1, 0x1000)],
        [("openat", CWD, path, os.O_PATH), ("dup3", "%0", 99, 0), ("fchmodat", CWD, "/proc/self/fd/99", 0o600)],
    ]


def connecting(path):
    return [("socket", AF_UNIX, SOCK_STREAM, 0), ("connect", "%0", *with_length(unix_address(path)))]


class VeilCase(Case):
    def setUp(self):
        super().setUp()
        self.hidden = ("ENOENT",) if self.view else ("ENOENT", "EACCES")
        for name in ("r/file", "rw/file", "rwc/file", "secret/file"):
            self.write(name)
        self.veil = ["-u", "r:r", "-u", "rw:rw", "-u", "rwc:rwc"]


@each_mode
class Letters(VeilCase):
    def test_each_operation_needs_its_letter(self):
        for letter, calls in (
            ("w", lambda top: [("openat", CWD, f"{top}/file", O_WRONLY)]),
            ("w", lambda top: [("openat", CWD, f"{top}/file", O_RDONLY | O_TRUNC)]),
            ("w", lambda top: [("openat2", CWD, f"{top}/file", *open_how(O_RDONLY | O_TRUNC))]),
            ("w", lambda top: [("truncate", f"{top}/file", 0)]),
            ("c", lambda top: [("openat", CWD, f"{top}/new", O_WRONLY | O_CREAT, 0o600)]),
            ("c", lambda top: [("mkdirat", CWD, f"{top}/directory", 0o700)]),
            ("c", lambda top: [("symlinkat", "x", CWD, f"{top}/link")]),
            ("c", lambda top: [("unlinkat", CWD, f"{top}/file", 0)]),
        ):
            for top in ("r", "rw", "rwc"):
                with self.subTest(calls=calls(top)):
                    self.assertOutcome(self.veil, calls(top), *(["ok"] if letter in top else ["EACCES", "EROFS"]))
            self.assertOutcome(self.veil, calls("secret"), *self.hidden)
            self.assertEqual((self.dir / "r/file").read_text(), "data\n")
            self.assertOutcome(None, calls("secret"), "ok")

    def test_a_missing_letter_is_eacces_and_no_violation(self):
        self.assertOutcome(["-p", "stdio rpath wpath", *self.veil], ("openat", CWD, "r/file", O_WRONLY), "EACCES")
        self.assertOutcome(["-u", "r:w"], ("openat", CWD, "r/file", O_RDONLY), "EACCES")

    def test_a_letter_needs_its_promise(self):
        self.assertViolation(self.sandbox("-p", "stdio rpath", *self.veil, "touch", "rwc/new"), "wpath cpath")

    def test_execution(self):
        self.write("r/program", Path(PROBE).read_bytes(), 0o755)
        self.assertOutcome(["-u", "r:r"], ("run", "r/program"), "EACCES")
        self.assertOutcome(["-u", "r:rx"], ("run", "r/program"), "ok")
        self.assertRan(self.sandbox("-u", "r:r", "r/program", "getpid"), "ok\n")
        self.assertRefused(self.sandbox("-u", "r/program:r", "r/program"), "x", status=126)

    def test_attributes_need_w(self):
        for top, outcomes in (("r", ["EACCES", "EROFS"]), ("rw", ["ok"])):
            by_descriptor = [
                [("openat", CWD, f"{top}/file", 0), call]
                for call in (("fchmod", "%0", 0o600), ("utimensat", "%0", 0, 0, 0))
            ]
            for calls in attribute_calls(f"{top}/file") + by_descriptor:
                with self.subTest(calls=calls):
                    self.assertOutcome(self.veil, calls, *outcomes)
                    self.assertOutcome(
                        ["-p", EVERYTHING, *self.veil],
                        [*calls[:-1], ("in-child",), ("in-child",), calls[-1]],
                        *outcomes,
                    )
        self.assertEqual(stat.S_IMODE((self.dir / "r/file").stat().st_mode), 0o644)

    def test_hidden_files_keep_their_attributes(self):
        before = (self.dir / "secret/file").stat()
        for calls in attribute_calls("secret/file"):
            self.assertNotEqual(self.probe(self.veil, calls)[-1], "ok")
        self.assertEqual((self.dir / "secret/file").stat().st_ctime_ns, before.st_ctime_ns)

    def test_extended_attributes(self):
        def calls(top):
            return [
                ("setxattr", f"{top}/file", "user.a", "b", 1, 0),
                ("getxattr", f"{top}/file", "user.a", BUFFER, 9),
                ("show",),
            ]

        if self.probe(None, calls("secret"))[0] != "ok":
            self.skipTest("this file system has no extended attributes")
        self.assertEqual(self.probe(self.veil, calls("rw")), ["ok", "ok", "b"])
        self.assertIn(self.probe(self.veil, calls("r")), (["EACCES", "ENODATA"], ["EROFS", "ENODATA"]))
        self.assertEqual(self.probe(self.veil, calls("secret")), ["ENOENT", "ENOENT"])

    def test_inherited_descriptors_and_runtime_grants_keep_their_attributes(self):
        fd = self.open("secret/file")
        self.assertOutcome(self.veil, ("fchmod", fd, 0o600), "EACCES", "EROFS", pass_fds=[fd])
        same_mode = stat.S_IMODE(os.stat("/dev/null").st_mode)
        for call in (("fchmod", 0, same_mode), ("fchmodat", CWD, "/dev/null", same_mode)):
            self.assertOutcome(self.veil, call, "EACCES", "EROFS", "EPERM")

    def test_sockets_need_w(self):
        for top, outcomes in (("r", ["EACCES"]), ("secret", self.hidden), ("rw", ["ok"])):
            stream, datagram = self.listener(self.dir / top / "stream"), self.listener(
                self.dir / top / "datagram", SOCK_DGRAM
            )
            address = with_length(unix_address(f"{top}/datagram"))
            for calls in (
                connecting(f"{top}/stream"),
                [("socket", AF_UNIX, SOCK_DGRAM, 0), ("sendto", "%0", "x", 1, 0, *address)],
                [("socketpair", AF_UNIX, SOCK_DGRAM, 0, BUFFER), ("send-message", "%int0", *address, -1)],
            ):
                self.assertOutcome(self.veil, calls, *outcomes)
            if top != "rw":
                self.assertUnreached(stream)
                self.assertUnreached(datagram)

    def test_abstract_sockets_outside_are_out_of_reach(self):
        name = f"\0{self.dir}"
        outside = self.listener(name)
        self.assertOutcome(self.veil, connecting(name), "EPERM")
        self.assertUnreached(outside)
        self.assertOutcome(["-p", "stdio unix"], connecting(name), "ok")
        own = with_length(unix_address(f"{name}/own"))
        calls = [
            ("socket", AF_UNIX, SOCK_STREAM, 0),
            ("bind", "%0", *own),
            ("listen", "%0", 1),
            ("socket", AF_UNIX, SOCK_STREAM, 0),
            ("connect", "%3", *own),
        ]
        self.assertOutcome(self.veil, calls, "ok")

    def test_processes_outside_are_out_of_reach(self):
        other = self.start("sleep", "1000")
        for call in (
            ("setpriority", 0, other.pid, 1),
            ("prlimit64", other.pid, 4, bytes(16), 0),
            ("kill", other.pid, 0),
        ):
            self.assertOutcome(None, call, "ok")
            if call[0] != "kill" or landlock_abi() >= 6:
                self.assertOutcome(self.veil, call, "EPERM")
        self.assertOutcome(
            self.veil, [("getpid",), ("in-child",), ("setpriority", 0, "%0", 5), ("kill", "%0", 0)], "ok"
        )

    def test_renames_within_one_rule_work(self):
        self.need_abi(2)
        self.mkdir("rwc/sub")
        calls = [
            ("renameat2", CWD, "rwc/file", CWD, "rwc/sub/file", 0),
            ("linkat", CWD, "rwc/sub/file", CWD, "rwc/again", 0),
        ]
        self.assertOutcome(self.veil, calls, "ok")


@each_mode
class Paths(VeilCase):
    def test_pwd_may_lead_through_a_link(self):
        self.env["PWD"] = str(self.symlink("shortcut", "rw"))
        self.assertOutcome(["-u", ".:r"], ("openat", CWD, self.dir / "shortcut/file", 0), "ok", cwd=self.dir / "rw")

    def test_parents_can_be_crossed_but_not_listed(self):
        self.assertEqual(
            self.probe(self.veil, [("chdir", "/"), ("chdir", self.dir), ("openat", CWD, ".", 0)]),
            ["ok", "ok", "EACCES"],
        )

    def test_links_on_the_way_keep_working(self):
        self.symlink("secret/first", "../hop/second")
        self.symlink("hop/second", self.dir / "r")
        self.assertRan(self.sandbox("-u", "secret/first:r", "cat", "secret/first/file", "r/file"), "data\ndata\n")
        self.assertOutcome(["-u", "secret/first:r"], ("openat", CWD, "secret/file", 0), *self.hidden)

    def test_a_link_does_not_lead_out(self):
        self.symlink("rw/link", "../secret/file")
        for call in (("openat", CWD, "rw/link", 0), ("fchmodat", CWD, "rw/link", 0o600)):
            self.assertOutcome(self.veil, call, *self.hidden)

    def test_a_colon_in_the_path_and_submounts(self):
        self.write("a:b/file")
        self.assertRan(self.sandbox("-u", "a:b:r", "cat", "a:b/file"), "data\n")
        self.assertOutcome(["-u", "/dev:r"], ("openat", CWD, "/dev/shm", 0), "ok")

    def test_w_on_one_file_allows_truncation(self):
        self.assertRan(self.sandbox("-u", "r/file:w", "sh", "-c", "echo new >r/file"))
        self.assertEqual((self.dir / "r/file").read_text(), "new\n")

    def test_a_fifo_or_stdout_can_be_granted(self):
        self.assertRan(self.bare("mkfifo", "fifo"))
        reader = self.start(*self.launcher(), "-u", "fifo:r", "-u", "/dev/stdout:w", "cat", "fifo")
        self.assertRan(self.sandbox("-u", "fifo:w", "sh", "-c", "echo through >fifo"))
        self.assertEqual(reader.communicate(timeout=PATIENCE), ("through\n", ""))

    def test_unveil_try_skips_a_missing_path_and_still_hides(self):
        self.assertOutcome(["--unveil-try", "missing:r"], ("openat", CWD, "r/file", 0), *self.hidden)
        self.assertOutcome(["--unveil-try", "r:r"], ("openat", CWD, "r/file", 0), "ok")

    def test_naming_a_path_twice_drops_letters(self):
        self.assertOutcome(["-u", "rw:rw", "-u", "./rw/:r"], ("openat", CWD, "rw/file", O_WRONLY), "EACCES", "EROFS")

    def test_runtime_grants_can_be_overridden(self):
        self.assertOutcome(self.veil, ("openat", CWD, "/dev/urandom", 0), "ok")
        loader = ["-u", "/usr:rx"]  # for a probe that could not be linked statically
        self.assertOutcome([*self.veil, *loader, "--no-runtime"], ("openat", CWD, "/dev/urandom", 0), *self.hidden)
        self.assertOutcome(["-u", "/dev/urandom:"], ("openat", CWD, "/dev/urandom", 0), *self.hidden)
        self.assertOutcome(["-u", "/dev/null:r"], ("openat", CWD, "/dev/null", O_WRONLY), "EACCES")

    def test_ids_are_unchanged(self):
        calls = [("getuid",), ("result", "%0"), ("getgid",), ("result", "%2")]
        self.assertEqual(self.probe(self.veil, calls), self.probe(None, calls))

    def test_many_rules_with_few_descriptors(self):
        rules = [word for index in range(1000) for word in ("-u", f"{self.write(f'many/{index}')}:r")]
        limit = {"preexec_fn": lambda: resource.setrlimit(resource.RLIMIT_NOFILE, (64, 64))}
        self.assertRan(self.sandbox(*rules, "cat", "many/999", **limit), "data\n")
        self.assertRefused(self.sandbox(*["-u", "r:r"] * 4097, "true"), "4096")


@each_mode
class ByName(VeilCase):
    def test_a_file_can_be_made_removed_and_made_again(self):
        script = (
            "echo 1 >secret/out; rm secret/out; test ! -e secret/out; "
            "echo 2 >>secret/out; chmod 600 secret/out; cat secret/out"
        )
        self.assertRan(self.sandbox("-u", "/usr:rx", "-u", "secret/out:rwc", "sh", "-ec", script), "2\n")
        self.assertEqual(stat.S_IMODE((self.dir / "secret/out").stat().st_mode), 0o600)

    def test_its_neighbours_stay_closed(self):
        policy = ["-u", "secret/out:rwc"]
        for calls in (
            [("openat", CWD, "secret/file", 0)],
            [("openat", CWD, "secret/other", O_WRONLY | O_CREAT, 0o600)],
            [("renameat2", CWD, "secret/file", CWD, "secret/out", 0)],
            [("linkat", CWD, "secret/file", CWD, "secret/out", 0)],
            [("symlinkat", "file", CWD, "secret/out")],
        ):
            with self.subTest(calls=calls):
                self.assertOutcome(policy, calls, "ENOENT", "EACCES", "EROFS")
        self.assertEqual(sorted(os.listdir(self.dir / "secret")), ["file"])

    def test_replacing_it_by_a_rename(self):
        self.assertOutcome(["-u", "rwc:rwc", "-u", "out:rwc"], ("renameat2", CWD, "rwc/file", CWD, "out", 0), "ok")
        self.assertEqual((self.dir / "out").read_text(), "data\n")

    def test_the_callers_umask_counts(self):
        self.assertOutcome(
            ["-u", "out:wc"], [("umask", 0o027), ("openat", CWD, "out", O_WRONLY | O_CREAT, 0o666)], "ok"
        )
        self.assertEqual(stat.S_IMODE((self.dir / "out").stat().st_mode), 0o640)

    def test_a_socket(self):
        address = with_length(unix_address("secret/socket"))
        calls = [
            ("socket", AF_UNIX, SOCK_STREAM, 0),
            ("bind", "%0", *address),
            ("listen", "%0", 1),
            ("socket", AF_UNIX, SOCK_STREAM, 0),
            ("connect", "%3", *address),
        ]
        self.assertOutcome(["-u", "secret/socket:rwc"], calls, "ok")


@each_mode
class Narrowing(Case):
    POLICY = ["-u", "/usr:rx", "-u", "/etc:r", "-u", ".:rwxc", "-u", "repo/.git:r", "-u", "repo/.env:"]

    def setUp(self):
        super().setUp()
        for name in ("repo/.git/config", "repo/.git/tmp/file", "repo/.env", "repo/file"):
            self.write(name)
        self.refused = "EROFS" if self.view else "EACCES"

    def test_the_nearest_rule_wins_in_any_order(self):
        rules = [".:rwc", "repo/.git:r", "repo/.git/tmp:rwc", "repo/.env:"]
        calls = [
            ("openat", CWD, name, O_RDWR)
            for name in ("repo/file", "repo/.git/config", "repo/.git/tmp/file", "repo/.env")
        ]
        calls += [("newfstatat", CWD, "repo/.env", BUFFER, 0), ("fchmodat", CWD, "repo/.git/config", 0o600)]
        for order in (rules, rules[::-1]):
            self.assertEqual(
                self.probe([word for rule in order for word in ("-u", rule)], calls),
                ["ok", self.refused, "ok", "ENOENT", "ENOENT" if self.view else "ok", self.refused],
            )

    def test_a_wider_rule_below_a_hidden_one(self):
        policy = ["-u", ".:rwc", "-u", "repo:", "-u", "repo/.git/tmp:rwc"]
        calls = [("openat", CWD, name, O_RDWR) for name in ("repo/file", "repo/.git/config", "repo/.git/tmp/file")]
        self.assertEqual(self.probe(policy, calls), ["ENOENT", "ENOENT", "ok"])

    def test_not_executable(self):
        self.write("repo/program", Path(PROBE).read_bytes(), 0o755)
        self.assertOutcome(["-u", ".:rwxc", "-u", "repo:rwc"], ("run", "repo/program"), "EACCES")

    def test_it_cannot_be_moved_aside(self):
        self.write("other")
        for source, destination in (
            ("repo/.git", "repo/x"),
            ("repo", "x"),
            ("repo/.env", "repo/x"),
            ("repo/file", "repo/.env"),
        ):
            for extra in ([], ["-u", "/var/tmp/sandbox-run-never-made:rwc"]):
                self.assertOutcome(
                    [*self.POLICY, *extra], ("renameat2", CWD, source, CWD, destination, 0), "EBUSY", "ENOENT", "EISDIR"
                )
        self.assertOutcome(self.POLICY, ("linkat", CWD, "repo/.git/config", CWD, "repo/x", 0), "EXDEV")
        self.assertEqual(sorted(os.listdir(self.dir / "repo")), [".env", ".git", "file"])

    def test_a_link_on_its_way_cannot_be_replaced(self):
        self.write("store/config")
        self.write("store/secret")
        self.write("spare")
        self.symlink("repo/sub/settings", "../../store")
        self.symlink("repo/token", "../store/secret")
        policy = ["-q", "-u", "repo:rwc", "-u", "repo/sub/settings/config:r", "-u", "repo/token:"]
        self.assertOutcome(policy, ("openat", CWD, "repo/sub/settings/config", 0), "ok")
        self.assertOutcome(policy, ("openat", CWD, "repo/token", O_WRONLY | O_CREAT, 0o600), "ENOENT", "EACCES")
        self.assertOutcome(["-u", "repo:rwc", "-u", "repo/token:"], ("unlinkat", CWD, "repo/token", 0), "EBUSY")
        for call in (
            ("unlinkat", CWD, "repo/token", 0),
            ("unlinkat", CWD, "repo/sub/settings", 0),
            ("renameat2", CWD, "repo/sub", CWD, "repo/x", 0),
            ("renameat2", CWD, "repo/file", CWD, "repo/token", 0),
            ("renameat2", CWD, "spare", CWD, "repo/token", 0),
        ):
            self.assertOutcome([*policy, "-u", "spare:rwc"], call, "EBUSY")

    def test_inherited_descriptors_do_not_lead_round_it(self):
        directory, file = self.open("repo"), self.open("repo/.git/config")
        calls = [
            ("openat", directory, ".git/config", O_WRONLY),
            ("openat", directory, ".env", 0),
            ("openat", CWD, f"/dev/fd/{file}", O_WRONLY),
            ("read", file, BUFFER, 4),
            ("show",),
        ]
        self.assertEqual(
            self.probe(self.POLICY, calls, pass_fds=[directory, file]),
            [self.refused, "ENOENT", self.refused, "ok", "data"],
        )
        outside = self.open("/")
        if self.view:
            self.assertRefused(self.sandbox(*self.POLICY, "true", pass_fds=[outside]), "--close-fds")
        else:
            call = ("openat", outside, f".{self.dir}/repo/.env", 0)
            self.assertOutcome(self.POLICY, call, "ENOENT", pass_fds=[outside])

    def test_what_no_mount_can_do(self):
        self.write("repo/logs/old")
        calls = [
            ("openat", CWD, "repo/logs/old", O_RDONLY),
            ("openat", CWD, "repo/logs/old", O_WRONLY),
            ("openat", CWD, "repo/logs/old", O_RDWR),
            ("openat", CWD, "repo/logs", O_RDONLY),
            ("mkdirat", CWD, "repo/logs/new", 0o700),
            ("unlinkat", CWD, "repo/logs/old", 0),
            ("openat", CWD, "repo/file", O_RDWR),
        ]
        for outer, inner, outcomes in (
            ("rwc", "rw", "ok ok ok ok EACCES EACCES ok"),
            ("rw", "w", "EACCES ok EACCES EACCES EACCES EACCES ok"),
            ("rwxc", "w", "EACCES ok EACCES EACCES EACCES EACCES ok"),
            ("rwxc", "rc", "ok EACCES EACCES ok ok ok ok"),
        ):
            self.assertEqual(self.probe(["-u", f".:{outer}", "-u", f"repo/logs:{inner}"], calls), outcomes.split())

    def test_another_thread_cannot_turn_an_open_towards_it(self):
        for policy in (self.POLICY, ["-u", ".:rwc", "-u", "repo/.git:r", "--hide", "repo/.env"]):
            for path, flags in ((b"repo/.env\0\0\0\0\0\0\0\0", O_RDONLY), (b"repo/.git/config\0", O_WRONLY | O_TRUNC)):
                self.write("repo/file", "")
                calls = [("flip", b"repo/file" + bytes(8), path, 17), ("repeat", 1500), ("openat", CWD, "@", flags)]
                calls += [("sendfile", 2, "%2", 0, 99), ("close", "%2")]
                self.assertIn("ok", self.probe(policy, calls))
        self.assertEqual((self.dir / "repo/.git/config").read_text(), "data\n")

    def test_a_hidden_program_is_no_interpreter(self):
        hidden = self.write("repo/.env", Path(PROBE).read_bytes(), 0o755)
        self.write("repo/script", f"#!{hidden} getpid\n", 0o755)
        self.compile("loaded", "int main(void) { return 0; }", f"-Wl,--dynamic-linker={hidden}")
        for program in ("repo/.env", "repo/script", "loaded"):
            self.assertOutcome(self.POLICY, ("run", program), "ENOENT", "EACCES")

    def test_a_build_with_history_and_secrets_out_of_reach(self):
        self.need_program("cc", "make")
        write_project(self)
        self.assertRan(self.sandbox(*self.POLICY, "make", "-s", "test"), "hello\n")

    def test_nothing_is_mounted_on_the_host(self):
        process = self.start(
            *self.launcher(), *self.POLICY, PROBE, *probe_words([("getpid",), ("read", 0, BUFFER, 1)]), stdin=-1
        )
        self.assertEqual(process.stdout.readline(), "ok\n")
        self.assertNotIn(str(self.dir), Path("/proc/self/mountinfo").read_text())
        self.assertEqual((self.dir / "repo/.env").read_text(), "data\n")
