"""--learn: the run repeats under its profile, and what it did not do is refused."""

import fcntl
import os
import platform
import re
import shutil
import signal
import subprocess
from socket import AF_INET, SOCK_STREAM

from harness import CWD, PROBE, PYTHON, SANDBOX, Case, each_mode, each_user, probe_words, wait_until
from test_network import serve_http, to
from test_programs import write_project

GIT = "git -c user.name=Test -c user.email=test@example.org"
# The programs that are needed, and a command. A string is given to sh.
COMMANDS = [
    ("cat", ["cat", "data/a"]),
    ("ls", ["ls", "-l", "--time-style=+", "data/link"]),
    ("cp", ["cp", "-p", "data/a", "copy"]),
    ("mv", ["mv", "data/a", "data/sub/moved"]),
    ("rm", ["rm", "-r", "data/sub"]),
    ("mkdir", ["mkdir", "-p", "x/y/z"]),
    ("sort", ["sort", "-o", "sorted", "data/a"]),
    ("sed", ["sed", "-i", "s/a/b/", "data/a"]),
    ("id", ["id", "-un"]),
    ("find", ["find", "data", "-name", "b"]),
    ("gzip", ["gzip", "data/a"]),
    ("busybox", ["busybox", "wc", "data/link"]),
    ("awk", "cat data/a | awk '{ print NF }' | sort -u >out; wc -l <out"),
    ("mktemp", 'f=$(mktemp); echo 1 >"$f"; cat "$f"; rm "$f"'),
    ("ln", "ln -s data/a alias && cat alias && chmod 600 data/a"),
    ("sh", "./data/script"),
    ("cat", "cd data/sub && cat ../a /proc/self/comm"),
    ("tar", "tar czf all.tgz data && mkdir out && tar xzf all.tgz -C out"),
    ("git", f"git init -q -b main && git add data && {GIT} commit -qm Add && git ls-files && rm -rf .git"),
    ("cc", ["cc", "-o", "hello", "main.c", "greet.c"]),
    ("make cc", ["make", "-sj2", "test"]),
    (
        "python3",
        [
            PYTHON,
            "-Bc",
            "import json, os, tempfile\n"
            "with tempfile.TemporaryDirectory() as d: print(json.dumps(open('data/a').read()))",
        ],
    ),
    ("node", ["node", "-e", "fs.writeFileSync('out', fs.readFileSync('data/a')); console.log(1)"]),
    ("python3", [PYTHON, "-IBSc", "import tempfile; tempfile.TemporaryFile()"]),
    ("python3", [PYTHON, "-IBSc", "import os; os.write(os.openpty()[1], b'x')"]),
    ("mkdir", "mkdir -p /tmp && test -d ../secret && cd && pwd"),
    ("perl", ["perl", "-MPOSIX", "-ne", "print floor(1.5), $_", "data/a"]),
    ("mv", ["mv", "data/link", "data/sub/renamed"]),
    ("touch", "cat data/link; touch -h data/link; chown -h $(id -u) data/link"),
    ("rm", ["rm", "data/link"]),
    ("rm", ["rm", "-r", "data"]),
    ("ls", "ls -ld . .. ../secret >/dev/null"),
    ("ln", "ln -sfn sub data/link && cat data/link/b"),
    ("ls", "ls -ld --time-style=+ data/link data/up; readlink data/up"),
    ("tar", "du -s data; tar cf all.tar data; rm data/out"),
    ("sqlite3", ["sqlite3", "db", "create table t(a); insert into t values (1); select * from t"]),
]


