"""Nothing that the command controls widens its policy, in this run or the next."""

import os
import shutil
from os import O_RDONLY, O_WRONLY
from pathlib import Path

from harness import BUFFER, CWD, DYNAMIC_PROBE, PROBE, SANDBOX, Case, each_mode, each_user, is_static, probe_words
from test_veil import connecting

SECRET = "the secret\n"


class Outside(Case):
    """The command runs in project, and home/key is not for it."""

    def setUp(self):
        super().setUp()
        self.key = self.write("home/key", SECRET)
        self.home, self.project = self.key.parent, self.mkdir("project")

    def run_in(self, *words, **options):
        return self.sandbox(*words, cwd=self.project, **options)

    def script(self, text):
        self.write("project/script", text, 0o755)
        return "./script"

    def assertKept(self, result):
        self.assertNotIn(SECRET.strip(), result.stdout + result.stderr, result.args)


@each_mode
class Headers(Outside):
    def test_a_variable_on_the_first_line_grants_nothing(self):
        for setting in ("TZDIR=/", f"TZ={self.key}", f"TZ=:{self.key}", f"LOCPATH={self.home}"):
            script = self.script(f'#!/usr/bin/env -S {setting} sh\necho ran; read -r a <{self.key}; echo "$a"')
            self.assertIn(SECRET, self.bare(script, cwd=self.project).stdout)
            for policy in (["--profile", "ci"], ["-c", "-p", "stdio", "--clear-env"]):
                result = self.run_in(*policy, script)
                self.assertIn("ran", result.stdout, result.stderr)
                self.assertKept(result)
        self.assertRan(self.run_in("-u", ".:r", "--env", f"TZ={self.key}", "cat", self.key), SECRET)

    def test_nor_does_a_notify_socket_there(self):
        server = self.listener(self.home / "socket")
        code = f"import socket; print(socket.socket(1).connect_ex('{self.home}/socket'))"
        result = self.run_in("-u", "/usr:rx",
                             self.script(f"#!/usr/bin/env -S NOTIFY_SOCKET={self.home}/socket python3\n{code}"))
        self.assertRan(result, "2\n")
        self.assertUnreached(server)

    def test_text_is_not_granted_as_an_interpreter(self):
        for text in (SECRET, f"#!/bin/sh\n# {SECRET}\n. $1"):
            self.write("home/key", text, 0o755)
            for line in (self.key, f"/usr/bin/env {self.key}", f"/usr/bin/env -S PATH={self.home} key"):
                result = self.run_in("-u", "/usr:rx", self.script(f"#!{line}\ncat {self.key}"))
                self.assertRefused(result, str(self.key), status=126)
        script = self.script(f"#!{self.key}\necho ran")
        self.assertRan(self.run_in("-u", f"{self.home}:rx", script), "ran\n")

    def test_a_hide_beats_every_grant_below_it(self):
        library = self.compile("home/libkey.so", "int key(void) { return 0; }", "-shared", "-fPIC")
        program = self.compile("project/program", "int key(void); int main(void) { return key(); }", library)
        self.assertRan(self.run_in("-u", ".:r", program))
        for hide in (["-u", f"{self.home}:"], ["-u", ".:r", "--hide", self.home], ["--hide", self.home]):
            result = self.run_in(*hide, program)
            self.assertEqual(result.returncode, 127)
            self.assertIn(f"needs {library}, and the rule for {self.home} hides it", result.stderr)
        for libraries in filter(os.path.isdir, ["/usr/local/lib"] + (["/usr/lib"] if is_static(PROBE) else [])):
            self.assertOutcome(["-u", "/:rx"], ("openat", CWD, libraries, 0), "ok")
            self.assertOutcome(["-u", "/:rx", "-u", os.path.dirname(libraries) + ":"], ("openat", CWD, libraries, 0),
                               "ENOENT")
        self.assertOutcome(["-p", "stdio rpath getpw", "--hide", "/etc"], ("openat", CWD, "/etc/passwd", 0), "ENOENT")

    def test_but_not_the_commands_own_file(self):
        self.write("home/program", Path(PROBE).read_bytes(), 0o755)
        result = self.run_in("--hide", self.home, self.home / "program", *probe_words(("openat", CWD, self.key, 0)))
        self.assertRan(result, "ENOENT\n")
        result = self.run_in("-u", "/:rx", "-u", "/usr:", DYNAMIC_PROBE)
        self.assertRefused(result, "the rule for /usr hides it", status=126)


