"""Real programs give the same output under the promises that they plainly need."""

import os
import struct
from pathlib import Path

from harness import BUFFER, CWD, DYNAMIC_PROBE, EMPTY_PATH, PROBE, PYTHON, Case, each_mode, each_user

BUILD = "stdio rpath wpath cpath fattr proc exec"
SYSTEM = ["-u", "/usr:rx", "-u", "/etc:r"]
MAKEFILE = "hello: main.o greet.o\n\tcc -o $@ $^\ntest: hello\n\t./hello\n"


def write_project(case):
    case.write("main.c", "void greet(void);\nint main(void) { greet(); }\n")
    case.write("greet.c", '#include <stdio.h>\nvoid greet(void) { puts("hello"); }\n')
    case.write("Makefile", MAKEFILE)


@each_user
class UnderPledge(Case):
    def same(self, promises, *command, **options):
        self.need_program(command[0])
        expected = self.bare(*command, **options)
        self.assertTrue(expected.stdout)
        self.assertRan(self.sandbox("-p", promises, "--", *command, **options), expected.stdout)

    def test_filters(self):
        self.same("stdio", "sort", input="b\na\n" * 1000)
        self.same("stdio", "xz", "-T2", input="text")
        self.same("stdio", "jq", ".a", input='{"a": [1]}')
        self.same("stdio", "busybox", "sort", input="b\na\n")
        self.same("stdio", "bash", "-c", "echo $((6 * 7))")

    def test_readers(self):
        self.write("docs/a", "TODO\n")
        self.same("stdio rpath", "ls", "-l", "/usr", "docs")
        self.same("stdio rpath", "grep", "-r", "TODO", "docs")
        self.same("stdio rpath", "find", "docs", "-ls")
        self.same("stdio rpath", "busybox", "ls", "-l")
        self.same("stdio getpw", "id")
        self.same("stdio ps getpw", "ps", "-o", "comm=", "-p", os.getpid())

    def test_process_and_memory_tools(self):
        for promises, *command in (
            ("ps getpw", "ps", "aux"),
            ("vminfo", "vmstat"),
            ("vminfo", "free"),
            ("ps vminfo", "pgrep", "."),
        ):
            self.need_program(command[0])
            self.assertRan(self.sandbox("-p", f"stdio {promises}", *command))

    def test_python(self):
        self.same(
            "stdio rpath", PYTHON, "-Bc", "import json, threading; threading.Thread(target=print, args=[1]).start()"
        )
        self.same("stdio rpath", PYTHON, "-Bc", "import asyncio; print(asyncio.run(asyncio.sleep(0, 2)))")

    def test_node(self):
        self.same("stdio rpath prot_exec", "node", "-p", "1")
        self.same("stdio rpath prot_exec", "node", "-e", "fs.promises.readdir('/').then(console.log)")
        self.same("stdio rpath prot_exec proc exec", "node", "-p", "child_process.execSync('echo child') + ''")

    def test_go(self):
        self.same("stdio", "gofmt", input="package  main\n")


@each_mode
class UnderVeil(Case):
    def test_tar(self):
        self.write("tree/sub/file")
        self.symlink("tree/link", "sub/file")
        self.mkdir("out")
        self.assertRan(
            self.sandbox(
                "-p", "stdio rpath wpath cpath", "-u", "tree:r", "-u", "a.tar:wc", "tar", "cf", "a.tar", "tree"
            )
        )
        self.assertRan(
            self.sandbox(
                "-p",
                "stdio rpath wpath cpath fattr",
                "-u",
                "a.tar:r",
                "-u",
                "out:rwc",
                "tar",
                "xf",
                "a.tar",
                "-C",
                "out",
            )
        )
        self.assertEqual((self.dir / "out/tree/link").read_text(), "data\n")

    def test_sqlite(self):
        self.need_program("sqlite3")
        script = "create table t(a); insert into t values (7); select a from t"
        self.assertRan(
            self.sandbox("-p", "stdio rpath wpath cpath flock getpw", "-u", ".:rwc", "sqlite3", "db", script), "7\n"
        )

    def test_git_commit(self):
        self.need_program("git")
        self.write("file")
        self.assertRan(self.bare("sh", "-c", "git init -q -b main && git add file"))
        commit = ["git", "-c", "user.name=Test", "-c", "user.email=test@example.org", "commit", "-qm", "Add"]
        self.assertRan(self.sandbox("-p", "stdio rpath wpath cpath proc exec", *SYSTEM, "-u", ".:rwc", *commit))
        self.assertRan(self.bare("git", "log", "--format=%s"), "Add\n")

    def test_a_build(self):
        self.need_program("cc", "make")
        write_project(self)
        self.assertRan(self.sandbox("-p", f"{BUILD} tmppath", *SYSTEM, "-u", ".:rwxc", "make", "-s", "test"), "hello\n")

    def test_gcc_finds_a_place_for_its_temporary_files(self):
        self.need_program("cc")
        write_project(self)
        self.assertRan(self.sandbox(*SYSTEM, "-u", ".:rwxc", "cc", "main.c", "greet.c"))

    def test_gzip_with_an_output_that_does_not_exist_yet(self):
        self.write("in")
        self.assertRan(self.sandbox("-u", "in:r", "-u", "in.gz:rwc", "--", "gzip", "-k", "in"))
        self.assertRan(self.bare("zcat", "in.gz"), "data\n")