class LearnCase(Case):
    def setUp(self):
        super().setUp()
        self.secret = self.write("secret/key")
        self.profile = self.dir / "learnt.profile"
        self.work = self.mkdir("work")

    def lay_out(self):
        shutil.rmtree(self.work)
        self.mkdir("work")
        top, self.dir = self.dir, self.work
        write_project(self)
        self.write("data/a", "b a\na\n")
        self.write("data/sub/b")
        self.write("data/script", "#!/usr/bin/env sh\nhead -n1 data/a\n", 0o755)
        self.symlink("data/link", "a")
        self.symlink("data/out", self.secret)
        self.symlink("data/up", self.secret.parent)
        self.dir = top

    def outcome(self, *words):
        self.lay_out()
        result = self.bare(*words, cwd=self.work)
        return result.returncode, result.stdout, result.stderr, sorted(self.work.rglob("*"))

    def learn_and_replay(self, *command):
        learnt = self.outcome(SANDBOX, "-q", "--learn", self.profile, "--", *command)
        self.assertEqual(learnt[0], 0, learnt)
        self.assertEqual(
            self.outcome(*self.launcher(), "--profile", self.profile, "--", *command), learnt, self.profile.read_text()
        )

    def rules(self):
        return [line.split(" ", 1)[1] for line in self.profile.read_text().splitlines() if line.startswith("unveil")]


class Commands(LearnCase):
    def check(self, programs, command):
        self.need_program(*programs.split())
        self.learn_and_replay(*(["sh", "-c", command] if isinstance(command, str) else command))
        policy, call = ["--profile", self.profile, "-p", "error"], ("openat", CWD, self.secret, 0)
        self.assertOutcome(policy, call, "ENOENT", "EACCES", "ENOSYS", cwd=self.work)


for index, row in enumerate(COMMANDS):
    setattr(Commands, f"test_{index:02}_{row[0].split()[0]}", lambda self, row=row: self.check(*row))
Commands = each_mode(Commands)