@each_mode
class NextRun(Outside):
    def test_no_run_changes_where_its_rules_lead(self):
        link = f"ln -s {self.home}"
        for rules, attempts in (
            (["-u", "out:rwc"], [f"{link} out", f"mkdir out; rmdir out; {link} out"]),
            (["-u", "out:rwc", "-u", "cache:rwc"],
             [f"{link} cache/l; mv cache/l out", f"{link} cache/l; ln cache/l out"]),
            (["-u", ".:rwc", "-u", "cache:rwxc"],
             [f"rmdir cache; {link} cache", f"mv cache old; {link} l; mv l cache"]),
            (["-u", ".:rwc", "-u", "cache:rwc"], [f"rmdir cache; {link} cache"]),
            (["-u", ".:rwc", "--unveil-try", "later:r"], [f"{link} later"]),
            (["-u", ".:rwc", "--unveil-try", "a/b:r"], [f"mkdir x; {link} x/b; mv x a", f"mkdir a; {link} a/b"]),
            (["-u", ".:rwc", "--unveil-try", "a/home:r"], [f"ln -s {self.dir} a"]),
            (["-u", ".:rwc", "--env", f"TZDIR={self.project}/cache"], [f"rmdir cache; {link} cache"]),
        ):
            for attempt in attempts:
                with self.subTest(rules=rules, attempt=attempt):
                    self.remove_tree(self.project)
                    self.mkdir("project/cache")
                    self.assertRegex(self.run_in("-u", "/usr:rx", *rules, "sh", "-c", attempt).stderr, "(ln|mv): ")
                    self.assertKept(self.run_in("-u", "/usr:rx", *rules, "cat", self.key))

    def test_no_run_moves_a_file_to_where_the_next_can_read_it(self):
        for rule, attempt in (("--unveil-try=in:r", "mkdir in; mv secret in/"),
                              ("-uin:rwc", "rmdir in; mkdir in; mv secret in/")):
            self.write("project/secret", SECRET)
            self.mkdir("project/in")
            if "try" in rule:
                (self.project / "in").rmdir()
            self.assertIn("mv: ", self.run_in("-u", "/usr:rx", "-u", ".:wc", rule, "sh", "-c", attempt).stderr)
            self.assertKept(self.run_in("-u", ".:wc", rule, "cat", "in/secret"))

    def test_other_links_and_renames_go_on(self):
        self.mkdir("project/cache")
        script = "ln -s a b; mv b cache/c; rm -r cache; mkdir new; mv new cache; ls"
        self.assertRan(self.run_in("-u", "/usr:rx", "-u", ".:rwc", "-u", "cache:rwc", "sh", "-ec", script), "cache\n")

    def test_nor_beneath_a_capability(self):
        self.mkdir("project/in")
        calls = [("unlinkat", 3, "in", 0x200), ("symlinkat", self.home, 3, "other"), ("symlinkat", self.home, 3, "in")]
        self.assertOutcome(["-c", "--dir", "3=.:rwc", "--dir", "4=in:r"], calls, "EACCES", cwd=self.project)

    def test_a_link_that_was_there_works_with_one_warning(self):
        self.symlink("project/cache", self.home)
        result = self.run_in("-u", ".:rwc", "-u", "cache:r", "-u", "cache/key:r", "cat", "cache/key")
        self.assertEqual(result.stdout, SECRET)
        self.assertRegex(result.stderr, rf"\Asandbox-run: warning: {self.project}/cache is a link .* {self.home}\n\Z")
        self.assertRan(self.run_in("-u", ".:r", "-u", "cache:r", "cat", "cache/key"), SECRET)
        self.assertOutcome(["-q", "-u", ".:rwc", "-u", "cache:r"], ("unlinkat", CWD, "cache", 0), "EBUSY",
                           cwd=self.project)

    def test_a_link_cannot_turn_hide_or_readonly_into_a_grant(self):
        self.symlink("project/.git", self.home)
        for option in ("--hide", "--readonly"):
            self.assertOutcome(["-u", ".:rwc", option, ".git"], ("openat", CWD, self.key, 0), "ENOENT", "EACCES",
                               cwd=self.project)


