"""A rule follows its name, and --hide and --readonly hold for names that are yet to come."""

import os
import resource
import stat
import struct
from os import O_CREAT, O_RDONLY, O_RDWR, O_WRONLY
from pathlib import Path

from harness import CWD, PROBE, SANDBOX, Case, each_mode, each_user, unix_address, wait_until, with_length

TOOLS = ["-u", "/usr:rx", "-u", "/etc:r"]


class Running(Case):
    """A shell that stays confined while the test changes files from outside."""

    def shell(self, *policy):
        self.process = self.start(*self.launcher(), *policy, "sh", stdin=-1)
        self.ask(":")

    def ask(self, command):
        print(f"({command}) 2>/dev/null || echo failed; echo; echo END", file=self.process.stdin, flush=True)
        return "".join(iter(lambda: self.process.stdout.readline() or "END\n", "END\n")).strip()

    def expect(self, command, answer):
        """A mount is renewed a moment after the change. The monitor's own answers are exact."""
        if self.view:
            wait_until(lambda: self.ask(command) == answer, f"{command} gives {answer}")
        self.assertEqual(self.ask(command), answer, command)

    def replace(self, name, content):
        self.write("draft", content).rename(self.dir / name)


@each_mode
class Replaced(Running):
    def test_a_hidden_file_stays_hidden(self):
        for hide in (["-u", ".env:"], ["--hide", ".env"], ["--hide", ".e*"]):
            self.write(".env")
            self.shell(*TOOLS, "-u", ".:rwxc", *hide)
            for turn in range(3):
                self.replace(".env", "secret")
                self.expect("cat .env", "failed")
            (self.dir / ".env").unlink()
            self.assertEqual(self.ask("echo >.env"), "failed")

    def test_also_if_the_command_had_closed_the_way_to_it(self):
        self.write("a/sub/.env")
        inside = self.open("a/sub")
        self.shell(*TOOLS, "-u", ".:rwc", "--hide", "a/sub/.env")
        self.write("a/sub/draft", "secret")
        self.ask("chmod 444 a")
        os.rename("draft", ".env", src_dir_fd=inside, dst_dir_fd=inside)
        self.ask("sleep 0.2; chmod 755 a")
        self.expect("cat a/sub/.env", "failed")

    def test_a_read_only_file_stays_so(self):
        self.write(".git/config")
        self.shell(*TOOLS, "-u", ".:rwc", "-u", ".git/config:r")
        self.replace(".git/config", "new")
        self.assertEqual(self.ask("echo x >>.git/config; rm -f .git/config; cat .git/config"), "new")
        self.expect("chmod 600 .git/config", "failed")
        (self.dir / ".git").rename(self.dir / "old")
        self.write(".git/config", "newer")
        self.assertEqual(self.ask("echo x >>.git/config; cat .git/config"), "newer")
        self.expect("chmod 600 .git/config", "failed")

    def test_a_granted_file_is_the_new_one(self):
        self.write("etc/neighbour")
        self.write("etc/drop")
        for others in ([], ["-u", "etc/drop:w"]):
            self.write("etc/config", "old")
            self.shell(*TOOLS, "-u", "etc/config:r", *others)
            for content in ("new", "and newer"):
                self.replace("etc/config", content)
                self.expect("cat etc/config; stat -c %s etc/config", f"{content}{len(content)}")
            self.assertEqual(self.ask("cat etc/neighbour || cat etc/drop || echo >etc/config"), "failed")
            (self.dir / "etc/config").unlink()
            self.expect("cat etc/config", "failed")
            self.symlink("etc/config", "neighbour")
            self.assertEqual(self.ask("cat etc/config"), "failed")
            (self.dir / "etc/config").unlink()

    def test_a_rotated_log(self):
        for others in ([], ["-u", "logs:r"]):
            self.write("logs/app.log", "")
            self.shell(*TOOLS, "-u", "logs/app.log:w", *others)
            self.ask("echo 1 >>logs/app.log")
            (self.dir / "logs/app.log").rename(self.dir / "logs/app.log.1")
            self.write("logs/app.log", "")
            self.assertEqual(self.ask("echo 2 >>logs/app.log"), "")
            self.assertEqual([(self.dir / "logs" / name).read_text() for name in ("app.log.1", "app.log")],
                             ["1\n", "2\n"])

    def test_what_appears_from_outside_is_covered(self):
        self.shell(*TOOLS, "-u", ".:rwxc", "--hide", "*.pem", "--hide", "a/b/key", "--readonly", "vendor")
        for name in ("new.pem", "dir.pem/inner", "a/b/key", "vendor/file", "a/b/other"):
            self.write(name)
        for command in ("cat new.pem", "cat dir.pem/inner", "cat a/b/key", "echo >vendor/file",
                        "chmod 600 vendor/file"):
            self.expect(command, "failed")
        self.assertEqual(self.ask("cat vendor/file a/b/other"), "data\ndata")


