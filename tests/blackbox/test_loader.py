"""Under a veil a program loads the very files that the real loader gives it bare, and gains nothing else."""

import os
import platform
import shutil
from pathlib import Path

from harness import SANDBOX, Case, each_user, is_static

MACHINE = platform.machine()
# Loads each argument with dlopen, and prints the name under which the loader holds each library.
LISTER = r"""
#define _GNU_SOURCE
#include <dlfcn.h>
#include <link.h>
#include <stdio.h>
static int count;
static int show(struct dl_phdr_info *object, size_t size, void *data) { return count++ && puts(object->dlpi_name) < 0; }
int main(int argc, char **argv)
{
#ifdef PLUGINS
    for (int i = 1; i < argc; i++)
        if (dlopen(argv[i], RTLD_NOW) == NULL)
            puts(dlerror());
#endif
    return dl_iterate_phdr(show, NULL);
}
"""
AUDITOR = '#include <unistd.h>\nunsigned la_version(unsigned v) { write(1, "audited\\n", 8); return v; }'
VEILS = (["-u", "/dev/zero:r"], ["-u", "/dev/zero:r", "--view", "off"])
RPATH, RUNPATH = "-Wl,--disable-new-dtags,-rpath,", "-Wl,--enable-new-dtags,-rpath,"


class Loader(Case):
    compiler = "cc"

    def library(self, path, *flags, source="int unused;"):
        self.mkdir(Path(path).parent)
        soname = f"-Wl,-soname,{Path(path).name}"
        return self.compile(
            path, source, "-shared", "-fPIC", soname, "-Wl,--no-as-needed", *flags, compiler=self.compiler
        )

    def program(self, *flags):
        flags = ("-Wl,--no-as-needed,--allow-shlib-undefined", *flags, "-ldl")
        self.write("main.c", LISTER)
        self.need_program(self.compiler)
        self.assertEqual(self.bare(self.compiler, "-o", "main", "main.c", *flags).returncode, 0)

    def copy(self, library, directory):
        return self.write(f"{directory}/{library.name}", library.read_bytes())

    def assertLoads(self, *expected, words=(), prefix=()):
        bare = self.bare(*prefix, "./main", *words)
        self.assertRan(bare)
        for part in expected:
            self.assertIn(part, bare.stdout)
        for policy in (*VEILS, ["-c"]):
            self.assertRan(self.bare(*prefix, SANDBOX, *policy, "./main", *words), bare.stdout)

    def granted(self):
        """What the runtime grants in the scratch folder."""
        text = self.sandbox("--explain", "-u", "/dev/zero:r", "./main").stdout
        return {word[len(str(self.dir)) + 1 :] for word in text.split() if word.startswith(f"{self.dir}/")} - {"main"}

    def with_own_etc(self, script):
        """A prefix that runs a command in a mount namespace where /etc is empty, after the script."""
        self.need_namespaces()
        setup = f'mount -t tmpfs none /etc; mount -t tmpfs none /var/cache; {script}; exec "$@"'
        return ["unshare", "-m" if self.is_root else "-Urm", "sh", "-ec", setup, "sh"]


class EitherLoader:
    def test_the_order_of_headers_and_variable(self):
        library = self.library("header/liba.so")
        self.copy(library, "variable")
        self.env["LD_LIBRARY_PATH"] = f"{self.dir}/variable"
        for flag in (RPATH, RUNPATH):
            self.program(library, flag + "$ORIGIN/header")
            self.assertLoads("liba.so")
            self.assertEqual(len(self.granted()), 1)

    def test_a_preload_and_its_needs(self):
        if not is_static(SANDBOX):
            self.skipTest("a launcher that is linked dynamically would get the preload itself")
        self.program()
        preload = self.library("a/liba.so", self.library("b/libb.so"), RUNPATH + "${ORIGIN}/../b")
        self.env["LD_PRELOAD"] = f"{preload} {self.library('c/libc1.so')}"
        self.assertLoads("a/liba.so", "b/libb.so", "c/libc1.so")

    def test_dlopen_through_the_own_search_path(self):
        self.library("plugins/one.so", self.library("b/libb.so"), RUNPATH + "$ORIGIN/../b")
        self.write("plugins/key.so", "secret")
        self.symlink("plugins/link.so", self.write("key"))
        os.mkfifo(self.dir / "plugins/pipe.so")
        self.compile("plugins/program.so", "int main(void) {}", "-pie", "-fPIE")
        for flag in (RPATH, RUNPATH):
            self.program("-DPLUGINS", flag + "$ORIGIN/plugins")
            self.assertLoads("plugins/one.so\n", "b/libb.so\n", words=["one.so"])
            self.assertEqual(self.granted(), {"plugins/one.so", "b/libb.so"})
        self.program(RUNPATH + "$ORIGIN/plugins")
        self.assertEqual(self.granted(), set())

    def test_a_library_behind_a_link(self):
        """The loader takes it by the name of the link, so the view must hold that."""
        self.program(self.library("real/liba.so"), RUNPATH + "$ORIGIN/links")
        self.symlink("links/liba.so", "../real/liba.so")
        self.assertLoads("links/liba.so")