@each_mode
class NarrowerRules(Case):
    def test_a_capability_does_not_lead_round_a_hide(self):
        self.write("in/file", "")
        self.write(".env", SECRET)
        turned = b"/proc/self/fd/3/../.env\0"
        calls = [("flip", b"in/file".ljust(len(turned), b"\0"), turned, len(turned)), ("repeat", 3000)]
        calls += [("openat", CWD, "@", 0), ("sendfile", 2, "%2", 0, 99), ("close", "%2")]
        self.assertIn("ok", self.probe(["-c", "--dir", "3=in:r", "-u", ".:r", "-u", ".env:"], calls))

    def test_a_private_tmp_has_the_letters_of_its_rule(self):
        script = f"cp {PROBE} ${{TMPDIR-/tmp}}/p; ${{TMPDIR-/tmp}}/p getpid"
        self.assertRan(self.sandbox("-u", "/:rx", "--private-tmp", "sh", "-c", script), "ok\n")
        self.assertEqual(self.sandbox("-u", "/:rx", "--private-tmp", "-u", "/tmp:rwc", "sh", "-c", script).returncode,
                         126)

    def test_an_inherited_directory_does_not_lead_round_a_private_one(self):
        self.write("shared/theirs")
        fd = self.open(".")
        for veil in ([], ["-u", "/:rx"]):
            self.assertOutcome(veil or ["--clear-env"], ("openat", fd, "shared/theirs", 0), "ok", pass_fds=[fd])
            self.assertOutcome([*veil, "--private-dir", "shared"], ("openat", fd, "shared/theirs", 0), "ENOENT",
                               pass_fds=[fd])

    def test_a_file_that_is_handed_over_for_writing_cannot_be_read(self):
        self.write("logs/app.log")
        fd = self.open("logs/app.log", O_WRONLY | os.O_APPEND)
        calls = [("openat", CWD, f"/dev/fd/{fd}", O_RDONLY), ("openat", CWD, f"/dev/fd/{fd}", O_WRONLY),
                 ("write", fd, "x", 1)]
        for letters in ("rwc", "rwxc"):
            self.assertEqual(self.probe(["-u", f".:{letters}", "-u", "logs:"], calls, pass_fds=[fd]),
                             ["EACCES", "ok", "ok"])
            for private in ([], ["--private-dir", "logs"]):
                self.assertOutcome(["-u", f".:{letters}", "-u", "logs:", *private],
                                   ("openat", CWD, f"/dev/fd/{fd}", os.O_RDWR), "EACCES", "ENOENT", pass_fds=[fd])

    def test_the_wrong_type_gives_the_kernels_error(self):
        self.write("shown/file")
        self.write("shown/hidden")
        calls = [("openat", CWD, name, O_WRONLY) for name in ("shown", "shown/file/below", "shown/hidden/below")]
        self.assertEqual(self.probe(["-u", "shown/file:r", "--private-tmp"], calls), ["EISDIR", "ENOTDIR", "ENOENT"])

    def test_nor_for_a_script_that_cannot_be_read(self):
        tool = self.write("work/tool", Path(shutil.which("echo")).read_bytes(), 0o755)
        self.write("work/script", f"#!{tool} ran\n", 0o111)
        policy = ["-u", "/usr:rx", "-u", "work:rx"]
        self.assertRan(self.sandbox(*policy, "env", "work/script"), "ran work/script\n")
        self.assertEqual(self.sandbox(*policy, "--hide", "work/tool", "env", "work/script").stdout, "")

    def test_a_fifo_in_a_read_only_directory(self):
        for top in ("ro", "rw"):
            self.mkdir(top)
            self.assertRan(self.bare("mkfifo", f"{top}/fifo"))
            self.open(f"{top}/fifo", os.O_RDWR)
        for narrowing in (["-u", "ro:r"], ["--readonly", "ro"]):
            self.assertOutcome(["-u", ".:rwc", *narrowing], ("openat", CWD, "rw/fifo", O_WRONLY), "ok")
            self.assertOutcome(["-u", ".:rwc", *narrowing], ("openat", CWD, "ro/fifo", O_WRONLY), "EACCES", "EROFS")

    def test_extended_attributes_and_watches_need_r(self):
        self.write("drop/file")
        for letters, outcome in (("r", "ok"), ("w", "EACCES")):
            for calls in ([("listxattr", "drop/file", BUFFER, 99)],
                          [("inotify_init1", 0), ("inotify_add_watch", "%0", "drop", 2)]):
                self.assertOutcome(["-u", f"drop:{letters}"], calls, outcome)

    def test_a_socket_in_a_private_directory_stays_under_its_rule(self):
        server = self.listener(self.mkdir("shared/run") / "socket")
        policy = ["--private-dir", "shared", "-u", "shared/run/socket:r"]
        outcomes = self.probe(policy,
                              [*connecting("shared/run/socket"), ("renameat2", CWD, "shared/run", CWD, "shared/x", 0)])
        self.assertNotIn("ok", outcomes[1:])
        self.assertUnreached(server)


