"""Profiles of format 1, as that release shipped and wrote them."""

from harness import SOURCE, Case, each_user

STORED = SOURCE / "tests/release/profiles"


@each_user
class StoredProfiles(Case):
    def stored(self, name):
        for path in STORED.iterdir():
            self.write(f"profiles/{path.name}", path.read_text().replace("/srv/project", str(self.dir)))
        return ["--profile", self.dir / f"profiles/{name}.profile", "--"]

    def test_the_shipped_ones(self):
        self.write("file", "b\na\n")
        self.assertRan(self.sandbox(*self.stored("filter"), "sort", input="b\na\n"), "a\nb\n")
        self.assertRan(self.sandbox(*self.stored("readonly"), "sort", "file"), "a\nb\n")
        self.assertRan(self.sandbox(*self.stored("ci"), "sh", "-c", "sort file >sorted; cat sorted"), "a\nb\n")
        self.assertRan(self.sandbox(*self.stored("toolchain"), "sh", "-c", "echo b | sort"), "b\n")
        for name in ("filter", "readonly", "toolchain"):
            self.sandbox(*self.stored(name), "touch", "new")
            self.assertFalse((self.dir / "new").exists(), name)

    def test_one_that_it_learnt(self):
        self.write("in/a", "b\n")
        self.write("secret")
        self.mkdir("out put")
        self.assertRan(self.sandbox(*self.stored("learnt"), "sh", "-c", 'cat in/* >"out put/x"'))
        self.assertEqual((self.dir / "out put/x").read_text(), "b\n")
        self.assertEqual(self.sandbox(*self.stored("learnt"), "cat", "secret").returncode, 1)