@each_mode
class Harmless(Case):
    def test_files_can_be_given_to_a_second_group(self):
        if os.geteuid() != 0 or self.uid is None:
            self.skipTest("only root can give an ordinary user a second group")
        self.need_program("xz", "fakeroot")
        member = {"extra_groups": [4242]}
        os.chown(self.write("text"), -1, 4242)
        self.assertRan(self.sandbox("-p", "stdio rpath wpath cpath fattr", "xz", "-k", "text", **member))
        script = "touch a; chgrp 4242 a; fakeroot sh -c 'chown 0:0 a; stat -c %u a'"
        self.assertRan(self.sandbox("--profile", "ci", "sh", "-ec", script, **member), "0\n")
        self.assertEqual([(self.dir / name).stat().st_gid for name in ("text.xz", "a")], [4242, 4242])

    def test_inode_flags_need_w_and_asking_needs_nothing(self):
        get_flags, set_flags, extents = 0x80086601, 0x40086602, 0xC020660B
        for top in ("r", "rw"):
            self.write(f"{top}/file")

        def calls(top):
            return [
                ("openat", CWD, f"{top}/file", 0),
                ("ioctl", "%0", extents, struct.pack("QQ16x", 0, 4096)),
                ("ioctl", "%0", get_flags, BUFFER),
                ("ioctl", "%0", set_flags, BUFFER),
            ]

        if set(self.probe(None, calls("rw"))) != {"ok"}:
            self.skipTest("this file system has no inode flags or extents")
        policy = ["-p", "stdio rpath fattr", "-u", "r:r", "-u", "rw:rw"]
        self.assertOutcome(policy, calls("rw"), "ok")
        self.assertOutcome(policy, calls("r"), "EACCES", "EROFS")

    def test_getlogin_never_kills(self):
        source = '#include <stdio.h>\n#include <unistd.h>\nint main(void) { char *n = getlogin(); puts(n ? n : "-"); }'
        program = self.compile("login", source)
        logged_in = ["sh", "-c", 'echo $(id -u) 2>/dev/null >/proc/self/loginuid; exec "$@"', "-"]
        master, slave = os.openpty()
        self.addCleanup(os.close, master)
        self.addCleanup(os.close, slave)
        self.assertRan(self.bare(*logged_in, *self.launcher(), "-p", "stdio", program, stdin=slave), "-\n")
        named = self.bare(*logged_in, *self.launcher(), "-p", "stdio getpw", "-u", "/dev/zero:r", program)
        self.assertRan(named, self.bare(*logged_in, program).stdout)

    def test_fexecve_of_an_inherited_descriptor_in_capability_mode(self):
        for source in (PROBE, DYNAMIC_PROBE):
            fd = self.open(self.write(f"copy{len(source)}", Path(source).read_bytes(), 0o755))
            self.assertOutcome(["-c"], ("run-at", fd, "", EMPTY_PATH), "ok", pass_fds=[fd])
            self.assertOutcome(["-c"], ("run", f"copy{len(source)}"), "ENOENT", "EACCES")
