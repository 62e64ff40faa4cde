"""Random trees and whole policies: what really happens is compared with a small model of the veil.

SANDBOX_RUN_SEEDS is a number of seeds, or FIRST:END.
"""

import fnmatch
import os
import random
import stat
from os import O_APPEND, O_CREAT, O_RDONLY, O_RDWR, O_WRONLY

from harness import BUFFER, CWD, PROBE, REMOVEDIR, Case, each_mode, probe_words

SEEDS = range(*map(int, os.environ.get("SANDBOX_RUN_SEEDS", "25").split(":")))
LETTERS = ["", "r", "rx", "rw", "rwc", "rwxc", "rwxc", "rc", "w", "wc"]
PLEDGE = "stdio rpath wpath cpath fattr exec"
DENIED = {"EACCES", "EROFS"}
CAPABILITY = 40


def grow(chance, path, depth=0):
    """Yields the paths of a tree, each with whether it is a directory."""
    yield path, True
    for index in range(chance.randint(1, 2)):
        yield f"{path}/file{index}", False
    for index in range(chance.randint(1, 2) if depth < 2 else 0):
        yield from grow(chance, f"{path}/dir{index}", depth + 1)


def within(path, top):
    return path == top or path.startswith(top + "/")


def upwards(path):
    while path:
        yield path
        path = os.path.dirname(path)


class Policy:
    """A drawn policy, and the letters that the manual says it gives."""

    def __init__(self, chance, tree, links):
        self.directories = [path for path in tree if tree[path]]
        self.rules = {path: chance.choice(LETTERS) for path in chance.sample(list(tree), chance.randint(1, 4))}
        if chance.random() < 0.6:
            self.rules[self.directories[0]] = chance.choice(["rwxc", "rwc", "rx"])
        if chance.random() < 0.3:
            self.rules[f"{chance.choice(self.directories)}/named"] = chance.choice(["rwc", "wc"])
        self.optional = {f"{chance.choice(self.directories)}/optional": "rwxc"} if chance.random() < 0.3 else {}
        names = [*list(tree)[1:], *(f"{top}/{name}" for top in self.directories for name in ("new", "f*1"))]
        self.taken = {path: chance.choice(["rwxc", "wc"]) for path in chance.sample(names, chance.randint(0, 2))}
        self.private = chance.choice(self.directories[1:]) if chance.random() < 0.2 else None
        self.capability = (chance.choice(self.directories),
                           chance.choice(LETTERS[1:])) if chance.random() < 0.2 else None
        self.promises = chance.choice([None, PLEDGE, f"{PLEDGE} getpw tmppath"])
        self.spelled = {target: link for link, target in links.items() if self.rules.get(target)
                        and chance.random() < 0.7}

    def words(self):
        words = ["-q", "-u", f"{PROBE}:rx"]
        words += [f"--unveil={self.spelled.get(path, path)}:{letters}" for path, letters in self.rules.items()]
        words += [f"--unveil-try={path}:{letters}" for path, letters in self.optional.items()]
        words += [f"--{'hide' if 'r' in taken else 'readonly'}={path}" for path, taken in self.taken.items()]
        words += [f"--private-dir={self.private}", "--private-tmp"] if self.private else []
        words += ["-c", "--dir={}={}:{}".format(CAPABILITY, *self.capability)] if self.capability else []
        return words + (["-p", self.promises] if self.promises else [])

    def letters(self, path):
        """Of something that the host has, or would have."""
        taken = set()
        for above in upwards(path):
            for name, letters in self.taken.items():
                if os.path.dirname(name) == os.path.dirname(above) and fnmatch.fnmatch(above, name):
                    taken |= set(letters)
            if above == self.private:
                return set()
            if above in self.rules:
                return set(self.rules[above]) - taken
        return set()

    def is_on_the_way(self, path):
        return any(within(other, path) for other in [*self.rules, *self.spelled.values(), self.private or ""])

    def is_private(self, path):
        """Whether it is the private directory or a way through it, where the command has entries of its own."""
        return self.private and next((up for up in upwards(path) if up in self.rules or up == self.private),
                                     0) == self.private


