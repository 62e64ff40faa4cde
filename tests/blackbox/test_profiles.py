"""Reading profiles, the shipped ones, --explain and --check."""

import json
import os
import shutil

from harness import CWD, PYTHON, SANDBOX, SOURCE, Case, each_user, has_namespaces, ip_address, landlock_abi, with_length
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
            *(("\ufeff" + TEXT).encode(f"utf-{name}") for name in ("16-le", "16-be", "32-le", "32-be")),
        ):
            self.write("p", text)
            self.assertEqual(self.explain("--profile", "./p"), expected, text)

    def rules(self, text):
        """The user's rules that a profile gives, relative to the scratch folder."""
        self.write("p", text)
        paths = self.explain("--profile", "./p")["paths"]
        return {os.path.relpath(rule["path"], self.dir): rule["letters"] for rule in paths if rule["origin"] == "user"}

    def test_promises_as_people_type_them(self):
        for text in (
            "pledge stdio rpath # why",
            "Pledge STDIO Rpath",
            "pledge=stdio rpath",
            "pledge = stdio, rpath",
            "pledge: stdio rpath",
            "--pledge stdio rpath",
            '--pledge="stdio rpath"\t# it\'s needed',
            "-p 'stdio' 'rpath'",
            "pledge \u201cstdio rpath\u201d",
            "pledge stdio \\\n    rpath",
            "pledge\\\r\n stdio\\\r\n# why\r\nrpath \\",
            "pledge stdio # why \\\npledge rpath",
            "# why \\\npledge stdio rpath\nClose_Fds # too",
        ):
            self.write("p", text)
            self.assertEqual(self.explain("--profile", "./p")["promises"], ["stdio", "rpath"], text)

    def test_paths_as_people_type_them(self):
        for text in (
            'unveil "a b":rx',
            "unveil 'a b:rx'",
            'unveil-try "~/a b":rx # see: x',
            'unveil ${PWD}/"a b":rx',
            "unveil a\\ b:RX",
            "unveil = a b : rx",
            '--unveil="a b:rx"',
            "unveil ${PWD}/\\\n    a b:rx",
        ):
            self.assertEqual(self.rules(text), {"a b": "rx"}, text)
        self.mkdir("\xe9\u20ac\U0001f600")
        self.assertEqual(self.rules("unveil \xe9\u20ac\U0001f600:r".encode("utf-16")), {"\xe9\u20ac\U0001f600": "r"})
        self.write("my base", "unveil a b:r")
        self.assertEqual(self.rules('profile "./my base" # why'), {"a b": "r"})
        self.write("p", 'capmode\ndir 3="a b":R # why')
        self.assertOutcome(["--profile", "./p"], ("openat", 3, "file", 0), "ok")

    def test_quotes_and_hashes_can_be_part_of_a_name(self):
        for name in ('"a b"', "a #1", "a b:r # c", "it's", "= a b", "a b ", "a\\ b"):
            self.mkdir(name)
            self.assertEqual(self.rules(f"unveil {name}:r"), {name: "r"})
        self.assertEqual(self.rules("unveil ./'new':rwc"), {"'new'": "rwc"})
        self.write("p", 'env A="b" # c\nenv B=d\\\nenv C=E')
        self.assertRan(self.sandbox("--profile", "./p", "printenv", "A", "B", "C"), '"b" # c\nd\\\nE\n')

    def test_a_hide_holds_however_it_is_spelt(self):
        self.need_namespaces()
        self.write(".env")
        self.write("file")
        for planted in (None, '".env"', "= .env", ".env: # see"):
            if planted:
                self.write(planted)
            for rule in ('".env":', "'.env:'", "= .env:", ".env :", ".env: # see:", '"~/.env": # why'):
                self.write("p", f"unveil .:r\nunveil-try {rule}")
                calls = [("openat", CWD, name, 0) for name in ("file", ".env")]
                self.assertEqual(self.probe(["--profile", "./p"], calls), ["ok", "ENOENT"], rule)

    def test_bare_paths_as_people_type_them(self):
        self.write("a b/.env")
        self.write("p", 'Hide = "a b/.env*" # secrets\n--readonly \'a b\' # why')
        calls = [("openat", CWD, "a b/.env", 0), ("openat", CWD, "a b/file", 1), ("openat", CWD, "a b/file", 0)]
        self.assertEqual(self.probe(None, calls), ["ok"] * 3)
        self.assertRegex(" ".join(self.probe(["--profile", "./p"], calls)), "^ENOENT (EROFS|EACCES) ok$")

    def test_a_planted_name_takes_no_rule_away(self):
        self.mkdir('"a b"')
        self.write("p", 'unveil "a b":r\nunveil .:rwc')
        self.assertRefused(self.sandbox("--profile", "./p", "true"), "./p:1:", "both exist")
        self.mkdir(f'"{self.dir}/a b"')
        self.assertEqual(self.rules('unveil "${PWD}/a b":r'), {"a b": "r"})
        self.write("filter # a/b", "pledge inet")
        self.write("p", "profile filter # a/b")
        self.assertEqual(self.explain("--profile", "./p")["promises"], ["stdio", "rpath"])

    def test_defaults_and_optional_variables(self):
        self.env.update(SET="set", EMPTY="")
        self.write(
            "p",
            "clear-env\nenv A=${SET:-${UNSET}}\nenv B=${EMPTY:-${UNSET:-~/b}}/c\nenv C=${UNSET?}\nenv D=${SET?}\n"
            "env E=${SET:-${UNSET?}}\nenv F=${UNSET:-${EMPTY?}}\nunveil ${UNSET?}/x:r",
        )
        self.assertRan(self.sandbox("--profile", "./p", "env"), f"A=set\nB={self.dir}/b/c\nD=set\nE=set\n")

    def test_a_skipped_line_still_turns_its_limit_on(self):
        server = self.listener()
        connect = [("socket", 2, 1, 0), ("connect", "%0", *with_length(ip_address(*server.getsockname())))]
        for line, calls, *refusals in (
            ("unveil ${UNSET?}:r", ("openat", CWD, "a b/file", 0), "ENOENT", "EACCES"),
            ("connect ${UNSET?}:443", connect, "EACCES"),
            ("bind ${UNSET?}", connect, "EACCES"),
            ("net loopback\nbind ${UNSET?}", [connect[0], ("bind", *connect[1][1:])], "EACCES"),
            ("pledge ${UNSET?}", None),
        ):
            self.write("p", f"quiet\n{line}\n")
            if calls is None:
                self.assertEqual(self.explain("--profile", "./p")["promises"], [])
            else:
                self.assertOutcome(["--profile", "./p"], calls, *refusals)
        self.assertUnreached(server)

    def test_errors_give_file_and_line(self):
        self.env["EMPTY"] = ""
        self.write("loop", "\nprofile ./p\n")
        self.write("inner", "\n\npledge nope\n")
        for text, *words in (
            ("\nplegde stdio", "./p:2:", '"pledge"'),
            ("pledge rpth", "./p:1:", '"rpath"'),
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
            ("\n\ud800x".encode("utf-16", "surrogatepass"), "./p:2:", "UTF-16"),
            (TEXT.encode("utf-16")[:-1], "UTF-16"),
            (TEXT.encode("utf-16-be"), "UTF-16"),
            ("#" * 2**20 + "\n", "./p", "1 MiB"),
            ("", "no policy"),
            ("pledge stdio \\\n rpath\nplegde", "./p:3:"),
            ('pledge "stdio', "./p:1:"),
            ("unveil-try x\\\nunveil-try .env:", "./p:1:", "backslash"),
            ('unveil-try ".env:', "not closed"),
            ("unveil-try ~root/key:", "~"),
            ("unveil-try $UNSET/key:", "${NAME}"),
            ("unveil-try .env\u200b:", "cannot be seen"),
            ('--env "A=b c"', "no quotes"),
            ("unveil ${UNSET:-a:r", "closing brace"),
            ("unveil ${UNSET:-}/:r", "empty"),
            ("unveil " + "${UNSET:-" * 99, "deeply"),
            ("pledge\xa0stdio", "no-break"),
            ("capmode\ndir 3=missing:r", "./p:2:"),
            ("close-fds\nkeep-fd 77", "./p:2:"),
            ("rlimit nofile=9T", "./p:1:"),
            ("rlimit cpu=1m", "seconds"),
            ("unveil .:r\nunveil .:rw", "./p:2:", "cannot add"),
            ("hide .env .git", "./p:1:", "one path"),
            ("readonly .git:r", "./p:1:", "no letters"),
            ('private-dir "/var/tmp', "./p:1:", "not closed"),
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
class Search(Case):
    PLACE = ".config/sandbox-run/profiles"

    def test_a_dangling_link_does_not_select_the_shipped_profile(self):
        for name in (".config", ".config/sandbox-run", self.PLACE, f"{self.PLACE}/filter.profile"):
            for target in ("gone", os.path.basename(name)):
                link = self.symlink(name, target)
                self.assertRefused(self.sandbox("--profile", "filter", "echo", "ran"), str(link))
                link.unlink()
                self.assertRan(self.sandbox("--profile", "filter", "echo", "ran"), "ran\n")

    def test_nor_does_a_closed_directory(self):
        if self.is_root:
            self.skipTest("no directory is closed to root")
        self.env["HOME"] = str(self.mkdir("home"))
        self.mkdir(f"home/{self.PLACE}")
        for name in (f"home/{self.PLACE}", "home"):
            (self.dir / name).chmod(0)
            self.assertRefused(self.sandbox("--profile", "filter", "echo", "ran"), "denied", "XDG_CONFIG_HOME")
        for settings in ({"XDG_CONFIG_HOME": str(self.dir)}, {"HOME": ""}, {"HOME": "/dev/null"}):
            self.assertRan(self.sandbox("--profile", "filter", "echo", "ran", env=self.env | settings), "ran\n")

    def test_a_dangling_sibling_does_not_select_the_current_directory(self):
        self.write("base", "pledge stdio")
        self.write("sub/p", "profile ./base")
        self.assertRan(self.sandbox("--profile", "sub/p", "true"))
        self.symlink("sub/base", "gone")
        self.assertRefused(self.sandbox("--profile", "sub/p", "true"), "sub/base")

    def test_each_is_listed_printed_and_explained_with_its_origin(self):
        own = self.write(f"{self.PLACE}/toolchain.profile", "pledge stdio\n")
        listed = dict(line.split("\t")[:2] for line in self.sandbox("--profiles").stdout.splitlines())
        self.assertEqual((listed["ci"], listed["toolchain"]), ("built-in", str(own)))
        self.assertRan(self.sandbox("--show-profile", "ci"), (SOURCE / "data/profiles/ci.profile").read_text())
        self.assertRan(self.sandbox("--show-profile", "toolchain"), own.read_text())
        used = json.loads(self.sandbox("--profile", "ci", "--explain", "--json").stdout)["profiles"]
        self.assertEqual([(entry["origin"], entry["path"]) for entry in used], [("built-in", None), ("user", str(own))])

    def test_the_program_alone_holds_the_shipped_files(self):
        self.need_namespaces()
        alone = shutil.copy(SANDBOX, self.dir)
        self.write("data/profiles/ci.profile", "pledge stdio")
        for file in (SOURCE / "data/profiles").glob("*.profile"):
            copy = self.write(f"copies/{file.name}", file.read_bytes())
            plans = [
                json.loads(self.bare(alone, "--explain", "--json", "--profile", name).stdout)
                for name in (file.stem, copy)
            ]
            shown = [(plan["promises"], [(rule["path"], rule["letters"]) for rule in plan["paths"]]) for plan in plans]
            self.assertEqual(*shown, file.name)


@each_user
class Shipped(Case):
    def test_filter(self):
        self.write("file")
        self.need_program("jq")
        self.assertRan(self.sandbox("--profile", "filter", "jq", ".a", input='{"a": 1}'), "1\n")
        self.assertRan(self.sandbox("--profile", "filter", "sort", input="b\na\n"), "a\nb\n")
        self.assertOutcome(["--profile", "filter"], ("openat", CWD, "file", 0), "ENOENT", "EACCES")
        self.assertRan(self.sandbox("--profile", "filter", PYTHON, "-c", "print(input())", input="1"), "1\n")

    def test_ci_warns_if_the_checkout_is_the_home(self):
        self.write(".ssh/key")
        self.assertRegex(self.sandbox("--profile", "ci", "true").stderr, rf"warning: .* {self.dir}/.ssh;")
        self.assertRan(self.sandbox("--profile", "ci", "--hide", ".ssh", "true"))
        self.write(".aws/key")
        self.assertIn("/.aws;", self.sandbox("--profile", "ci", "--hide", ".ssh", "--explain").stdout)
        self.assertRan(self.sandbox("--profile", "ci", "true", cwd=self.mkdir("checkout")))

    def test_listing_them_runs_nothing(self):
        for words in (["--profiles", "--json"], ["--json", "--profiles"], ["--show-profile", "ci", "true"]):
            self.assertRefused(self.sandbox(*words), "--profiles")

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
        self.contained = True
        words = ["--explain", "--view", "require", "-u", ".:rw"]
        self.assertIn("cannot make the view", self.sandbox(*words).stdout)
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
