"""Reading profiles, the shipped ones, --explain and --check."""

import json
import os

from harness import CWD, PYTHON, SANDBOX, Case, each_user, has_namespaces, landlock_abi
from test_programs import write_project

TEXT = "# A comment.\npledge stdio rpath\n\nunveil ${PWD}/a b:r\nunveil-try ~/missing:rw\nclose-fds\n"


class Reading(Case):
    def setUp(self):
        super().setUp()
        self.write("a b/file")

    def explain(self, *words):
        result = self.sandbox(*words, "--explain", "--json")
        self.assertRan(result)
        return json.loads(result.stdout)

    def test_files_as_people_save_them(self):
        self.write("p", TEXT)
        expected = self.explain("--profile", "./p")
        self.assertIn(
            {
                "path": f"{self.dir}/a b",
                "letters": "r",
                "origin": "user",
                "promise": None,
                "source": "./p:4",
                "by_name": False,
            },
            expected["paths"],
        )
        for text in (
            "\ufeff" + TEXT,
            TEXT.replace("\n", "\r\n"),
            TEXT.replace("\n", "\r"),
            TEXT.replace("\n", " \t\n"),
            TEXT.rstrip(),
            TEXT.replace("unveil ", "\tunveil\t "),
        ):
            self.write("p", text)
            self.assertEqual(self.explain("--profile", "./p"), expected, text)

    def test_errors_give_file_and_line(self):
        self.env["EMPTY"] = ""
        self.write("loop", "\nprofile ./p\n")
        self.write("inner", "\n\npledge nope\n")
        for text, *words in (
            ("\nplegde stdio", "./p:2:", '"pledge"'),
            ("pledge rpth", "./p:1:", '"rpath"'),
            ("--pledge stdio", "./p:1:", "dashes"),
            ("pledge=stdio", "./p:1:", "space"),
            ("unveil ${UNSET}:r", "./p:1:", "UNSET"),
            ("unveil ${EMPTY}/:r", "empty"),
            ("unveil $HOME:r", "${HOME}"),
            ("unveil ${HOME:r", "invalid variable"),
            ("\nunveil missing:r", "./p:2:", "missing"),
            ("unveil", "needs a value"),
            ("capmode yes", "no value"),
            ("learn x", "command line"),
            ("pledge stdio\nqu\0iet", "./p:2:", "NUL"),
            ("profile ./loop", "./loop:2:", "loop"),
            ("profile ./inner", "sandbox-run: ./inner:3:"),
            ("profile nope", "./p:1:", "nope"),
            (TEXT.encode("utf-16"), "./p:1:", "UTF-16"),
            (TEXT.encode("utf-16-be"), "UTF-16"),
            ("#" * 2**20 + "\n", "./p", "1 MiB"),
            ("", "no policy"),
            ('unveil "a:r"', "no quotes"),
            ("pledge stdio # why", "its own"),
            ("pledge\xa0stdio", "no-break"),
            ("capmode\ndir 3=missing:r", "./p:2:"),
            ("close-fds\nkeep-fd 77", "./p:2:"),
            ("rlimit nofile=9T", "./p:1:"),
            ("rlimit cpu=1m", "seconds"),
            ("unveil .:rw\nunveil a b:w", "./p:2:", "cannot take"),
        ):
            with self.subTest(text=text[:40]):
                self.write("p", text)
                self.assertRefused(self.sandbox("--profile", "./p", "echo", "ran"), *words)
        self.assertRefused(self.sandbox("--profile", "/dev/zero", "true"), "1 MiB")
        self.assertRefused(self.sandbox("--profile", "./", "true"), "directory")

    def test_names_are_never_looked_up_in_the_current_directory(self):
        self.write("mine", TEXT)
        self.write("mine.profile", TEXT)
        self.assertRefused(self.sandbox("--profile", "mine", "true"), "./mine")
        self.write(".config/sandbox-run/profiles/filter.profile", "profile ./base\n")
        self.write(".config/sandbox-run/profiles/base", "pledge stdio flock\n")
        self.assertEqual(self.explain("--profile", "filter")["promises"], ["stdio", "flock"])

    def test_options_and_profiles_apply_in_order(self):
        self.write("p", "env A=profile\n")
        self.assertRan(self.sandbox("--env", "A=option", "--profile", "./p", "printenv", "A"), "profile\n")
        self.assertRan(self.sandbox("--profile", "./p", "--env", "A=option", "printenv", "A"), "option\n")


