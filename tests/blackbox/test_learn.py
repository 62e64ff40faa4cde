"""--learn: the run repeats under its profile, and what it did not do is refused."""

import re
import shutil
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
        self.assertOutcome(
            ["--profile", self.profile, "-p", "error"], ("openat", CWD, self.secret, 0), "ENOENT", "EACCES", "ENOSYS"
        )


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
        self.assertEqual(set(self.rules()), {f"{path}:r" for path in (self.dir / "crowd", *at_home)})

    def test_a_listed_home_is_pointed_out_and_can_be_removed(self):
        self.env["HOME"] = str(self.work)
        command = ["sh", "-c", "echo * >/dev/null; echo 1 >>data/a; cat main.c"]
        self.learn_and_replay(*command)
        text, rule = self.profile.read_text(), f"unveil {self.work}:r\n"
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
        wait_until(lambda: f"{self.dir}/gate:r" in self.rules(), "the profile is written again")

    def test_no_file_name_can_smuggle_a_line(self):
        names = [self.write(name) for name in ("a\nunveil .:rwc\n", "${HOME}", "$HOME\r", "b\udcff :r ")]
        self.learn_and_replay("cat", *names)
        self.assertEqual(len(self.rules()), len(names))
        self.assertOutcome(["--profile", self.profile], ("openat", CWD, self.secret, 0), "ENOENT", "EACCES")

    def test_links_that_the_run_passed_are_there_again(self):
        self.write("real/deep/file")
        self.symlink("first", "links/second")
        self.symlink("links/second", "../real")
        self.learn_and_replay("cat", self.dir / "first/deep/file")
        self.assertEqual(self.rules(), [f"{self.dir}/first/deep/file:r"])

    def test_endpoints(self):
        self.need_program("curl")
        port, neighbour = serve_http(self), self.listener()
        self.learn_and_replay("curl", "-s", f"http://127.0.0.1:{port}/")
        self.assertIn(f"connect 127.0.0.1:{port}\n", self.profile.read_text())
        self.assertOutcome(
            ["--profile", self.profile],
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
        self.assertEqual(self.rules(), [f"{self.work}/data/a:r"])