@each_user
class Resolver(Running):
    def test_resolv_conf_is_followed(self):
        self.need_namespaces()
        self.write("etc/resolv.conf", "old\n")
        mounted = ["unshare", "-m" if self.is_root else "-Urm", "sh", "-c", 'mount --bind etc /etc && exec "$@"', "-"]
        for self.view, veil in ((True, ["-u", "/usr:rx"]), (False, ["-u", "/usr:rx"]), (None, [])):
            for promises in ("stdio dns proc", "stdio dns proc rpath"):
                self.process = self.start(*mounted, *self.launcher(), *veil, "-p", promises, "sh", stdin=-1)
                self.ask(":")
                self.replace("etc/resolv.conf", f"{promises}\n")
                self.expect("read -r line </etc/resolv.conf && echo $line", promises)
                self.replace("etc/resolv.conf", "old\n")


@each_mode
class HideAndReadonly(Case):
    def setUp(self):
        super().setUp()
        for name in (".env", ".env.local", "a.pem", "sub/b.pem", ".git/config", "file"):
            self.write(name)

    def test_all_else_stays_open(self):
        names = (".env", ".env.local", "a.pem", "sub/b.pem", "file", "/etc/passwd", ".git/config")
        calls = [("openat", CWD, name, O_RDONLY) for name in names]
        policy = ["--hide", ".env*", "--hide", "*.pem", "--readonly", ".git"]
        self.assertEqual(self.probe(policy, calls), ["ENOENT"] * 3 + ["ok"] * 4)
        self.assertOutcome(policy, ("openat", CWD, ".git/config", O_WRONLY), "EACCES", "EROFS")
        self.assertRan(self.sandbox(*policy, "sh", "-ec", f"cp {PROBE} new; ./new getpid; rm new"), "ok\n")

    def test_a_missing_path_cannot_be_made(self):
        for option in ("--hide", "--readonly"):
            for spelled in ("later", "lat*"):
                for calls in (
                    [("openat", CWD, "later", O_WRONLY | O_CREAT, 0o600)],
                    [("mkdirat", CWD, "later", 0o700)],
                    [("mknodat", CWD, "later", stat.S_IFIFO | 0o600, 0)],
                    [("symlinkat", "file", CWD, "later")],
                    [("linkat", CWD, "file", CWD, "later", 0)],
                    [("renameat2", CWD, "sub", CWD, "later", 0)],
                    [("socket", 1, 1, 0), ("bind", "%0", *with_length(unix_address("later")))],
                ):
                    self.assertOutcome([option, spelled], calls, "ENOENT", "EACCES", "EROFS")
        self.assertOutcome(["--hide", "x/b.pem"], ("renameat2", CWD, "sub", CWD, "x", 0), "EACCES")
        self.assertOutcome(["--hide", "x/b.pem"], ("mkdirat", CWD, "x", 0o700), "ok")
        self.assertFalse((self.dir / "later").exists())

    def test_however_it_is_spelt(self):
        for hide in ("--unveil-try=.env/:", "--unveil-try=~/.env:", "--hide=./.env/.", "--hide=sub/../.env",
                     "--hide=~/.en[v]"):
            self.assertOutcome(["-u", ".:r", hide], ("openat", CWD, ".env", 0), "ENOENT")
        self.assertRefused(self.sandbox("--unveil-try=~someone/.env:", "true"), "~someone")
        for slip in ("--hide=.env:", "--readonly=.git:r", "--hide={.env,a.pem}", "--private-dir=missing"):
            self.assertRefused(self.sandbox(slip, "true"), slip.split("=")[1])
        self.assertRefused(self.sandbox("-c", "--hide", ".", "true", pass_fds=[self.open("sub")]), "cannot narrow")

    def test_they_only_take_away(self):
        for policy in (["-u", ".:rw", "--readonly", "."], ["--readonly", ".", "-u", ".:rw"]):
            self.assertOutcome(policy, ("openat", CWD, "file", O_RDONLY), "ok")
            self.assertOutcome(policy, ("openat", CWD, "file", O_RDWR), "EACCES", "EROFS")
        self.assertOutcome(["-u", "sub:r", "--readonly", ".git"], ("openat", CWD, ".git/config", 0), "ENOENT", "EACCES")
        self.assertRan(self.sandbox("-u", "sub:r", "--readonly", "/usr", "cat", "sub/b.pem"), "data\n")

    def test_a_hidden_name_is_not_listed(self):
        self.need_program("git")
        for index in range(1500):
            self.write(f"many/{index}.pem")
        policy = [*TOOLS, "-u", ".:rwc", "-u", ".env:", "--hide", "*.pem", "--hide", "many/*.pem", "--hide", ".git"]
        self.assertRan(self.sandbox(*policy, "sh", "-c", "ls -A . many"), ".:\n.env.local\nfile\nmany\nsub\n\nmany:\n")
        script = ("tar cf /dev/null .; du >/dev/null; ls -lAR >/dev/null; git init -q --bare repo; "
                  "git --git-dir=repo --work-tree=. add -A")
        self.assertRan(self.sandbox(*policy, "sh", "-ec", script))

    def test_the_monitor_keeps_no_file_open(self):
        code = (
            "import fcntl, os, subprocess\nprogram = open('/bin/true', 'rb').read()\nfor i in range(60):\n"
            "    fd = os.open(f'p{i}', os.O_WRONLY | os.O_CREAT); os.write(fd, program); os.close(fd)\n"
            "    subprocess.run(f'./p{i}')\n"
            "    for flags in (os.O_RDWR, os.O_RDONLY, os.O_RDONLY):\n"
            "        fd = os.open('file', flags); fcntl.flock(fd, fcntl.LOCK_EX | fcntl.LOCK_NB); os.close(fd)"
        )
        self.assertRan(self.sandbox("--hide", ".env", "python3", "-Ic", code))

    def test_a_tree_deeper_than_a_path_can_be(self):
        code = "import os\nfor i in range(25): os.mkdir('d' * 200); os.chdir('d' * 200); open('f', 'w').close()"
        self.assertRan(self.sandbox("--hide", ".env", "python3", "-Ic", code))
        self.assertRan(self.sandbox("--hide", ".env", "rm", "-r", "d" * 200))

    def test_it_is_no_violation_and_not_readable(self):
        self.assertOutcome(["-p", "stdio getpw", "--hide", "/etc/passwd"], ("openat", CWD, "/etc/passwd", 0), "ENOENT")
        self.assertEqual(self.sandbox("--hide", ".env", "sh", "-c", "test -r file && test -r .env").returncode, 1)

    def test_a_server_knows_its_socket_by_the_path_that_it_gave(self):
        code = ("import socket, os; s = socket.socket(1); p = os.path.abspath('sub/s'); s.bind(p); "
                "print(s.getsockname() == p)")
        self.assertRan(self.sandbox("--hide", ".env", "python3", "-Ic", code), "True\n")

    def test_a_directory_called_tilde_does_not_stand_in_for_the_home(self):
        self.write("key")
        self.write("sub/~/key")
        calls = [("openat", CWD, name, O_RDONLY) for name in ("../key", "~/key", "b.pem")]
        self.assertEqual(self.probe(["--hide=~/key"], calls, cwd=self.dir / "sub"), ["ENOENT", "ENOENT", "ok"])

    def test_a_list_of_paths_is_an_error(self):
        for paths in (".env,file", "missing,.env", "*.pem,*.key"):
            self.assertRefused(self.sandbox("--hide", paths, "true"), "one path")
        self.mkdir("sub,2")
        names = [f"--hide={name}" for name in ("one,name", "sub,2/missing", "*,v")]
        self.assertRan(self.sandbox(*names, "--log", "log:r", "true"))

    def test_a_programs_own_landlock_rules_still_hold(self):
        inner = [SANDBOX, "-u", "sub:rw"]
        calls = [("openat", CWD, name, O_RDWR) for name in ("sub/b.pem", "file")]
        self.assertEqual(self.probe(["--hide", ".env", *inner], calls), ["ok", "EACCES"])

    def test_it_cannot_shed_their_mark(self):
        lower = ("prlimit64", 0, resource.RLIMIT_RSS, struct.pack("QQ", 1 << 30, 1 << 30), 0)
        self.assertOutcome(["--hide", ".env"], lower, "ok")
        calls = [lower, ("openat", CWD, "sub/b.pem", O_RDWR), ("openat", CWD, "new", O_RDWR | O_CREAT, 0o600)]
        self.assertOutcome(["-u", "/:rx", "-u", "sub:rw", "-u", "new:rwc"], calls, "ok")
        (self.dir / "new").unlink()
        self.assertOutcome(["-u", "/:rx", "-u", "sub:rw", "-u", "new:rwc", SANDBOX, "-u", "sub:rw"], calls, "EACCES")


