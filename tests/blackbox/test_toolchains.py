"""The ci, toolchain and language profiles on real projects, and the warnings for a toolchain that is swapped."""

import os
import shutil
import subprocess
import zipfile
from pathlib import Path

from harness import CWD, PATH, PYTHON, SOURCE, Case, each_host, each_user, wait_until


def link_or_copy(source, target):
    try:
        os.link(source, target)
    except OSError:
        shutil.copy2(source, target)


class Job(Case):
    """The scratch folder is the home, and commands run in a checkout within it."""

    def setUp(self):
        super().setUp()
        self.checkout = self.mkdir("checkout")

    def _process_options(self, options):
        return super()._process_options({"cwd": self.checkout, **options})

    def check_out(self, project):
        top = SOURCE / "tests/projects" / project
        for file in top.rglob("*"):
            if file.is_file():
                self.write(self.checkout / file.relative_to(top), file.read_bytes())

    def put_first(self, directory):
        self.env["PATH"] = f"{self.dir / directory}:{self.env['PATH']}"

    def program(self, name, script):
        return self.write(name, f"#!/bin/sh\n{script}\n", 0o755)

    def assertPasses(self, result, *texts):
        output = result.stdout + result.stderr
        self.assertEqual(result.returncode, 0, output)
        self.assertNotIn("sandbox-run:", output)
        for text in texts:
            self.assertIn(text, output)