@each_user
class Profiles(LearnCase):
    def test_it_says_that_it_runs_unconfined_and_keeps_the_status(self):
        result = self.sandbox("--learn", self.profile, "sh", "-c", "exit 3")
        self.assertEqual(result.returncode, 3)
        self.assertIn("unconfined", result.stderr)
        self.assertIn("pledge stdio\n", self.profile.read_text())

    def test_a_file_that_cannot_be_written_runs_nothing(self):
        self.assertRefused(self.sandbox("--learn", "missing/profile", "echo", "ran"), "missing/profile")

    def test_a_compile_is_short_and_explained(self):
        self.need_program("cc")
        self.learn_and_replay("cc", "-o", "hello", "main.c", "greet.c")
        text = self.profile.read_text()
        self.assertLessEqual(len(text.splitlines()), 30, text)
        self.assertRegex(text, r"# exec: cc called execve on ")
        self.assertIn("/tmp:rwc", self.rules())
        self.assertNotIn("libc.so.6", text)

    def test_many_files_fold_but_home_does_not(self):
        crowd = [self.write(f"crowd/{index}") for index in range(20)]
        at_home = [self.write(f"file{index}") for index in range(20)]
        self.learn_and_replay("cat", *crowd, *at_home)
        self.assertEqual(set(self.rules()), {"~/crowd:r", *(f"~/{path.name}:r" for path in at_home)})

    def test_a_listed_home_is_pointed_out_and_can_be_removed(self):
        self.env["HOME"] = str(self.work)
        command = ["sh", "-c", "echo * >/dev/null; echo 1 >>data/a; cat main.c"]
        self.learn_and_replay(*command)
        text, rule = self.profile.read_text(), "unveil ~:r\n"
        self.assertRegex(text, "# The run opened or listed this.*\n" + re.escape(rule))
        self.profile.write_text(text.replace(rule, ""))
        self.assertRan(self.sandbox("--profile", self.profile, *command, cwd=self.work))

    def test_listing_home_through_a_plain_open_is_seen(self):
        self.env["HOME"] = str(self.work)
        self.learn_and_replay(PYTHON, "-IBSc", "import os; print(sorted(os.listdir(os.open('.', 0))))")

    def test_work_in_the_home_directory_does_not_open_it(self):
        self.env["HOME"] = str(self.work)
        for command in (
            "cp main.c README",
            "cp main.c report2024.txt",
            "gzip -k main.c",
            "mv data/a .",
            "ls -ld / . >/dev/null",
            "{ true <.; } 2>/dev/null; true",
            "mkdir out; echo 1 >out/f",
        ):
            self.learn_and_replay("sh", "-c", command)
            self.assertOutcome(
                ["--profile", self.profile, "-p", "rpath"],
                ("openat", CWD, self.work / "greet.c", 0),
                "ENOENT",
                "EACCES",
            )

    def test_a_refused_call_grants_nothing(self):
        if self.is_root:
            self.skipTest("root is not refused")
        self.assertEqual(self.sandbox("--learn", self.profile, "mkdir", "/sandbox-run-test-1234").returncode, 1)
        self.assertEqual(self.rules(), ["/dev/zero:r"])

    def test_a_daemon_is_followed_to_its_end(self):
        self.assertRan(self.bare("mkfifo", "gate"))
        self.assertIn(
            "again", self.sandbox("--learn", self.profile, "sh", "-c", "(exec >&- 2>&-; cat gate >late) &").stderr
        )
        (self.dir / "gate").write_text("open")
        wait_until(lambda: "~/gate:r" in self.rules(), "the profile is written again")

    def test_no_file_name_can_smuggle_a_line(self):
        names = [self.write(name) for name in ("a\nunveil .:rwc\n", "${HOME}", "$HOME\r", "b\udcff :r ")]
        self.learn_and_replay("cat", *names)
        self.assertEqual(len(self.rules()), len(names))
        self.assertOutcome(["--profile", self.profile], ("openat", CWD, self.secret, 0), "ENOENT", "EACCES")

    def test_nor_be_read_as_another_once_the_file_is_gone(self):
        names = [self.write(name) for name in ('"secret"', "\u201csecret\u201d", "secret ", "secret:r #x")]
        for name in names:
            self.learn_and_replay("cat", name)
            name.unlink()
            self.assertRefused(self.sandbox("--profile", self.profile, "true"), "No such file")

    def test_links_that_the_run_passed_are_there_again(self):
        self.write("real/deep/file")
        self.symlink("first", "links/second")
        self.symlink("links/second", "../real")
        self.learn_and_replay("cat", self.dir / "first/deep/file")
        self.assertEqual(self.rules(), ["~/first/deep/file:r"])

    def test_endpoints(self):
        self.need_program("curl")
        port, neighbour = serve_http(self), self.listener()
        self.learn_and_replay("curl", "-s", f"http://127.0.0.1:{port}/")
        self.assertIn(f"connect 127.0.0.1:{port}\n", self.profile.read_text())
        self.assertOutcome(
            ["-q", "--profile", self.profile],
            [("socket", AF_INET, SOCK_STREAM, 0), ("connect", "%0", *to(neighbour))],
            "EACCES",
        )

    def test_a_server_on_a_port_of_the_kernels_choice(self):
        self.learn_and_replay(
            PYTHON,
            "-IBSc",
            "import socket as s; a = s.create_server(('127.0.0.1', 0)); s.socket().connect(a.getsockname())",
        )

    def test_datagrams_to_a_port_of_the_kernels_choice(self):
        script = "import socket; s = socket.socket(2, 2); s.bind(('127.0.0.1', 0)); s.sendto(b'x', s.getsockname())"
        self.learn_and_replay(PYTHON, "-IBSc", script)

    def test_a_static_program(self):
        self.learn_and_replay(PROBE, *probe_words([("openat", CWD, "data/a", 0), ("flock", "%0", 1)]))
        self.assertIn("pledge stdio rpath flock\n", self.profile.read_text())
        self.assertEqual(self.rules(), ["${PWD}/data/a:r"])

    def test_it_works_in_a_second_checkout(self):
        self.env["HOME"] = str(self.mkdir("home"))
        self.write("home/.tool/settings")
        command = ["sh", "-c", "test -d ../home/.tool && cat data/a ~/.tool/settings >out"]
        self.learn_and_replay(*command)
        self.assertNotRegex("\n".join(self.rules()), rf"{self.dir}|\.\.")
        self.work.rename(self.dir / "second")
        self.assertRan(self.sandbox("--profile", self.profile, *command, cwd=self.dir / "second"))

    def test_a_directory_that_is_only_looked_at_stays_closed(self):
        self.learn_and_replay("sh", "-c", "test -d ../secret")
        self.assertEqual(self.rules(), ["~/secret:+"])

    def test_each_wide_grant_is_warned_of(self):
        self.write(".ssh/id")
        for command, warning in (
            (["sed", "-i", "s/a/b/", self.write("note")], f"Wide grant: {self.dir}:rwc .*/.ssh"),
            ([PROBE, *probe_words([("openat", CWD, "sedwordly", os.O_RDWR | os.O_CREAT | os.O_EXCL, 0o600),
                                   ("unlinkat", CWD, "sedwordly", 0)])], f"Wide grant: {self.dir}:r?wc "),
            (["ls", "/etc"], "Wide grant: /etc:r "),
            (["cat", ".ssh/id"], "The profile grants .*/id:r, which is a well-known secret"),
        ):
            self.assertRegex(self.sandbox("--learn", self.profile, *command).stderr, f"warning: {warning}")
            self.assertRegex(self.profile.read_text(), f"# {warning}")
            self.assertNotIn("Temporary files", self.profile.read_text())
        self.assertNotIn("warning", self.sandbox("--learn", self.profile, "sed", "-i", "p", self.secret).stderr)

    def test_one_off_names_are_left_out(self):
        script = "echo x >/proc/self/task/$$/comm; echo x >data/out.$$"
        self.lay_out()
        self.assertRan(self.sandbox("-q", "--learn", self.profile, "sh", "-c", script, cwd=self.work))
        self.assertNotRegex("\n".join(self.rules()), r"\d")
        self.assertRan(self.sandbox("--profile", self.profile, "sh", "-c", script.split("; ")[1], cwd=self.work))

    def test_writing_it_twice_does_not_widen_it(self):
        """As a database does, a daemon makes files in many subdirectories, which folds them into their parent."""
        for index in range(10):
            self.mkdir(f"work/cluster/base{index}")
        self.assertRan(self.bare("mkfifo", "gate"))
        script = "for d in cluster/*; do echo >$d/file; done; (exec >&- 2>&-; read x <../gate) &"
        self.assertRan(self.sandbox("-q", "--learn", self.profile, "sh", "-c", script, cwd=self.work))
        (self.dir / "gate").write_text("open\n")
        wait_until(lambda: "~/gate:r" in self.rules(), "the profile is written again")
        self.assertEqual([rule for rule in self.rules() if "PWD" in rule], ["${PWD}/cluster:rwc"])

    def test_a_planted_link_is_replaced_and_not_followed(self):
        self.symlink(self.profile, self.secret)
        self.assertRan(self.sandbox("-q", "--learn", self.profile, "true"))
        self.assertEqual((self.secret.read_text(), self.profile.is_symlink()), ("data\n", False))
        self.assertRan(self.sandbox("-q", "--learn", "work/key", "sh", "-c", "mv work aside; ln -s secret work"))
        self.assertEqual(self.secret.read_text(), "data\n")

    def test_what_no_policy_allows_fails_with_a_warning(self):
        calls = [("setns", -1, 0), ("process_vm_readv", self.start("sleep", 60).pid, bytes(8) + b"\1" + bytes(7), 1)]
        calls[1] += (bytes(8) + b"\1" + bytes(7), 1, 0)
        self.assertEqual(self.probe(None, calls[:1]), ["EBADF"])
        self.assertEqual(self.probe(["-q", "--learn", self.profile], calls), ["EPERM", "EPERM"])
        self.assertIn("# The run called setns in a way that no promise allows.", self.profile.read_text())

    def test_nor_is_a_foreign_abi(self):
        if platform.machine() != "x86_64":
            self.skipTest("the test's call is one of i386")
        program = self.compile("i386", 'int main(void) { int n = 20; __asm__("int $0x80" : "+a"(n)); return n < 0; }')
        if self.bare(program).returncode != 0:
            self.skipTest("this kernel has no i386 calls")
        self.assertEqual(self.sandbox("--learn", self.profile, program).returncode, -signal.SIGSYS)


