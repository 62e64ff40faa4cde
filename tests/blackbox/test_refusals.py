"""-v: each refusal is told once, with a cure that works, and the command stays confined."""

import os
import re
import signal
import socket

from harness import BUFFER, CWD, PROBE, PYTHON, Case, each_mode, each_user
from harness import ip_address, probe_words, unix_address, with_length

REFUSED = ("ENOENT", "EACCES", "EROFS")
CREATE = os.O_WRONLY | os.O_CREAT


class VerboseCase(Case):
    def lines(self, result):
        return re.findall(r"(?m)^sandbox-run: [^\n]*?\[\d+\]: (.*)$", result.stderr)

    def cures(self, result):
        """The options that a shell makes of what -v printed."""
        text = " ".join(line.partition("; allow with ")[2] for line in self.lines(result))
        return self.bare("sh", "-c", f"for word in {text}; do printf '%s\\0' \"$word\"; done").stdout.split("\0")[:-1]

    def verbose(self, policy, calls):
        return self.sandbox("-v", *policy, "--", PROBE, *probe_words(calls))

    def assertCured(self, policy, calls, *lines):
        """The last call is refused with these lines, and works once their options are added."""
        result = self.verbose(policy, calls)
        self.assertNotEqual(result.stdout.split()[-1:], ["ok"])
        self.assertEqual(self.lines(result), list(lines))
        self.assertEqual(set(self.probe(["-v", *policy, *self.cures(result)], calls)), {"ok"})

    def assertUncured(self, policy, calls, pattern):
        result = self.verbose(policy, calls)
        self.assertNotEqual(result.stdout.split()[-1:], ["ok"])
        self.assertRegex("\n".join(self.lines(result)), rf"\A{pattern}\Z")
        self.assertNotIn("allow with", result.stderr)