@each_host
class Languages(Job):
    def step(self, profile, script):
        return self.sandbox("--profile", profile, "sh", "-ec", script)

    def assertGuards(self, profile, secrets, installed):
        """The secrets cannot be read, and the installed directories can be read but not added to."""
        calls = [("openat", CWD, self.write(name), os.O_RDONLY) for name in secrets]
        calls += [("mkdirat", CWD, self.mkdir(name) / "new", 0o700) for name in installed]
        readings = [("openat", CWD, self.dir / name, os.O_RDONLY) for name in installed]
        self.assertEqual(set(self.probe(["-q", "--profile", profile], readings)), {"ok"})
        self.assertLessEqual(set(self.probe(["-q", "--profile", profile], calls)), {"ENOENT", "EACCES", "EROFS"})
        self.assertEqual(set(self.probe(None, calls)), {"ok"})

    def install_rust(self):
        """As rustup lays it out if that is how the suite's user has it, and otherwise the system's will do."""
        rustup = shutil.which("rustup")
        found = rustup and subprocess.run([rustup, "which", "rustc"], capture_output=True, text=True).stdout
        if not found:
            return self.need_program("cargo")
        toolchain = Path(found).parents[1]
        copy = self.mkdir(".rustup/toolchains") / toolchain.name
        shutil.copytree(toolchain, copy, ignore=shutil.ignore_patterns("share", "src"), copy_function=link_or_copy)
        self.write(".rustup/settings.toml", f'version = "12"\ndefault_toolchain = "{toolchain.name}"\n')
        link_or_copy(os.path.realpath(rustup), self.mkdir(".cargo/bin") / "rustup")
        for name in ("cargo", "rustc", "rustdoc"):
            self.symlink(f".cargo/bin/{name}", "rustup")
        self.put_first(".cargo/bin")

    def test_rust(self):
        self.install_rust()
        self.need_program("git")
        self.check_out("cargo")
        self.write("dependency/Cargo.toml", '[package]\nname = "dependency"\nversion = "1.0.0"\n')
        self.write("dependency/src/lib.rs", "")
        commit = "git init -qb main && git add . && git -c user.name=Test -c user.email=test@example.org commit -qm Add"
        self.assertRan(self.bare("sh", "-c", commit, cwd=self.dir / "dependency"))
        with open(self.checkout / "Cargo.toml", "a") as manifest:
            manifest.write(f'[dependencies]\ndependency = {{ git = "file://{self.dir}/dependency" }}\n')
        self.assertPasses(self.bare("cargo", "fetch"))
        self.assertPasses(self.step("rust", "cargo test"), "Compiling dependency", "loopback ... ok", "Doc-tests")
        self.assertGuards(
            "rust", [".cargo/credentials.toml", ".cargo/credentials"], [".cargo/bin", ".cargo/registry", ".rustup"]
        )

    def test_go(self):
        self.need_program("go")
        self.check_out("go")
        module = "module example.test/dependency\n"
        self.write("proxy/example.test/dependency/@v/v1.0.0.info", '{"Version": "v1.0.0"}')
        listing = self.write("proxy/example.test/dependency/@v/v1.0.0.mod", module)
        with zipfile.ZipFile(listing.with_suffix(".zip"), "w") as archive:
            archive.writestr("example.test/dependency@v1.0.0/go.mod", module)
            archive.writestr("example.test/dependency@v1.0.0/dependency.go", "package dependency\n")
        self.write("checkout/use.go", 'package greet\n\nimport _ "example.test/dependency"\n')
        self.env.update(GOPROXY=f"file://{self.dir}/proxy", GOSUMDB="off")
        self.assertPasses(self.bare("go", "get", "example.test/dependency@v1.0.0"))
        self.assertPasses(self.step("go", "go test -vet=off"), "PASS")
        self.assertGuards("go", [".netrc", ".config/go/env"], ["go/bin", "go/pkg/mod"])

    def test_node(self):
        self.need_program("node", "npm")
        self.check_out("npm")
        self.program(".nvm/versions/node/v1/bin/node", f'echo by nvm; exec {shutil.which("node", path=PATH)} "$@"')
        self.put_first(".nvm/versions/node/v1/bin")
        self.assertPasses(self.step("node", "npm test"), "by nvm", "1 passed")
        self.assertGuards("node", [".npmrc", ".yarnrc.yml"], [".nvm/versions", ".volta"])

    def test_python(self):
        self.need_program("pytest")
        self.check_out("pytest")
        self.assertRan(self.bare(PYTHON, "-m", "venv", "--without-pip", "--system-site-packages", "../env"))
        self.env["VIRTUAL_ENV"] = str(self.dir / "env")
        self.put_first("env/bin")
        script = "python3 -c 'import sys; print(sys.prefix)'; python3 -m pytest"
        self.assertPasses(self.step("python", script), f"{self.dir}/env\n", "3 passed")
        self.assertGuards("python", [".pypirc", ".config/pip/pip.conf", "env/pip.conf"], ["env/lib", ".pyenv/shims"])

    def test_java(self):
        self.need_program("javac")
        self.check_out("java")
        for name in ("java", "javac", "jar"):
            real = shutil.which(name, path=PATH)
            self.program(f".sdkman/candidates/java/1/bin/{name}", f'echo by sdkman; exec {real} "$@"')
        self.env["JAVA_HOME"] = str(self.symlink(".sdkman/candidates/java/current", "1"))
        self.put_first(".sdkman/candidates/java/current/bin")
        script = "javac Greet.java; jar cfe greet.jar Greet Greet.class; $JAVA_HOME/bin/java -jar greet.jar"
        self.assertPasses(self.step("java", script), "by sdkman\n" * 3, "1 passed")
        self.assertGuards("java", [".m2/settings.xml", ".gradle/gradle.properties"], [".m2/repository", ".jdks"])

    def test_each_place_of_a_toolchain(self):
        for profile, variable, top, below in (
            ("python", None, ".pyenv", "shims"),
            ("python", "PYENV_ROOT", "a", "versions/3/bin"),
            ("python", "CONDA_PREFIX", "b", "bin"),
            ("python", None, ".local", "bin"),
            ("rust", "CARGO_HOME", "c", "bin"),
            ("go", "GOROOT", "d", "bin"),
            ("go", "GOPATH", "e", "bin"),
            ("node", "NVM_DIR", "f", "versions/node/v1/bin"),
            ("java", "JAVA_HOME", "g", "bin"),
            ("node", "RUNNER_TOOL_CACHE", "h", "node/1/x64/bin"),
            ("go", None, ".asdf", "shims"),
            ("java", None, ".local/share/mise", "installs/java/1/bin"),
        ):
            tool = self.program(f"{top}/{below}/date", "echo managed")
            env = self.env | {"PATH": f"{tool.parent}:{PATH}"} | ({variable: str(self.dir / top)} if variable else {})
            self.assertRan(self.sandbox("--profile", profile, "sh", "-c", "date", env=env), "managed\n")

    def test_credentials_stay_closed_in_a_visible_place(self):
        for profile, variable, name in (
            ("rust", "CARGO_HOME", "credentials.toml"),
            ("java", "GRADLE_USER_HOME", "gradle.properties"),
            ("python", "VIRTUAL_ENV", "pip.conf"),
        ):
            self.env[variable] = str(self.checkout / profile)
            calls = [("openat", CWD, self.write(f"checkout/{profile}/{file}"), 0) for file in ("other", name)]
            self.assertEqual(self.probe(["--profile", "ci"], calls), ["ok", "ok"])
            self.assertEqual(self.probe(["--profile", profile], calls), ["ok", "ENOENT"])

    def test_they_add_up_and_need_no_home(self):
        words = ["--profile", "ci", "--env", "HOME=/own"]
        for name in ("rust", "go", "node", "python", "java"):
            words += ["--profile", name]
        for env in (self.env, {"PATH": PATH}):
            self.assertRan(self.sandbox(*words, "printenv", "HOME", env=env), "/own\n")