@each_mode
class MissingDirectory(Case):
    def test_all_beneath_it_works_once_it_is_made(self):
        self.write("cache/other")
        script = (
            f"mkdir -p {self.dir}/cache/tool/a; cd cache/tool; cp {PROBE} a/p; chmod 700 a/p; mv a/p p; ./p getpid; "
            "ls; stat -c %a . p; cd ..; test ! -r other || ! cat other 2>/dev/null"
        )
        for above in ([], ["-u", "cache:r", "-u", "cache/other:"]):
            result = self.sandbox(*TOOLS, "-u", f"{PROBE}:r", *above, "-u", "cache/tool:rwxc", "sh", "-ec", script,
                                  umask=0o027)
            self.assertRan(result, "ok\na\np\n750\n700\n")
            self.assertEqual(sorted(os.listdir(self.dir / "cache")), ["other", "tool"])
            self.remove_tree(self.dir / "cache/tool")

    def test_the_umask_holds_after_another_call_that_creates(self):
        calls = [("openat", CWD, "new", O_WRONLY | O_CREAT, 0o666), ("mkdirat", CWD, "tool", 0o777)]
        self.assertOutcome(["-u", "tool:rwxc", "-u", "new:rwc"], calls, "ok", umask=0o077)
        self.assertEqual(stat.S_IMODE((self.dir / "tool").stat().st_mode), 0o700)

    def test_nothing_is_left_if_it_is_not(self):
        self.assertRan(self.sandbox("-u", "tool:rwxc", "true"))
        wait_until(lambda: not os.listdir(self.dir), "the spare directory is gone")


