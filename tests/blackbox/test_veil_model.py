"""Random trees and rules: what really happens is compared with a small model of the veil."""

import os
import random
from os import O_CREAT, O_RDONLY, O_WRONLY

from harness import BUFFER, CWD, PROBE, Case, each_mode, probe_words

SEEDS = range(int(os.environ.get("SANDBOX_RUN_SEEDS", "25")))
LETTERS = ["", "r", "rx", "rw", "rwc", "rwxc", "rc", "w"]


def grow(chance, path="top", depth=0):
    """Yields the paths of a tree. A directory's name ends in a slash."""
    yield f"{path}/"
    for index in range(chance.randint(1, 2)):
        yield f"{path}/file{index}"
    for index in range(chance.randint(1, 2) if depth < 3 else 0):
        yield from grow(chance, f"{path}/dir{index}", depth + 1)


def covers(rule, path):
    return path == rule or (rule.endswith("/") and path.startswith(rule))


def letters_at(rules, path):
    return (
        rules[max((rule for rule in rules if covers(rule, path)), key=len)]
        if any(covers(rule, path) for rule in rules)
        else ""
    )


def operations(path):
    """Pairs of the letters that are needed and a call."""
    common = [
        ("", ("newfstatat", CWD, path, BUFFER, 0)),
        ("r", ("openat", CWD, path, O_RDONLY)),
        ("w", ("utimensat", CWD, path, 0, 0)),
        ("w", ("fchmodat", CWD, path, 0o755)),
    ]
    if path.endswith("/"):
        return common + [
            ("c", ("mkdirat", CWD, f"{path}made", 0o755)),
            ("wc", ("openat", CWD, f"{path}new", O_WRONLY | O_CREAT, 0o644)),
        ]
    return common + [("w", ("openat", CWD, path, O_WRONLY)), ("w", ("truncate", path, 0))]


@each_mode
class Model(Case):
    def expected(self, rules, path, needed, call):
        letters = letters_at(rules, path)
        is_parent = any(rule != path and covers(path, rule) and rules[rule] for rule in rules)
        if not needed and (letters or is_parent or not self.view):
            return {"ok"}
        if letters and set(needed) <= set(letters):
            return {"ok"}
        if is_parent and not letters and call[0] == "openat" and needed == "r" and self.is_root:
            return {"EACCES", "ok"}  # root can list the way through a hidden directory, and sees only that
        if letters or is_parent:
            return {"EACCES", "EROFS"}
        return {"ENOENT"} if self.view else {"ENOENT", "EACCES"}

    @staticmethod
    def narrows(rules):
        return any(covers(outer, inner) and set(rules[outer]) - set(rules[inner]) for outer in rules for inner in rules)

    def test_random_rules(self):
        compared = 0
        for seed in SEEDS:
            chance = random.Random(seed)
            tree = list(grow(chance, f"top{seed}"))
            for path in tree:
                self.mkdir(path) if path.endswith("/") else self.write(path)
            rules = {path: chance.choice(LETTERS) for path in chance.sample(tree, chance.randint(1, 5))}
            cases = [(path, *operation) for path in tree for operation in operations(path)]
            policy = [word for path, letters in rules.items() for word in ("-u", f"{path}:{letters}")]
            result = self.sandbox(*policy, PROBE, *probe_words([call for _, _, call in cases]))
            with self.subTest(seed=seed, rules=rules):
                if result.returncode == 125:
                    self.assertTrue(self.narrows(rules), result.stderr)
                    continue
                self.assertRan(result)
                compared += 1
                for (path, needed, call), outcome in zip(cases, result.stdout.split(), strict=True):
                    self.assertIn(outcome, self.expected(rules, path, needed, call), call)
        self.assertGreater(compared, len(SEEDS) // 3)