@each_user
class Shipped(Case):
    def test_filter(self):
        self.write("file")
        self.need_program("jq")
        self.assertRan(self.sandbox("--profile", "filter", "jq", ".a", input='{"a": 1}'), "1\n")
        self.assertRan(self.sandbox("--profile", "filter", "sort", input="b\na\n"), "a\nb\n")
        self.assertOutcome(["--profile", "filter"], ("openat", CWD, "file", 0), "ENOENT", "EACCES")
        self.assertRan(self.sandbox("--profile", "filter", PYTHON, "-c", "print(input())", input="1"), "1\n")

    def test_readonly(self):
        self.write("file")
        self.assertRan(
            self.sandbox("--profile", "readonly", "sh", "-c", "find . -type f | xargs cat 2>/dev/null"), "data\n"
        )
        for view in ("auto", "off"):
            for call in (("unlinkat", CWD, "file", 0), ("fchmodat", CWD, "file", 0o600), ("openat", CWD, "file", 1)):
                self.assertOutcome(["--profile", "readonly", "--view", view], call, "EROFS", "EACCES")
        self.need_program("git")
        self.assertRan(self.bare("sh", "-c", "git init -qb main && git add file && touch file"))
        self.assertRan(self.sandbox("--profile", "readonly", "git", "status", "-s"), "A  file\n")

    def test_toolchain(self):
        self.need_program("cc", "make")
        write_project(self)
        for view in ("auto", "off"):
            policy = ["--profile", "toolchain", "--view", view, "-u", ".:rwxc"]
            self.assertRan(self.sandbox(*policy, "make", "-sB", "test"), "hello\n")
        self.assertOutcome(["--profile", "toolchain"], ("openat", CWD, "/etc/shadow", 0), "ENOENT", "EACCES")


class Reports(Case):
    def test_explain_runs_nothing_and_says_who_asked(self):
        odd = self.mkdir("a\n\udcff\x1b")
        words = [
            "--explain",
            "-p",
            "stdio getpw",
            "-u",
            f"{odd}:rw",
            "--timeout",
            "1m",
            "--env",
            "TOKEN=hunter2",
            "touch",
            "x",
        ]
        text = self.sandbox(*words).stdout
        for pattern in (
            r"rw +user +\S+/a\\n\\xff\\x1b\n",
            r"r +promise getpw +/etc/passwd",
            r"rx +runtime +\S+/touch",
            "Landlock",
            "stays as parent",
        ):
            self.assertRegex(text, pattern)
        self.assertNotIn("hunter2", text)
        plan = json.loads(self.sandbox("--json", *words).stdout)
        self.assertEqual((plan["promises"], plan["timeout_ms"], plan["would_run"]), (["stdio", "getpw"], 60000, True))
        self.assertIn(f"{self.dir}/a\n\\xff\x1b", [rule["path"] for rule in plan["paths"]])
        self.assertEqual(os.listdir(self.dir), [odd.name])

    def test_explain_says_what_cannot_be_enforced(self):
        self.mkdir("sub")
        words = ["--explain", "--view", "off", "-u", ".:rw", "-u", "sub:r"]
        self.assertIn("cannot make sub read-only", self.sandbox(*words).stdout)
        self.assertFalse(json.loads(self.sandbox("--json", *words).stdout)["would_run"])

    def test_a_full_disk_is_an_error(self):
        with open("/dev/full", "w") as full:
            self.assertEqual(self.sandbox("--help", stdout=full).returncode, 125)


@each_user
class Check(Case):
    needs_landlock = False

    def test_it_agrees_with_the_host(self):
        report = json.loads(self.sandbox("--check", "--json").stdout)
        self.assertEqual(
            (report["landlock_abi"], report["features"]["view"]["available"]),
            (landlock_abi(), has_namespaces(self.uid)),
        )
        text = self.sandbox("--check").stdout
        for name, feature in report["features"].items():
            self.assertRegex(text, rf"(?m)^{'yes' if feature['available'] else 'NO '} {name} ")
            self.assertEqual(feature["available"], not feature["cure"])

    def test_a_host_without_landlock_runs_nothing(self):
        command = [SANDBOX]
        if landlock_abi():
            self.need_program("strace")
            command = ["strace", "-o", "/dev/null", "-e", "inject=landlock_create_ruleset:error=EOPNOTSUPP", SANDBOX]
        self.assertRefused(self.bare(*command, "-p", "stdio", "echo", "ran"), "Landlock")
        self.assertRegex(self.bare(*command, "--check").stdout, r"NO  landlock .*\n +cure: ")
        result = self.bare(*command, "--best-effort", "-p", "stdio", "cat", "/etc/passwd")
        self.assertRegex(result.stderr, r'^sandbox-run: warning: .*Landlock.*\n.*pledge "rpath"')