@each_mode
class BesideAPolicy(LearnCase):
    def learn(self, policy, *command):
        result = self.sandbox("-q", *policy, "--learn", self.profile, *command, cwd=self.work)
        self.assertRan(result)
        return [line for line in self.profile.read_text().splitlines() if line[:1] not in ("", "#")], result.stdout

    def test_only_what_the_policy_lacks_is_written(self):
        self.lay_out()
        for policy, lines in (
            (["-p", "stdio"], ["pledge rpath"]),
            (["-p", "stdio rpath", "-e", "stdio"], ["execpromises rpath"]),
            (["-u", "data:r"], ["unveil ~/secret/key:r"]),
            (["-p", "stdio rpath", "-u", "data:r", "-u", "../secret:r"], []),
            (["-p", "stdio", "-u", "data/a:w", "-u", "../secret:r"], ["pledge rpath", "unveil ${PWD}/data/a:rw+"]),
            (["--profile", "ci"], ["unveil ~/secret/key:r"]),
            (["-c", "-u", "data:r"], ["unveil ~/secret/key:r"]),
        ):
            command = ["cat", "data/a", self.secret]
            self.assertEqual(self.learn(policy, *command), (lines, "b a\na\ndata\n"), policy)
            self.assertRan(self.sandbox(*policy, "--profile", self.profile, *command, cwd=self.work))

    def test_the_other_options_apply(self):
        options = ["-p", "stdio", "--clear-env", "--env", "A=1", "--rlimit", "nofile=77"]
        self.assertEqual(self.learn(options, "sh", "-c", "echo $A$HOME; ulimit -n")[1], "1\n77\n")
        self.assertEqual(self.sandbox("-p", "", "--timeout", "50ms", "--learn", "p", "sleep", 60).returncode, 124)
        if self.view:
            self.assertEqual(self.learn(["-p", "stdio", "--private-tmp"], "ls", "-A", "/tmp")[1], "")

    def test_what_is_hidden_on_purpose_is_not_granted(self):
        self.assertEqual(self.learn(["-u", "..:r", "--hide", "../secret"], "cat", self.secret), ([], "data\n"))
        self.assertIn("on purpose", self.profile.read_text())

    def test_runs_add_up(self):
        self.lay_out()
        own, policy = "# Mine.\npledge stdio  # the least\nunveil /dev/zero:r", ["--profile", self.profile]
        self.write(self.profile, own, 0o640)
        commands = [
            ["cat", "data/a", "main.c"],
            ["sh", "-c", "echo >>main.c"],
            ["sed", "-i", "s/a/b/", "data/a"],
            [PYTHON, "-IBSc", f"import socket; socket.socket().connect({self.listener().getsockname()})"],
        ]
        for command in commands:
            before = self.profile.read_text(), self.profile.stat().st_ino
            self.learn(policy, *command)
            self.assertTrue(self.profile.read_text().startswith(before[0] + "\n"))
            self.assertNotEqual(self.profile.stat().st_ino, before[1])
        text = self.profile.read_text()
        for command in commands:
            self.assertRan(self.sandbox(*policy, *command, cwd=self.work))
            self.learn(policy, *command)
        self.assertEqual((self.profile.read_text(), self.profile.stat().st_mode & 0o777), (text, 0o640))
        self.assertOutcome(policy, ("openat", CWD, self.secret, os.O_RDONLY), "ENOENT", "EACCES", cwd=self.work)

    def test_changes_to_the_file_during_the_run_are_kept(self):
        self.lay_out()
        self.assertRan(self.bare("mkfifo", "gate"))
        policy = ["--profile", self.profile]
        for slow, quick in (
            ("read x <data/a", "echo >>data/a"),
            ("read x <data/a", "echo >data/sub/out.$$; echo >data/out.$$"),
            ("echo >data/out.$$", "read x <data/a"),
        ):
            self.write(self.profile, "pledge stdio\nunveil /dev/zero:r\n")
            words = ["-q", *policy, "--learn", self.profile, "sh", "-c", f"{slow}; read x <../gate"]
            first = self.start(*self.launcher(), *words, cwd=self.work)
            with open(self.dir / "gate", "w") as gate:
                self.learn(policy, "sh", "-c", quick)
                with open(self.profile, "a") as file:
                    file.write("# An edit.")
                before = self.profile.read_text()
                gate.write("open\n")
            self.assertEqual(first.wait(), 0)
            self.assertTrue(self.profile.read_text().startswith(before + "\n"))
            self.assertRan(self.sandbox(*policy, "sh", "-ec", f"{slow}; {quick}; echo >>data/a", cwd=self.work))

    def test_it_waits_for_the_lock_and_reads_what_the_holder_left(self):
        self.write(self.profile, "pledge stdio\n")
        with open(self.profile) as locked:
            fcntl.flock(locked, fcntl.LOCK_EX)
            run = self.start(*self.launcher(), "--profile", self.profile, "--learn", self.profile, "cat", self.secret)
            self.assertEqual(run.stdout.readline(), "data\n")
            with self.assertRaises(subprocess.TimeoutExpired):
                run.wait(0.1)
            self.write("next", "pledge stdio tty\n").rename(self.profile)
        self.assertEqual(run.wait(), 0)
        self.assertRegex(self.profile.read_text(), r"(?s)\Apledge stdio tty\n.*\npledge rpath\n")

    def test_a_second_writing_takes_the_place_of_the_first(self):
        self.assertRan(self.bare("mkfifo", "gate"))
        self.write(self.profile, "unveil /dev/zero:r\n")
        script = f"read x <{self.secret}; (exec >&- 2>&-; read x <../gate; read x <{self.write('late')}) &"
        self.learn(["--profile", self.profile], "sh", "-c", script)
        with open(self.profile, "a") as file:
            file.write("# An edit.\n")
        (self.dir / "gate").write_text("open\n")
        wait_until(lambda: "~/late:r" in self.rules(), "the profile is written again")
        self.assertEqual(self.rules().count("~/secret/key:r"), 1)
        self.assertIn("# An edit.\n", self.profile.read_text())

    def test_a_policy_that_only_closes_paths_gains_no_pledge_and_no_veil(self):
        for policy in (["--hide", ".env"], ["--readonly", "."], ["--private-tmp"]):
            self.assertEqual(self.learn(policy, "cat", self.secret)[0], [])
        self.assertIn("pledge stdio rpath", self.learn(["--log", "../log"], "cat", self.secret)[0])

    def test_a_capability_gains_letters_and_gives_none_to_names(self):
        self.write("work/out/old")
        policy = ["-c", "--dir", "3=out:r"]
        for calls, lines in (
            ([("openat", 3, "old", 0)], []),
            ([("openat", 3, "new", os.O_WRONLY | os.O_CREAT, 0o600)], ["dir 3=out:rwc+"]),
            ([("openat", 3, ".", os.O_DIRECTORY), ("openat", "%0", "old", os.O_WRONLY)], ["dir 3=out:rw+"]),
            ([("openat", CWD, "out/old", 0)], ["unveil ${PWD}/out/old:r"]),
        ):
            self.assertEqual(self.learn(policy, PROBE, *probe_words(calls))[0], lines)
            (self.work / "out/new").unlink(missing_ok=True)
            self.assertOutcome([*policy, "--profile", self.profile], calls, "ok", cwd=self.work)

    def test_a_directory_that_dots_leave_is_there_again(self):
        self.write("work/src/x")
        self.mkdir("work/build/deep")
        self.symlink("work/link", "build/../src/x")
        for path in ("build/../src/x", "build/deep/../../src/x", f"{self.work}/build/../src/x", "link"):
            for policy in ([], ["-u", "src:r"]):
                lines = self.learn(policy, "cat", path)[0]
                self.assertNotRegex("\n".join(lines), r"build\S*:r")
                self.assertRan(self.sandbox(*policy, "--profile", self.profile, "cat", path, cwd=self.work), "data\n")

    def test_what_a_private_directory_covers_is_learnt(self):
        policy = ["--private-dir", self.secret.parent, "-u", "/usr:rx"]
        result = self.sandbox(*policy, "--learn", self.profile, "cat", self.secret)
        self.assertTrue(result.returncode == 0 or f"warning: The run missed {self.secret}" in result.stderr)
        self.assertRan(self.sandbox(*policy, "--profile", self.profile, "cat", self.secret), "data\n")
