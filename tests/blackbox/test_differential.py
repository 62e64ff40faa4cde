"""Seeded random calls give the same results as on the bare kernel. tests/differ-source has the generator.

DIFFER_SEED and DIFFER_SCALE in the environment choose other cases, and more of them.
"""

import difflib
import os
import re
import shutil

from harness import BUILD, SOURCE, STAGE, Case, each_host, has_namespaces

DIFFER = shutil.copy(BUILD / "tests/differ", STAGE)
SEED, SCALE = os.environ.get("DIFFER_SEED", "1"), int(os.environ.get("DIFFER_SCALE", "1"))
PLEDGE = "stdio rpath cpath proc inet unix route"
VEIL = ["-u", ".:rwc", "-u", "/proc:r"]
POLICIES = {
    "pledge": ["-p", f"{PLEDGE} sendfd recvfd"],
    "veil": VEIL,
    "endpoints": ["--connect", "1-65535", "--bind", "0", "--bind", "1-65535"],
    "loopback": ["-p", f"{PLEDGE} sendfd recvfd", *VEIL, "--net", "loopback"],
    "no recvfd": ["-p", PLEDGE, *VEIL],
}

# Every difference that is allowed: its words in the manual's LIMITS, the families, whether it is only for a host
# without pidfd_getfd, and a pattern for the lines, or the whole cases, that it may change.
ALLOWED = [
    ("the monitor's process id", ["datagram_credentials"], False, r"sender's process: "),
    ("receives no control messages", ["credentials", "datagram_credentials"], True, r"sender's "),
    ("descriptors over a datagram socket", ["descriptors"], True, r".*(thread\nlink of kind 3|\nlink of kind 4)"),
]


class DifferentialCase(Case):
    def transcript(self, policy, family, cases):
        command = [DIFFER, family, SEED, cases * SCALE]
        result = self.bare(*command) if policy is None else self.sandbox(*policy, "--", *command)
        self.assertRan(result)
        return result.stdout

    def compare(self, family, cases, policies, exact=False):
        """Run a family bare and under each of the policies, which is a dict from a name to the options."""
        allowed = [
            pattern
            for _, families, contained, pattern in ALLOWED
            if family in families and contained <= self.contained and not exact
        ]

        def is_allowed(text):
            return any(re.match(pattern, text) for pattern in allowed)

        def kept(transcript):
            cases = [case for case in re.split(r"(?m)^(?=case )", transcript) if not is_allowed(case)]
            return [line for case in cases for line in case.splitlines() if not is_allowed(line)]

        bare = self.transcript(None, family, cases)
        self.assertGreater(len(kept(bare)), 2 * cases)
        self.assertNotIn("ended with", bare)
        for name, policy in policies.items():
            with self.subTest(policy=name):
                confined = self.transcript(policy, family, cases)
                changes = list(difflib.unified_diff(kept(bare), kept(confined), "bare", name, n=6, lineterm=""))
                if changes:
                    self.fail("\n".join(changes[:60]))


def policies_but(*names):
    return {name: policy for name, policy in POLICIES.items() if name not in names}


@each_host
class Sockets(DifferentialCase):
    def test_connections(self):
        self.compare("connections", 100, policies_but("no recvfd"))

    def test_messages(self):
        self.compare("messages", 100, POLICIES)

    def test_descriptors(self):
        self.compare("descriptors", 100, policies_but("no recvfd"))

    def test_credentials(self):
        self.compare("credentials", 20, policies_but("no recvfd"), exact=True)
        self.compare("credentials", 20, POLICIES)
        self.compare("datagram_credentials", 20, POLICIES)

    def test_credentials_on_a_datagram_pair_are_exact_with_namespaces(self):
        if self.contained or not has_namespaces(self.uid):
            self.skipTest("this host refuses namespaces")
        self.compare("datagram_credentials", 30, {"loopback": POLICIES["loopback"]}, exact=True)

    def test_waits(self):
        self.compare("waits", 28, policies_but("pledge", "veil"))

    def test_names(self):
        self.compare("names", 100, POLICIES)


@each_host
class Processes(DifferentialCase):
    def test_processes(self):
        self.compare("processes", 100, {"veil": VEIL, "pledge": ["-p", "stdio proc", *VEIL], "capmode": ["-c"]})


class Limits(Case):
    def test_the_manual_states_each_allowed_difference(self):
        limits = " ".join((SOURCE / "man/sandbox-run.1").read_text().split(".Sh LIMITS")[1].split())
        self.assertEqual([words for words, *_ in ALLOWED if words not in limits], [])