@each_user
class Glibc(Loader, EitherLoader):
    def test_the_cache_comes_before_the_system_directories(self):
        self.program(self.library("vendor/libz.so.1"))
        self.assertLoads("/libz.so.1")
        self.assertLoads("vendor/libz.so.1", prefix=self.with_own_etc(f"ldconfig -X -f /dev/null {self.dir}/vendor"))

    def test_what_a_system_library_needs(self):
        library = self.library("system/liba.so", self.library("vendor/libb.so"), RUNPATH + f"{self.dir}/vendor")
        self.program(library, RUNPATH + "/usr/lib/locale")
        prefix = self.with_own_etc("mount --bind system /usr/lib/locale")
        self.assertLoads("/usr/lib/locale/liba.so", "vendor/libb.so", prefix=prefix)

    def test_the_preloads_of_the_system(self):
        self.program()
        self.write("list", f"# {self.library('c/libc1.so')}\n{self.library('a/liba.so')}\t{self.library('b/libb.so')}")
        self.assertLoads("liba.so", "libb.so", prefix=self.with_own_etc("cp list /etc/ld.so.preload"))

    def test_auditors(self):
        auditor = self.library("a/liba.so", self.library("b/libb.so"), RUNPATH + "$ORIGIN/../b", source=AUDITOR)
        self.program(f"-Wl,--audit,{auditor}")
        self.assertLoads("audited")
        self.program()
        bare = self.bare("./main", env={"LD_AUDIT": auditor})
        self.assertIn("audited", bare.stdout)
        self.assertRan(self.sandbox("-u", "/dev/zero:r", "--env", f"LD_AUDIT={auditor}", "./main"), bare.stdout)

    def test_semicolons_and_empty_entries(self):
        self.program(self.library("a/liba.so"), self.library("./libb.so"))
        self.env["LD_LIBRARY_PATH"] = f"/nonexistent;{self.dir}/a;"
        self.assertLoads("a/liba.so", "libb.so")

    def test_tokens_as_each_distribution_fills_them_in(self):
        library = self.library("lib64/liba.so")
        places = ["lib64", "lib", f"lib/{MACHINE}-linux-gnu"]
        for place in places:
            self.copy(library, place)
        other = self.library(f"{MACHINE}/libb.so")
        self.copy(other, "haswell")
        self.program(library, other, RUNPATH + "$ORIGIN/$LIB:$ORIGIN/${PLATFORM}")
        self.assertLoads("liba.so", "libb.so")
        self.assertLessEqual({f"{place}/liba.so" for place in places}, self.granted())

    def test_builds_for_the_processor(self):
        library = self.library("a/liba.so")
        self.program(library, RUNPATH + "$ORIGIN/a")
        for place in ("tls", f"tls/{MACHINE}", "glibc-hwcaps/x86-64-v2"):
            self.copy(library, f"a/{place}")
            self.assertLoads("liba.so")

    def test_only_an_rpath_is_inherited(self):
        library = self.library("a/liba.so", self.library("a/libb.so"))
        self.program(library, RPATH + "$ORIGIN/a")
        self.assertLoads("a/libb.so")
        self.program(library, RUNPATH + "$ORIGIN/a")
        self.assertIn("libb.so", self.bare("./main").stderr)
        self.assertEqual(self.granted(), {"a/liba.so"})

    def test_a_filter(self):
        self.library("a/libb.so")
        self.program(self.library("a/liba.so", "-Wl,--auxiliary,libb.so", RUNPATH + "$ORIGIN"), RUNPATH + "$ORIGIN/a")
        self.assertLoads("a/libb.so")

    def test_a_needed_name_opens_only_a_library(self):
        self.program(self.library("a/liba.so"), RUNPATH + "$ORIGIN/a")
        self.assertEqual(self.granted(), {"a/liba.so"})
        self.write("a/liba.so", "secret")
        self.assertEqual(self.granted(), set())


@each_user
class Musl(Loader, EitherLoader):
    compiler = "musl-gcc"

    def test_a_runpath_is_inherited(self):
        self.program(self.library("a/liba.so", self.library("a/libb.so")), RUNPATH + "$ORIGIN/a")
        self.assertLoads("a/libb.so")

    def test_the_path_file(self):
        self.program(self.library("a/liba.so"), self.library("b/libb.so"))
        self.write("list", f"{self.dir}/a\n/nonexistent:{self.dir}/b\n")
        self.assertLoads("a/liba.so", "b/libb.so", prefix=self.with_own_etc(f"cp list /etc/ld-musl-{MACHINE}.path"))

    def test_the_path_file_of_a_loader_elsewhere(self):
        self.need_program(self.compiler)
        loader = shutil.copy(f"/lib/ld-musl-{MACHINE}.so.1", self.mkdir("musl/lib"))
        self.program(self.library("a/liba.so"), f"-Wl,--dynamic-linker,{loader}")
        file = self.write(f"musl/etc/ld-musl-{MACHINE}.path", f"{self.dir}/a\n")
        self.assertLoads("a/liba.so")
        file.unlink()
        self.symlink(file, self.write("key"))
        self.assertEqual(self.granted(), {f"musl/lib/ld-musl-{MACHINE}.so.1"})