@each_host
class Bases(Job):
    def test_go_test_under_toolchain(self):
        self.need_program("go")
        self.write("checkout/go.mod", "module example.test/a\n")
        self.write("checkout/a_test.go", 'package a\nimport "testing"\nfunc TestA(t *testing.T) {}\n')
        self.env["GOCACHE"] = str(self.checkout / "cache")
        self.assertPasses(self.sandbox("--profile", "toolchain", "-u", ".:rwxc", "go", "test", "-vet=off"), "PASS")

    def test_cmake_under_ci(self):
        self.need_program("cmake", "cc", "make")
        self.check_out("cmake")
        script = "cmake -B build && cmake --build build && cd build && ctest"
        self.assertPasses(self.sandbox("--profile", "ci", "sh", "-c", script), "100% tests passed")

    def test_sanitizers_and_debuggers(self):
        self.need_program("cc", "gdb", "strace")
        self.write("checkout/a.c", "int main(void) { return 0; }")
        self.assertRan(self.bare("sh", "-c", "cc -g -o plain a.c && cc -fsanitize=address -o checked a.c"))
        script = "./checked && strace ./plain && gdb -batch -ex 'break main' -ex run -ex continue ./plain"
        for profile in ("ci", "toolchain"):
            result = self.sandbox("--profile", profile, "-u", ".:rwxc", "sh", "-c", script)
            self.assertPasses(result, "exit_group(0)", "Breakpoint 1, main", "exited normally")

    def test_terminals_and_a_var_tmp_of_its_own(self):
        self.assertRan(self.sandbox("--profile", "ci", PYTHON, "-c", "import os; os.ttyname(os.openpty()[1])"))
        name = Path(f"{self.dir}.new")
        self.addCleanup(name.unlink, missing_ok=True)
        self.assertRan(self.sandbox("--profile", "ci", "sh", "-c", f"echo own >{name}; cat {name}"), "own\n")
        wait_until(lambda: not name.exists(), "the file is gone")

    def test_a_full_device(self):
        result = self.sandbox("--profile", "ci", "dd", "if=/dev/zero", "of=/dev/full", "count=1")
        self.assertIn("No space left", result.stderr)

    def test_a_home_behind_a_link(self):
        self.write("checkout/file")
        self.env["PWD"] = f"{self.symlink('link', '.')}/checkout"
        result = self.sandbox("--profile", "ci", "sh", "-c", 'cat "$1/file"; echo "$PWD"', "sh", self.env["PWD"])
        self.assertRan(result, f"data\n{self.env['PWD']}\n")