@each_mode
class Paths(VerboseCase):
    def setUp(self):
        super().setUp()
        self.file = self.write("data/file")
        self.veil = ["-u", f"{self.mkdir('shown')}:r"]

    def test_a_hidden_file_is_told_once(self):
        calls = [("openat", CWD, "data/file", 0)] * 3
        self.assertCured(self.veil, calls, f"hidden: {self.file}; allow with --unveil ~/data/file:r")

    def test_what_is_missing_outside_too_is_no_refusal(self):
        calls = [("openat", CWD, name, 0) for name in ("data/none", "shown/none", "none/x", ".ssh/none", "data/file/x")]
        for policy in (self.veil, ["-p", "stdio error"], ["-c"]):
            self.assertEqual(self.verbose(policy, [*calls, ("mkdirat", CWD, "none/x", 0o700)]).stderr, "")

    def test_a_missing_letter(self):
        write = ("openat", CWD, self.file, os.O_WRONLY)
        self.assertCured(["-u", "data:r"], write, f"denied w: {self.file}; allow with --unveil ~/data/file:rw")
        self.assertCured(["-u", "data/file:r"], write, f"denied w: {self.file}; allow with --unveil ~/data/file:rw+")

    def test_what_a_private_directory_covers_comes_in_with_only_the_letters_needed(self):
        policy, line = [*self.veil, "--private-dir", "data"], f"hidden: {self.file}; allow with --unveil ~/data/file:r"
        self.assertCured(policy, ("openat", CWD, self.file, 0), line)

    def test_new_names(self):
        data = self.file.parent
        for call, name, lacking, rule in (
            (("openat", CWD, "data/new", CREATE, 0o600), "new", "wc", "data/new:rwc"),
            (("mkdirat", CWD, "data/out", 0o700), "out", "c", "data/out:rwc"),
            (("openat", CWD, "data/a1B2c3", CREATE | os.O_EXCL, 0o600), "a1B2c3", "wc", "data/a1B2c3:rwc"),
            (("symlinkat", "file", CWD, "data/link"), "link", "c", "data:rwc+"),
        ):
            self.assertCured(["-u", "data:r"], call, f"denied {lacking}: {data}/{name}; allow with --unveil ~/{rule}")

    def test_a_temporary_name_that_looks_like_a_word(self):
        script = "import os; os.open('data/sed' + 'wordly', os.O_RDWR | os.O_CREAT | os.O_EXCL, 0o600)"
        result = self.sandbox("-v", "-u", "/usr:rx", "-u", "data:r", PYTHON, "-ISc", script)
        self.assertIn(f"{self.dir}/data:rwc+", self.cures(result))

    def test_a_rule_below_the_cure_does_not_stay_narrower(self):
        policy, command = ["-u", "data/file:r"], ["sed", "-i", "s/data/new/", self.file]
        cures = self.cures(self.sandbox("-v", *policy, *command))
        self.assertEqual(self.file.read_text(), "data\n")
        self.assertRan(self.sandbox(*policy, *cures, *command))
        self.assertEqual(self.file.read_text(), "new\n")

    def test_links_and_dots_on_the_way(self):
        self.symlink("links/second", "../data")
        self.symlink("first", "links/second")
        self.mkdir("aside")
        for path in ("first/file", "aside/../data/file"):
            for policy in (self.veil, ["-u", "data:r"]):
                cures = self.cures(self.verbose(policy, ("openat", CWD, path, 0)))
                self.assertEqual(self.probe([*policy, *cures], ("openat", CWD, path, 0)), ["ok"])

    def test_a_program_and_its_interpreter(self):
        shell = self.write("tools/sh", open("/bin/sh", "rb").read(), 0o755)
        self.write("shown/script", f"#!{shell}\necho ran\n", 0o755)
        policy, command = ["-u", "shown:rx"], ["sh", "-c", "shown/script"]
        cures = self.cures(self.sandbox("-v", *policy, *command))
        self.assertEqual(cures, ["--unveil", f"{shell}:rx"])
        self.assertRan(self.sandbox(*policy, *cures, *command), "ran\n")

    def test_many_files_fold_into_one_line(self):
        calls = [("openat", CWD, self.write(f"crowd/{index}"), 0) for index in range(50)]
        result = self.verbose(self.veil, calls)
        # On a slow machine the line is printed before the last path, and a second one gives the count.
        first, *more = self.lines(result)
        self.assertRegex(first, rf"\Ahidden: {self.dir}/crowd \({'[0-9]+' if more else 50} paths\); allow with")
        self.assertLessEqual(len(more), 1)
        self.assertEqual(self.cures(result), ["--unveil", f"{self.dir}/crowd:r"])

    def test_paths_after_the_line_are_counted_and_repeat_no_cure(self):
        self.need_program("python3")
        script = (
            "import os, sys\n"
            "for n in [*range(20), None, *range(20, 60), os.getpid() + 0.5]:\n"
            " try: open(f'data/f{n}', 'w') if n is not None else input()\n"
            " except OSError: pass"
        )
        run = self.start(*self.launcher(), "-v", "-u", "/usr:rx", "-u", "data:r", PYTHON, "-IBSc", script, stdin=-1)
        text = ""
        while "--unveil ~/data:rwc+" not in text:
            text += (line := run.stderr.readline())
            self.assertTrue(line, text)
        print(file=run.stdin, flush=True)
        text += run.stderr.read()
        counts = re.findall(r"denied wc: \S+(?: \((\d+) (?:more )?paths?\))?", text)
        self.assertEqual((sum(int(count or 1) for count in counts), text.count("~/data:rwc+")), (61, 1), text)

    def test_a_database_is_cured_with_its_lock_and_its_journal(self):
        self.need_program("sqlite3")
        for sql in ("create table t(a)", "pragma journal_mode=wal", "insert into t values (1)"):
            policy, command = ["-p", "stdio rpath getpw", "-u", "data:r"], ["sqlite3", "data/db", sql]
            if "wal" in sql:
                self.assertRan(self.bare(*command))
                continue
            cures = self.cures(self.sandbox("-v", *policy, *command))
            self.assertNotIn(f"{self.file.parent}:rwc+", cures)
            self.assertRan(self.sandbox(*policy, *cures, *command))

    def test_a_look_before_a_violation_is_not_told_twice(self):
        policy, look = ["-p", "stdio", *self.veil], ("newfstatat", CWD, "/etc/nsswitch.conf", BUFFER, 0)
        for calls in ([look], [look, ("openat", CWD, "/etc/nsswitch.conf", 0)]):
            self.assertEqual(self.cures(self.verbose(policy, calls)), ["--pledge", "getpw"])

    def test_what_shells_and_libc_try_by_themselves_is_not_told(self):
        self.env.update(PWD=str(self.dir), OLDPWD=str(self.file.parent))
        self.assertRan(self.sandbox("-vc", "sh", "-c", "echo hi"), "hi\n")
        self.assertIn(f"hidden: {self.dir};", self.sandbox("-vc", "sh", "-c", "test -d .").stderr)
        self.assertNotRegex(self.sandbox("-vc", "id", "-un").stderr, "nscd|hidden: /;")
        self.assertIn("hidden: /;", self.sandbox("-vc", "stat", "-L", "/").stderr)

    def test_files_beside_a_secret_do_not_fold(self):
        self.write(".ssh/id")
        names = [self.write(f"note{index}") for index in range(40)]
        cures = self.cures(self.verbose(self.veil, [("openat", CWD, name, 0) for name in names]))
        self.assertEqual(cures[1::2], [f"{name}:r" for name in names])
        self.assertUncured(self.veil, ("openat", CWD, self.dir, os.O_DIRECTORY), r"hidden: .* holds secrets\)")

    def test_a_secret_gets_no_cure(self):
        self.symlink(".aws", self.write("dotfiles/cloud/credentials").parent)
        self.symlink("shown/innocent", self.write(".ssh/id"))
        for path in (".ssh/id", "shown/innocent", ".aws/credentials", "dotfiles/cloud/credentials"):
            self.assertUncured(self.veil, ("openat", CWD, path, 0), r"tried to read \S+ \(a well-known secret\)")
        self.assertUncured(["-p", "stdio"], ("openat", CWD, ".ssh/id", 0), r'pledge "rpath".*secret\)')

    def test_nor_does_what_is_closed_on_purpose(self):
        for flags, policy in (
            (os.O_RDONLY, ["--hide", "data"]),
            (os.O_RDONLY, ["--hide", "data/fi*"]),
            (os.O_RDONLY, ["-u", ".:r", "-u", "data:"]),
            (os.O_WRONLY, ["--readonly", "data"]),
            (os.O_WRONLY, ["-u", ".:rw", "-u", "data:r"]),
        ):
            self.assertUncured(policy, ("openat", CWD, self.file, flags), rf"tried to \w+ {self.file} .*on purpose\)")

    def test_no_name_can_forge_a_line_or_break_out_of_its_quotes(self):
        for name in ("a b", "it's", "$(echo >x)", "new\nline\x1b[m", "\udcff%s\\", "x; allow with --unveil y:rwc"):
            path = self.write(f"odd/{name}")
            result = self.verbose(self.veil, ("openat", CWD, path, 0))
            self.assertRegex(result.stderr, r"\A[ -~]+\n\Z")
            self.assertEqual(self.cures(result), ["--unveil", f"{path}:r"])

    def test_unix_sockets(self):
        path, make = self.file.with_name("socket"), ("socket", socket.AF_UNIX, socket.SOCK_STREAM, 0)
        calls = [make, ("bind", "%0", *with_length(unix_address(path)))]
        self.assertCured(["-u", "data:r"], calls, f"denied c: {path}; allow with --unveil ~/data/socket:rwc")
        path.unlink()
        self.listener(path)
        calls = [make, ("connect", "%0", *with_length(unix_address(path)))]
        self.assertCured(self.veil, calls, f"hidden: {path}; allow with --unveil ~/data/socket:w")

    def test_capability_mode(self):
        policy = ["-c", "--dir", "3=data:r"]
        line = f"denied w: {self.file}; allow with --dir 3=data:rw+"
        self.assertCured(policy, ("openat", 3, "file", os.O_WRONLY), line)
        self.assertCured(
            ["-c"], ("openat", CWD, self.file, 0), f"hidden: {self.file}; allow with --unveil ~/data/file:r"
        )
        self.assertUncured(policy, ("openat", 3, "../shown", 0), r'.*"../shown" \(capability mode .*')
        address = ip_address(*self.listener().getsockname())
        calls = [("socket", socket.AF_INET, socket.SOCK_STREAM, 0), ("connect", "%0", *with_length(address))]
        self.assertUncured(["-c"], calls, r'refused: syscall connect "127.0.0.1:\d+" \(capability mode .*')
        self.assertUncured(["-c"], ("kill", self.start("sleep", 60).pid, 0), r".* kill \(capability mode .*")