@each_mode
class PrivateDirectories(Case):
    def test_its_own_entries_and_nobody_elses(self):
        name = f"/tmp/{self.dir.name}"
        theirs = Path(f"{name}.theirs")
        theirs.write_text("theirs")
        self.addCleanup(theirs.unlink)
        self.own(theirs)
        script = (
            f"mkdir {name}; echo 1 >{name}/a; mv {name} {name}.b; ln {name}.b/a {name}; cat {name}; chmod 0 {name}.b; "
            f"echo 2 >/dev/shm/{self.dir.name}; ls -A /tmp /dev/shm; "
            f"for try in cat rm 'chmod 600' 'ln -t {name}.b'; do ! $try {theirs} 2>/dev/null; done; "
            f"cp {PROBE} $HOME/p; ${{TMPDIR-/tmp}}/p getpid; echo $HOME"
        )
        for veil in ([], TOOLS + ["-u", f"{PROBE}:r"], ["-u", "/:rx"]):
            result = self.sandbox(*veil, "--private-tmp", "--env", "HOME=/tmp", "sh", "-ec", script)
            *lines, home = result.stdout.split()
            self.assertRan(result)
            self.assertEqual(lines,
                             ["1", "/dev/shm:", self.dir.name, "/tmp:", self.dir.name, f"{self.dir.name}.b", "ok"])
            self.assertEqual(list(Path("/tmp").glob(f"{self.dir.name}*")), [theirs])
            self.assertFalse(Path("/dev/shm", self.dir.name).exists() or (home != "/tmp" and Path(home).exists()))
        self.assertEqual(theirs.read_text(), "theirs")

    def test_all_goes_after_a_violation_a_timeout_or_a_daemon(self):
        name = Path("/tmp", self.dir.name)
        deep = "/".join("d" * 100)
        start = f'mkdir -p {name}/{deep}; echo "$TMPDIR"; '
        for policy, ending in (
            (["-p", "stdio rpath wpath cpath proc exec"], f"exec {PROBE} socket 2 1 0"),
            (["--timeout", "500ms"], "sleep 100"),
            ([], f"(sleep 0.2; touch {name}/late) &"),
        ):
            own = self.sandbox("--private-tmp", *policy, "sh", "-c", start + ending).stdout.strip()
            wait_until(lambda: not name.exists() and not (own and Path(own).exists()), "all is removed")


@each_mode
class Terminals(Case):
    def test_ptmx_brings_only_the_terminals_that_it_makes(self):
        master, slave = os.openpty()
        self.addCleanup(os.close, master)
        self.addCleanup(os.close, slave)
        self.own(os.ttyname(slave))
        code = (
            "import os\nm, s = os.openpty(); os.write(os.open(os.ttyname(s), os.O_RDWR), b'x'); print(os.read(m, 1))\n"
            "os.close(m); os.close(s); "
            f"print(os.access('{os.ttyname(slave)}', os.F_OK) and os.open('{os.ttyname(slave)}', 1))"
        )
        self.assertRegex(self.bare("python3", "-Ic", code).stdout, r"b'x'\n\d")
        result = self.sandbox("-u", "/dev/ptmx:rw", "python3", "-Ic", code)
        self.assertRegex(result.stdout, r"\Ab'x'\n(False\n)?\Z", result.stderr)