@each_user
class Swaps(Job):
    POLICY = ["--profile", "toolchain", "-u", ".:rwxc"]

    def year(self, *words):
        return self.sandbox(*self.POLICY, *words, "sh", "-c", "date -ud @0 +%Y")

    def test_a_hidden_entry_that_shadows_a_program(self):
        self.program("bin/date", "echo mine")
        self.put_first("bin")
        result = self.year()
        self.assertEqual(result.stdout, "1970\n")
        self.assertRegex(result.stderr, rf"\Asandbox-run: warning: .* date; add --unveil {self.dir}/bin:rx\n\Z")
        self.assertRan(self.year("-u", f"{self.dir}/bin:rx"), "mine\n")
        self.assertRan(self.year("-q"), "1970\n")

    def test_the_rules_that_it_names_are_enough(self):
        for entry, helper in (("manager/shims", "manager/versions/date"), ("version/bin", "version/lib/date")):
            tool = self.program(f"{entry}/date", f"exec {self.program(helper, 'echo mine')}")
            self.env["PATH"] = f"{tool.parent}:{PATH}"
            self.assertRan(self.year(*self.year().stderr.split("; add ")[1].split()), "mine\n")

    def test_an_entry_behind_a_hidden_link(self):
        self.need_namespaces()
        self.program("checkout/bin/date", "echo mine")
        self.put_first(self.symlink("link", "checkout/bin"))
        self.assertIn(f"--unveil {self.dir}/link:rx", self.year().stderr)
        self.assertRan(self.year("-u", f"{self.dir}/link:rx"), "mine\n")

    def test_an_entry_in_a_private_directory(self):
        self.program("shared/my bin/date", "echo mine")
        self.put_first("shared/my bin")
        private = ["--private-dir", self.dir / "shared"]
        self.assertIn(f"add --unveil '{self.dir}/shared/my bin':rx", self.year(*private).stderr)
        self.assertRan(self.year(*private, "-u", f"{self.dir}/shared/my bin:rx"), "mine\n")

    def test_a_virtual_environment_cannot_choose_the_rule(self):
        self.symlink("checkout/.venv/bin/python", self.program(".ssh/tool", ""))
        self.program("bin/python3", "")
        for home, ending in ((".ssh/bin", ".venv\n"), ("bin", f"add --unveil {self.dir}/bin:rx\n")):
            self.write("checkout/.venv/pyvenv.cfg", f"home = {self.dir / home}\n")
            self.assertTrue(self.sandbox(*self.POLICY, "true").stderr.endswith(ending))

    def test_no_warning_where_nothing_changes(self):
        self.program("only/unheard-of", "")
        self.program("last/date", "")
        self.write("plain/date")
        self.symlink("same/date", shutil.which("date", path=PATH))
        self.env["PATH"] = f"{self.dir}/only:{self.dir}/plain:{self.dir}/same:/missing:/bin:{PATH}:{self.dir}/last"
        self.assertRan(self.year(), "1970\n")

    def test_a_virtual_environment_whose_interpreter_is_hidden(self):
        interpreter = self.write("base/bin/python3", Path(shutil.which("true")).read_bytes(), 0o755)
        self.mkdir("base/lib")
        for name, command in (("env", "env/bin/python"), ("other", "true"), (".venv", "true")):
            self.write(f"checkout/{name}/pyvenv.cfg", f"home = {interpreter.parent}\n")
            self.symlink(f"checkout/{name}/bin/python", interpreter)
            env = self.env | {"PATH": f"{self.checkout}/other/bin:{PATH}" if name == "other" else PATH}
            warning = self.sandbox(*self.POLICY, command, env=env).stderr
            self.assertIn(f"environment {self.checkout}/{name}; add --unveil {self.dir}/base:rx", warning)
            self.assertRan(self.sandbox(*self.POLICY, "-u", f"{self.dir}/base:rx", command, env=env))