@each_user
class Calls(VerboseCase):
    def test_the_narrowest_promise_is_named(self):
        scratch = f"/tmp/{self.dir.name}"
        self.addCleanup(self.bare, "rm", "-f", scratch)
        for promise, path, flags in (
            ("getpw", "/etc/passwd", 0),
            ("tmppath", scratch, CREATE),
            ("vminfo", "/proc/meminfo", 0),
            ("rpath", self.write("file"), 0),
        ):
            line = f'pledge "{promise}", syscall openat "{path}"; allow with --pledge {promise}'
            for policy in ("stdio error", "stdio"):
                self.assertCured(["-p", policy], ("openat", CWD, path, flags, 0o600), line)

    def test_a_violation_still_ends_the_process_and_names_the_path_too(self):
        result = self.verbose(["-p", "stdio", "-u", "/dev/null:r"], ("openat", CWD, self.write("file"), 0))
        self.assertEqual(result.returncode, -signal.SIGABRT)
        self.assertEqual(self.cures(result), ["--pledge", "rpath", "--unveil", f"{self.dir}/file:r"])

    def test_execpromises_are_extended_too(self):
        line = 'pledge "inet", syscall socket; allow with --execpromises inet'
        self.assertCured(["-p", "stdio inet error", "-e", "stdio error"], ("socket", socket.AF_INET, 1, 0), line)

    def test_a_soft_failure_keeps_its_error(self):
        for call, pattern in (
            (("setns", -1, 0), r"refused: syscall setns \(no policy allows this\)"),
            (("socket", socket.AF_PACKET, socket.SOCK_RAW, 0), r"refused: syscall socket \(no promise allows this\)"),
        ):
            self.assertUncured(["-p", "stdio"], [call, call], pattern)
            self.assertEqual(self.verbose(["-p", "stdio"], call).stdout.split(), self.probe(["-p", "stdio"], call))

    def test_a_policy_that_fits_prints_nothing(self):
        self.write("docs/plan", "TODO\n")
        self.assertRan(self.sandbox("-v", "-p", "stdio rpath", "-u", "docs:r", "grep", "-rh", "TODO", "docs"), "TODO\n")

    def test_a_line_does_not_wait_for_the_end(self):
        script = f"read x <{self.write('file')} 2>&-; read x"
        process = self.start(*self.launcher(), "-v", "-u", "/dev/null:r", "sh", "-c", f"exec 2>&-; {script}", stdin=-1)
        self.assertIn("hidden: ", process.stderr.readline())

    def test_the_later_of_quiet_and_verbose_holds(self):
        call = ("openat", CWD, self.write("file"), 0)
        self.assertEqual(self.verbose(["-q", "-u", "/dev/null:r"], call).stderr, "")
        self.assertIn("hidden: ", self.verbose(["-q", "-v", "-u", "/dev/null:r"], call).stderr)

    def test_a_flood_is_counted(self):
        self.need_program("python3")
        self.write(".ssh/id")
        script = "for n in range(2000):\n try: open(f'new{n}', 'w')\n except OSError: pass"
        result = self.sandbox("-v", "-u", "/usr:r", PYTHON, "-IBSc", script)
        unshown = int(re.search(r"(\d+) more refusals were not shown", result.stderr)[1])
        self.assertLess(len(self.lines(result)), 600)
        self.assertEqual(unshown + sum("/new" in line for line in self.lines(result)), 2000)

    def test_a_plus_adds_letters_in_any_order_and_never_opens_a_hidden_path(self):
        both = ("openat", CWD, self.write("data/file"), os.O_RDWR)
        self.write("plus.profile", "unveil data/file:w+ # why\n")
        for policy in (["-u", "data/file:w+"], ["--profile", "./plus.profile"]):
            self.assertOutcome([*policy, "-u", "./data/file:r"], both, "ok")
        self.assertRefused(self.sandbox("-u", "data/file:", "-u", "data/file:r+", "true"), "only be dropped")
        self.assertOutcome(["-u", "data:+"], [("faccessat", CWD, "data", 0), ("openat", CWD, "data/file", 0)], *REFUSED)