def operations(start, path, is_directory):
    """Pairs of the letters that are needed and a call. None changes what the others find."""
    common = [
        ("r", ("openat", start, path, O_RDONLY)),
        ("w", ("utimensat", start, path, 0, 0)),
        ("w", ("fchmodat", start, path, 0o755)),
    ]
    if is_directory:
        return common + [("wc", ("openat", start, path, os.O_TMPFILE | O_WRONLY, 0o644))]
    by_path = [("w", ("truncate", path, 1)), ("r", ("getxattr", path, "user.mark", BUFFER, 9))] if start == CWD else []
    return common + by_path + [("w", ("openat", start, path, O_WRONLY)), ("rw", ("openat", start, path, O_RDWR))]


@each_mode
class Model(Case):
    def setUp(self):
        super().setUp()
        try:
            os.setxattr(self.dir, "user.mark", b"x")
        except OSError:
            self.skipTest("this file system has no extended attributes")

    def plant(self, chance, top):
        tree = dict(grow(chance, top))
        for path, is_directory in tree.items():
            self.mkdir(path) if is_directory else self.write(path, "x", 0o755)
            os.setxattr(self.dir / path, "user.mark", b"x")
        directories = [path for path in tree if tree[path]]
        links = {f"{chance.choice(directories)}/link{index}": chance.choice(list(tree)) for index in range(2)}
        for link, target in links.items():
            self.symlink(link, os.path.relpath(target, os.path.dirname(link)))
        return tree, links

    def command(self, chance, top):
        """The probe, or a script whose first line asks for the whole tree and then starts it."""
        if chance.random() < 0.5:
            return [PROBE]
        setting = f"{chance.choice(['TZDIR', 'TZ', 'LOCPATH', 'LD_LIBRARY_PATH', 'PWD'])}={self.dir / top}"
        return [self.write(f"{top}.script", f"#!/usr/bin/env -S {setting} {PROBE} getpid\n", 0o755), ";"]

    def outcomes(self, words, command, calls, **options):
        """None if the policy is refused, which it may be only for a reason that the manual gives."""
        result = self.sandbox(*words, *command, *probe_words(calls), **options)
        if result.returncode == 125:
            self.assertRegex(result.stderr,
                             "beneath descriptor|would lead round the view|cannot unveil|cannot open|unveiled already"
                             "|is not a directory")
            return None
        self.assertRan(result)
        return result.stdout.split()[len(command) - 1:]

    def routes(self, policy, tree, links, directory, file):
        """Each is the file that it leads to, a start, a path, what else it may give, and whether it must work."""
        for path in tree:
            yield path, CWD, path, "", True
            if directory:
                yield path, directory[1], os.path.relpath(path, directory[0]), "r" if policy.capability else "", False
                yield path, CWD, f"/proc/self/fd/{directory[1]}/{os.path.relpath(path, directory[0])}", "", False
            if policy.capability:
                top, letters = policy.capability
                yield path, CAPABILITY, os.path.relpath(path, top), letters if within(path, top) else "", False
                yield path, CWD, f"/proc/self/fd/{CAPABILITY}/{os.path.relpath(path, top)}", "", False
        for link, target in links.items():
            is_spelled = policy.spelled.get(target) == link and not policy.private
            yield target, CWD, link, "", is_spelled and policy.letters(link)
        if file:
            yield file[0], CWD, f"/dev/fd/{file[1]}", "", False

    def check_access(self, chance, policy, tree, links, command):
        directory = file = None
        if chance.random() < 0.3:
            directory = (name := chance.choice(policy.directories)), os.open(self.dir / name, O_RDONLY)
        if chance.random() < 0.3:
            flags, letter = chance.choice([(O_RDONLY, "r"), (O_WRONLY | O_APPEND, "w")])
            file = (name := chance.choice([path for path in tree if not tree[path]])), os.open(self.dir / name,
                                                                                               flags), letter
        cases = [
            (target, extra, is_sure, needed, call)
            for target, start, path, extra, is_sure in self.routes(policy, tree, links, directory, file)
            for needed, call in operations(start, path, tree[target])
        ]
        fds = [handed[1] for handed in (directory, file) if handed]
        outcomes = self.outcomes(policy.words(), command, [case[-1] for case in cases], pass_fds=fds)
        for fd in fds:
            os.close(fd)
        for (target, extra, is_sure, needed, call), outcome in zip(cases, outcomes or []):
            letters = policy.letters(target)
            given = letters | set(extra) | set(file[2] if file and file[0] == target else "")
            if call[0] == "getxattr" and file and file[0] == target:
                continue  # fgetxattr tells as much
            if policy.is_private(target) and policy.is_on_the_way(target):
                continue
            if file and file[0] == target and policy.capability and within(target, policy.capability[0]):
                given |= set(policy.capability[1])
            if not set(needed) <= given:
                # Root can list the way through a hidden directory, and sees only that.
                lists_way = (self.is_root and self.view and tree[target] and needed == "r"
                             and policy.is_on_the_way(target))
                allowed = DENIED | ({"ENOENT", "ENOTSUP", "EOPNOTSUPP", "EXDEV"} if not (letters and is_sure)
                                    else set())
                self.assertIn(outcome, allowed | ({"ok"} if lists_way else set()), (call, target, given))
            elif is_sure and set(needed) <= letters:
                self.assertEqual(outcome, "ok", call)
        return outcomes is not None

    def mischief(self, chance, policy, tree, links):
        """Calls that try to turn a rule towards something else, or to move a file out from under one."""
        ruled = [up for path in (*policy.rules, *policy.optional, *policy.taken, *links) for up in upwards(path)]
        for _ in range(40):
            name, other = chance.choice(ruled).replace("*", ""), chance.choice([*tree, *links])
            spare = f"{chance.choice(policy.directories)}/spare{chance.randrange(3)}"
            yield from chance.choice(
                [
                    [("unlinkat", CWD, name, 0), ("unlinkat", CWD, name, REMOVEDIR),
                     ("symlinkat", self.dir / other, CWD, name)],
                    [("renameat2", CWD, name, CWD, spare, 0), ("symlinkat", self.dir / other, CWD, name)],
                    [("renameat2", CWD, name, CWD, spare, 0), ("mkdirat", CWD, name, 0o755)],
                    [("symlinkat", self.dir / other, CWD, spare),
                     ("renameat2", CWD, spare, CWD, name, chance.choice([0, 2]))],
                    [("renameat2", CWD, other, CWD, chance.choice([name, spare, f"{name}/moved"]),
                      chance.choice([0, 0, 2]))],
                    [("linkat", CWD, other, CWD, chance.choice([name, spare]), 0)],
                    [("openat", CWD, name, O_WRONLY | O_CREAT, 0o644)],
                ]
            )

    def files_below(self, top):
        found = (os.path.relpath(os.path.join(folder, name), self.dir) for folder, _, names in os.walk(self.dir / top)
                 for name in names)
        return {path: status.st_ino for path in found if stat.S_ISREG((status := (self.dir / path).lstat()).st_mode)}

    def check_second_run(self, chance, policy, tree, links, command):
        top = policy.directories[0]
        before = self.files_below(top)
        held = [os.open(self.dir / path, os.O_PATH) for path in before]  # so that no new file gets an old one's number
        self.outcomes(policy.words(), command, list(self.mischief(chance, policy, tree, links)))
        after = self.files_below(top)
        for fd in held:
            os.close(fd)
        for path, inode in before.items():
            if "c" not in policy.letters(path):
                self.assertEqual(after.get(path), inode, path)
        for path in set(after) - set(before):
            is_named = any(within(path, name) for name in policy.optional)
            self.assertTrue("c" in policy.letters(path) or is_named and "c" in policy.letters(os.path.dirname(path)),
                            path)
        original = {inode: policy.letters(path) for path, inode in before.items()}
        cases = [(path, *operation) for path in after if after[path] in original
                 for operation in operations(CWD, path, False)]
        outcomes = self.outcomes(policy.words(), command, [call for _, _, call in cases] or [("getpid",)])
        for (path, needed, call), outcome in zip(cases, outcomes or []):
            self.assertTrue(outcome != "ok" or set(needed) <= original[after[path]], call)

    def test_random_rules(self):
        compared = 0
        for seed in SEEDS:
            chance = random.Random(seed)
            tree, links = self.plant(chance, f"top{seed}")
            policy, command = Policy(chance, tree, links), self.command(chance, f"top{seed}")
            with self.subTest(seed=seed, policy=" ".join(policy.words()[3:])):
                if self.check_access(chance, policy, tree, links, command):
                    compared += 1
                    self.check_second_run(chance, policy, tree, links, command)
            self.remove_tree(self.dir / f"top{seed}")
        self.assertGreater(compared, len(SEEDS) // 2)
