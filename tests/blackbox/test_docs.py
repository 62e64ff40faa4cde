"""The manual, the docs and the installed files agree with the program."""

import re
import shutil

from harness import BUILD, PATH, SANDBOX, SOURCE, STAGE, Case

MANUAL = SOURCE / "man/sandbox-run.1"
PAGES = [MANUAL, SOURCE / "man/sandbox-run-profile.5"]


def literal_blocks(page):
    return [
        block.replace("\\e", "\\") for block in re.findall(r"(?ms)^\.Bd -literal[^\n]*\n(.*?)^\.Ed", page.read_text())
    ]


def console_blocks(page):
    return re.findall(r"(?ms)^```console\n(.*?)^```", page.read_text())


class Manual(Case):
    needs_landlock = False

    def test_it_has_the_options_and_promises_of_help(self):
        options, promises = self.sandbox("--help").stdout.split("Options:")[1].split("Promises:")
        text = MANUAL.read_text()
        self.assertEqual(
            re.findall(r"(?m)^\.It (?:Fl (\w) , )?Fl -([\w-]+)", text),
            re.findall(r"(?m)^ +(?:-(\w), )?--([\w-]+)", options),
        )
        section = text.split(".Sh PROMISES")[1].split(".Sh ")[0]
        self.assertCountEqual(re.findall(r"(?m)^\.It Cm (\w+)", section), re.findall(r"(?m)^  (\w+) ", promises))

    def test_mandoc_finds_nothing(self):
        self.need_program("mandoc")
        self.assertRan(self.bare("mandoc", "-Tlint", *PAGES, *BUILD.glob("generated/*.7")), "")

    def test_the_tests_that_the_threat_model_names_exist(self):
        named = set(re.findall(r"`(test_\w+)`", (SOURCE / "docs/security.md").read_text()))
        defined = {
            name
            for file in (SOURCE / "tests").rglob("*.py")
            for name in (file.stem, *re.findall(r"def (test_\w+)", file.read_text()))
        }
        self.assertGreater(len(named), 20)
        self.assertEqual(named - defined, set())


class Examples(Case):
    def run_examples(self, blocks):
        self.env.update(PATH=f"{STAGE}:{PATH}", EXAMPLES=str(SOURCE / "docs/examples"), LC_ALL="C")
        steps = [step for block in blocks for step in re.findall(r"(?m)^\$ (.*)\n((?:[^$].*\n)*)", block)]
        self.assertTrue(steps)
        for command, expected in steps:
            result = self.bare("bash", "-c", command)
            self.assertEqual(re.sub(r"\[\d+\]", "[4711]", result.stdout + result.stderr), expected, command)
            self.assertTrue(expected or result.returncode == 0, command)

    def test_the_manual(self):
        self.run_examples(block for page in PAGES for block in literal_blocks(page))

    def test_the_readme(self):
        self.run_examples(console_blocks(SOURCE / "README.md"))

    def test_the_recipes(self):
        self.need_namespaces()
        self.need_program("cc", "xz")
        self.run_examples(console_blocks(SOURCE / "docs/recipes.md"))

    def test_cap_getmode(self):
        source = next(block for block in literal_blocks(MANUAL) if "cap_getmode" in block)
        program = self.compile(
            "mode", source + "int main(void) { unsigned mode; cap_getmode(&mode); return 10 + mode; }"
        )
        self.assertEqual(
            [self.bare(*prefix, program).returncode for prefix in ([], [SANDBOX, "-p", "stdio"], [SANDBOX, "-c"])],
            [10, 10, 11],
        )


class Installing(Case):
    def test_the_one_file_runs_beside_nothing_but_busybox(self):
        self.need_namespaces()
        self.need_program("busybox")
        if b"/ld-" in open(SANDBOX, "rb").read(4096):
            self.skipTest("the program is linked dynamically")
        for folder in ("bin", "proc", "tmp"):
            self.mkdir(f"root/{folder}")
        self.write("root/project/.env")
        for program in (SANDBOX, shutil.which("busybox", path=PATH)):
            shutil.copy(program, self.dir / "root/bin")
        job = "cd /project && /bin/sandbox-run --profile ci --hide .env /bin/busybox sh -c 'echo >a; echo .e* *'"
        script = 'mount --rbind /proc root/proc && chroot root /bin/busybox sh -c "$0"'
        self.assertRan(self.bare("unshare", "-m" if self.is_root else "-Urm", "sh", "-c", script, job), ".e* a\n")

    def test_it_runs_from_below_destdir(self):
        if not (BUILD / "Makefile").exists():
            self.skipTest("the build tree is not here")
        prefix = self.dir / "opt/sandbox"
        self.assertEqual(
            self.bare(
                "make", "-C", BUILD, "install", f"DESTDIR={self.dir}", "prefix=/opt/sandbox", env=None
            ).returncode,
            0,
        )
        for name in (
            "man/man1/sandbox-run.1",
            "man/man5/sandbox-run-profile.5",
            "bash-completion/completions/sandbox-run",
            "zsh/site-functions/_sandbox-run",
            "fish/vendor_completions.d/sandbox-run.fish",
        ):
            self.assertTrue((prefix / "share" / name).is_file(), name)
        moved = shutil.move(prefix, self.dir / "elsewhere")
        self.assertRan(self.bare(f"{moved}/bin/sandbox-run", "--profile", "filter", "sort", input="b\na\n"), "a\nb\n")