@each_mode
class Endpoints(VerboseCase):
    def calls(self, call, address, kind=socket.SOCK_STREAM):
        return [("socket", socket.AF_INET, kind, 0), (call, "%0", *with_length(ip_address(*address)))]

    def test_tcp_is_told_without_verbose(self):
        served, free = self.listener().getsockname(), self.listener()
        unused = free.getsockname()
        free.close()
        for call, address in (("connect", served), ("bind", unused)):
            text, calls = "%s:%d" % address, self.calls(call, address)
            line = f"refused: {call} to {text}; allow with --{call} {text}"
            self.assertEqual(self.lines(self.sandbox("--connect", "1", PROBE, *probe_words(calls))), [line])
            self.assertEqual(self.probe(["-q", "--connect", "1"], calls), ["ok", "EACCES"])
            self.assertCured(["--connect", "1"], calls, line)

    def test_udp_only_with_it(self):
        address = self.listener(kind=socket.SOCK_DGRAM).getsockname()
        text, calls = "%s:%d" % address, self.calls("connect", address, socket.SOCK_DGRAM)
        self.assertEqual(self.probe(["--connect", "1"], calls), ["ok", "EACCES"])
        self.assertCured(["--connect", "1"], calls, f"refused: connect by UDP to {text}; allow with --connect {text}")

    def test_a_private_network_tells_of_the_hosts_listener(self):
        address = self.listener().getsockname()
        text, calls = "%s:%d" % address, self.calls("connect", address)
        line = f"refused: connect to {text}; allow with --net host"
        for policy in (["--net", "loopback"], ["--net", "loopback", "-u", ".:r"]):
            self.assertCured(policy, calls, f"{line} --connect {text}")
        self.assertCured(["--net", "loopback", "--connect", text], calls, line)

    def test_but_not_of_a_port_where_nobody_listens_or_the_command_does(self):
        with socket.socket() as taken:
            taken.bind(("127.0.0.1", 0))
            calls = self.calls("connect", taken.getsockname())
            self.assertEqual(self.probe(["-v", "--net", "loopback"], calls), ["ok", "ECONNREFUSED"])
        if self.view:
            address = self.listener().getsockname()
            calls = [*self.calls("bind", address), ("listen", "%0", 1), ("socket", socket.AF_INET, 1, 0)]
            calls.append(("connect", "%3", *with_length(ip_address(*address))))
            self.assertOutcome(["-v", "--net", "loopback", "-u", ".:r"], calls, "ok")