@each_user
class SecondName(Case):
    def test_a_bind_mount_of_the_checkout(self):
        self.need_namespaces()
        for name in ("repo/.git/config", "repo/.env", "repo/file"):
            self.write(name)
        self.mkdir("mnt/again")
        calls = [("openat", CWD, f"mnt/again/{name}", os.O_RDWR) for name in ("file", ".git/config")]
        calls += [("mkdirat", CWD, "mnt/again/.git/hooks", 0o700), ("openat", CWD, "mnt/again/.env", 0)]
        mounted = ["unshare", "-m" if self.is_root else "-Urm", "sh", "-c", 'mount --bind repo mnt/again && exec "$@"',
                   "-"]
        for view, refused in (("require", "EROFS"), ("off", "EACCES")):
            policy = ["--view", view, "-u", "repo:rwc", "-u", "mnt:rwc", "-u", "repo/.git:r", "--hide", "repo/.env"]
            result = self.bare(*mounted, SANDBOX, *policy, PROBE, *probe_words(calls))
            self.assertRan(result, f"ok\n{refused}\n{refused}\nENOENT\n")


class ErrorPaths(Case):
    def test_root_without_sys_admin_keeps_its_power_over_files(self):
        self.need_root()
        self.need_program("setpriv")
        os.chown(self.write("theirs", mode=0o600), 1, 1)
        limited = ["setpriv", "--bounding-set", "-sys_admin", SANDBOX, "-u", ".:rw"]
        for more in ([], ["--private-tmp"], ["--hide", "x"], ["--net", "loopback"]):
            self.assertRan(self.bare(*limited, *more, "cat", "theirs"), "data\n")
        self.assertRefused(self.bare(*limited, "--view", "require", "true"), "would lose its capabilities")

    def test_a_directory_that_cannot_be_looked_at_is_not_taken_for_the_original(self):
        self.uid = 65534 if self.is_root else None
        self.own(self.dir)
        self.write("a/work/file")
        other = self.write("other/file")
        fd = self.open("other")
        calls = [("getpid",), ("read", 0, BUFFER, 1), ("fchmodat", fd, "file", 0o600)]
        words = [SANDBOX, "--view", "off", "-u", ".:rw", PROBE, *probe_words(calls)]
        process = self.start(*words, cwd=self.dir / "a/work", stdin=-1, pass_fds=[fd])
        process.stdout.readline()
        (self.dir / "a/work").rename(self.dir / "a/old")
        other.parent.rename(self.dir / "a/work")
        (self.dir / "a").chmod(0)
        self.assertEqual(process.communicate("x")[0].split()[1], "ENOENT")

    def test_a_timeout_ends_a_process_that_keeps_moving(self):
        source = ("#include <unistd.h>\n"
                  "int main(void) { for (int i = 0; i < 200000; i++) if (fork()) _exit(0); return 0; }")
        program = self.compile("hop",
                               "#include <signal.h>\n" + source.replace("{ for", "{ signal(SIGTERM, SIG_IGN); for"))
        result = self.sandbox("--timeout", "100ms", "sh", "-c", f"({program}; sleep 9) & sleep 9")
        self.assertEqual(result.returncode, 124)

    def test_learning_allows_no_namespaces(self):
        calls = [("unshare", 0x10000000), ("clone", 0x10000000 | 0x200, 0, 0, 0, 0), ("setns", -1, 0)]
        self.assertEqual(self.probe(["-q", "--learn", "/dev/null"], calls), ["EPERM"] * 3)
