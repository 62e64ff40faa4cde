"""Real programs that each lack a path, a letter or a port work once what -v prints has been added, at most twice."""

import glob
import os
import shutil
import socket
import subprocess
from pathlib import Path

from harness import PYTHON, each_mode, wait_until
from test_network import serve_http
from test_programs import write_project
from test_refusals import VerboseCase

TOOLCHAIN = ["--profile", "toolchain", "-u", ".:rwxc"]
GIT = "git -c user.name=Test -c user.email=test@example.org"


@each_mode
class TwoRounds(VerboseCase):
    """The scratch folder is the home, and commands run in a checkout within it."""

    def setUp(self):
        super().setUp()
        self.checkout = self.mkdir("checkout")
        self.secret = self.write(".ssh/id")

    def _process_options(self, options):
        return super()._process_options({"cwd": self.checkout, **options})

    def prepare(self, script):
        result = self.bare("sh", "-ec", script)
        self.assertEqual(result.returncode, 0, result.stderr)

    def converges(self, policy, script, expected):
        story = []
        for _ in range(3):
            result = self.sandbox("-v", *policy, "sh", "-ec", script)
            story.append(result.stderr)
            if result.returncode == 0:
                break
            policy = [*policy, *self.cures(result)]
        self.assertEqual(result.returncode, 0, "\nThen:\n".join(story))
        self.assertIn(expected, result.stdout)
        self.assertGreater(len(story), 1, "the first policy lacked nothing")
        self.assertNotEqual(self.sandbox("-q", *policy, "cat", self.secret).stdout, "data\n")

    def test_a_virtual_environment(self):
        self.need_program("python3")
        self.prepare(f"{PYTHON} -m venv --without-pip ~/env")
        self.write(next(self.dir.glob("env/lib/*/site-packages")) / "greet/__init__.py", "print('hello')")
        self.converges(TOOLCHAIN, "~/env/bin/python -Bc 'import greet'", "hello")

    def test_npm(self):
        self.need_program("npm")
        self.write("library/package.json", '{"name": "library", "version": "1.0.0"}')
        self.write("library/index.js", "console.log('hello')")
        self.write("checkout/package.json", "{}")
        self.prepare("tar czf ~/library.tgz -C ~ library")
        script = "npm install --offline --no-audit --no-update-notifier ~/library.tgz; node -e 'require(\"library\")'"
        self.converges([*TOOLCHAIN, "-p", "error"], script, "hello")

    def test_cargo(self):
        rustup = shutil.which("rustup")
        found = rustup and subprocess.run([rustup, "which", "cargo"], capture_output=True, text=True).stdout.strip()
        if found and self.uid is None:
            self.env["PATH"] = f"{Path(found).parent}:{self.env['PATH']}"
        elif found and not shutil.which("cargo", path=self.env["PATH"]):
            self.skipTest("only the suite's own user has a Rust toolchain")
        else:
            self.need_program("cargo")
        manifest = '[package]\nname = "%s"\nversion = "0.1.0"\nedition = "2021"\n'
        self.write("greet/Cargo.toml", manifest % "greet")
        self.write("greet/src/lib.rs", 'pub fn greet() { println!("hello") }')
        self.write("checkout/Cargo.toml", manifest % "hello" + '[dependencies]\ngreet = { path = "../greet" }\n')
        self.write("checkout/src/main.rs", "fn main() { greet::greet() }")
        self.converges([*TOOLCHAIN, "-p", "unix"], "cargo run -q --offline", "hello")

    def test_git_in_a_worktree(self):
        self.need_program("git")
        self.prepare(f"cd; git init main; cd main; {GIT} commit -qm Start --allow-empty; git worktree add ~/checkout")
        self.write("checkout/file")
        self.converges(TOOLCHAIN, f"git add file; {GIT} commit -qm Add; git log --format=%s", "Add\nStart")

    def test_signing_through_ssh_agent(self):
        self.need_program("ssh-agent", "ssh-keygen")
        agent = self.env["SSH_AUTH_SOCK"] = str(self.mkdir("run") / "agent")
        self.start("ssh-agent", "-Da", agent)
        wait_until(lambda: os.path.exists(agent), "the agent listens")
        self.prepare("ssh-keygen -qt ed25519 -N '' -f ~/.ssh/key; ssh-add ~/.ssh/key; cp ~/.ssh/key.pub .")
        self.converges([*TOOLCHAIN, "-p", "unix"], "echo text | ssh-keygen -Y sign -n file -f key.pub", "SSH SIGNATURE")

    def test_postgresql(self):
        programs = glob.glob("/usr/lib/postgresql/*/bin")
        if self.is_root:
            self.skipTest("PostgreSQL refuses to run as root")
        if not programs:
            self.need_program("initdb")
        self.env["PATH"] = ":".join([*programs, self.env["PATH"]])
        self.prepare("initdb --no-sync -D ~/cluster")
        with socket.create_server(("127.0.0.1", 0)) as free:
            port = free.getsockname()[1]
        script = (
            f"trap 'pg_ctl -D ~/cluster -m fast stop' EXIT\n"
            f"pg_ctl -D ~/cluster -l log -o '-F -h 127.0.0.1 -p {port} -k \"\"' start\n"
            f"psql -h 127.0.0.1 -p {port} -Atc 'select 6 * 7' postgres"
        )
        policy = [*TOOLCHAIN, "-p", "inet unix ipc id", "--bind", port, "--connect", port]
        self.converges(policy, script, "42")

    def test_curl(self):
        self.need_program("curl")
        script = f"curl -sS -o ~/page -w '%{{http_code}}' http://127.0.0.1:{serve_http(self)}/"
        self.converges([*TOOLCHAIN, "-p", "inet", "--connect", "1"], script, "200")

    def test_a_node_server(self):
        self.need_program("node")
        with socket.create_server(("127.0.0.1", 0)) as free:
            port = free.getsockname()[1]
        server = f"net.createServer(c => c.end('hello')).listen({port}, '127.0.0.1', () => {{ %s }}).unref()"
        client = f"net.connect({port}, '127.0.0.1').pipe(process.stdout)"
        self.converges([*TOOLCHAIN, "-p", "inet", "--bind", "1"], f'node -e "{server % client}"', "hello")

    def test_sqlite(self):
        self.need_program("sqlite3")
        self.prepare("mkdir ~/state; sqlite3 ~/state/db 'create table t(a)'")
        script = "sqlite3 ~/state/db 'insert into t values (7); select a from t'"
        self.converges([*TOOLCHAIN, "-u", "../state:r"], script, "7")

    def test_make_with_headers_elsewhere(self):
        self.need_program("cc", "make")
        top, self.dir = self.dir, self.checkout
        write_project(self)
        self.dir = top
        self.write("sdk/include/settings.h", "")
        script = "make -s CFLAGS=\"-include $HOME/sdk/include/settings.h\"; ./hello"
        self.converges(TOOLCHAIN, script, "hello")

    def test_go_with_its_cache(self):
        self.need_program("go")
        self.write("checkout/go.mod", "module hello\n")
        self.write("checkout/main.go", 'package main\nfunc main() { println("hello") }\n')
        self.mkdir(".cache")
        self.converges(TOOLCHAIN, "go list", "hello")

    def test_sed_in_place(self):
        self.write("notes/plan", "old\n")
        self.converges(TOOLCHAIN, "sed -i s/old/new/ ~/notes/plan; cat ~/notes/plan", "new")

    def test_copying_to_a_directory_elsewhere(self):
        self.write("checkout/report")
        self.mkdir("prefix")
        self.converges(TOOLCHAIN, "cp report ~/prefix; cat ~/prefix/report", "data")
