"""What CI jobs and services need: environment, descriptors, limits, time, a private /tmp, a service manager."""

import fcntl
import os
import resource
import signal
import socket
import struct
import tempfile
from pathlib import Path

from harness import BUFFER, PATIENCE, PROBE, PYTHON, SANDBOX, Case, each_user, probe_words
from test_programs import write_project


@each_user
class Process(Case):
    def test_environment(self):
        self.env.update(SECRET="1", KEPT="2")
        self.assertRan(
            self.sandbox("--clear-env", "--env", "KEPT", "--env", "UNSET", "--env", "NEW=a=b", "env"),
            "KEPT=2\nNEW=a=b\n",
        )
        self.assertRan(self.sandbox("--env", "KEPT=3", "printenv", "SECRET", "KEPT"), "1\n3\n")

    def test_no_process_keeps_a_cleared_variable_in_reach(self):
        self.env["SECRET"] = f"hunter{os.getpid()}"
        script = (
            "cat /proc/$$/environ /proc/$PPID/environ; "
            "for p in $(cat /proc/$$/task/*/children); do cat /proc/$p/environ; done"
        )
        for extra in ([], ["--timeout", "1h"]):
            result = self.sandbox(
                "--clear-env", "--env", "SHOWN=yes", "-p", "stdio rpath proc exec", *extra, "sh", "-c", script
            )
            self.assertIn("SHOWN=yes", result.stdout)
            self.assertNotIn("hunter", result.stdout)

    def test_close_fds(self):
        hard = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
        resource.setrlimit(resource.RLIMIT_NOFILE, (hard, hard))
        low, kept = self.open("."), self.open(".")
        high = fcntl.fcntl(low, fcntl.F_DUPFD, 2000)
        self.addCleanup(os.close, high)
        calls = [("fcntl", fd, fcntl.F_GETFD) for fd in (0, low, kept, high)]
        self.assertEqual(self.probe(["--clear-env"], calls, pass_fds=[low, kept, high]), ["ok"] * 4)
        self.assertEqual(
            self.probe(["--close-fds", "--keep-fd", kept], calls, pass_fds=[low, kept, high]),
            ["ok", "EBADF", "ok", "EBADF"],
        )

    def test_limits(self):
        limits = ["--rlimit", "nofile=20:30", "--rlimit", "as=1G", "--rlimit", "fsize=2K", "--rlimit", "cpu=9:"]
        self.assertRan(
            self.sandbox(
                "-p", "stdio", *limits, "sh", "-c", "ulimit -Sn; ulimit -Hn; ulimit -v; ulimit -f; ulimit -St"
            ),
            "20\n30\n1048576\n4\n9\n",
        )
        self.assertOutcome(["-p", "stdio", "--rlimit", "nofile=4", "--rlimit", "nproc=0"], [("dup", 0)] * 2, "EMFILE")
        self.assertOutcome(
            ["--rlimit", "nofile=20"], ("prlimit64", 0, resource.RLIMIT_NOFILE, struct.pack("QQ", 21, 21), 0), "EPERM"
        )

    def test_a_timeout_ends_the_whole_tree(self):
        """Every process holds the pipe, so its end shows that all are gone."""
        script = (
            "setsid -f sh -c 'trap \"\" TERM; echo daemon; exec sleep 1000'; "
            "trap 'echo term; exit' TERM; sleep 1000 & wait"
        )
        result = self.sandbox("--timeout", f"{PATIENCE / 120}", "sh", "-c", script)
        self.assertEqual((result.returncode, result.stdout), (124, "daemon\nterm\n"))

    def test_a_timeout_reaches_a_daemon_that_outlives_the_command(self):
        self.assertRan(self.sandbox("--timeout", f"{PATIENCE / 120}", "setsid", "-f", "sleep", "1000"))

    def test_a_timeout_ends_a_stopped_command_and_spares_its_caller(self):
        """No shell controls the caller's job, and one of its other processes is stopped as well."""
        script = 'sleep 1000 & kill -STOP $!; "$@"; echo $?; kill -KILL $!'
        command = [SANDBOX, "--timeout", f"{PATIENCE / 120}", "sh", "-c", "kill -STOP $$"]
        self.assertRan(self.bare("sh", "-c", script, "sh", *command, start_new_session=True), "124\n")

    def test_killing_the_launcher_kills_a_supervised_tree(self):
        process = self.start(SANDBOX, "--timeout", "1h", "sh", "-c", "sleep 1000 & echo started; wait")
        self.assertEqual(process.stdout.readline(), "started\n")
        process.kill()
        self.assertEqual(process.communicate(timeout=PATIENCE), ("", ""))


@each_user
class PrivateTmp(Case):
    view = True

    def test_it_is_empty_writable_and_gone_afterwards(self):
        with tempfile.NamedTemporaryFile(dir="/tmp") as outside:
            for veil in ([], ["-u", "/usr:rx"]):
                script = f"ls -A /tmp /dev/shm; touch {outside.name}.new /dev/shm/new; chmod 600 /dev/shm/new"
                self.assertRan(self.sandbox("--private-tmp", *veil, "sh", "-ec", script), "/dev/shm:\n\n/tmp:\n")
                self.assertFalse(Path(f"{outside.name}.new").exists())

    def test_multiprocessing(self):
        script = "import multiprocessing as m; print(m.Pool(2).map(abs, [-1]), m.Manager().list([2]))"
        self.assertRan(self.sandbox("--private-tmp", "-u", "/usr:rx", PYTHON, "-Bc", script), "[1] [2]\n")

    def test_a_ci_step(self):
        self.need_program("cc", "make")
        write_project(self)
        self.env["TOKEN"] = "secret"
        self.assertRan(
            self.sandbox("--profile", "ci", "sh", "-c", "make -sj2 test; echo ${TOKEN-none}"), "hello\nnone\n"
        )


@each_user
class ServiceManager(Case):
    POLICIES = (
        ["-p", "stdio rpath unix"],
        ["-p", "stdio rpath unix", "-u", "/dev/zero:r"],
        ["-p", "stdio rpath unix inet", "--connect", "80"],
        ["-p", "stdio rpath unix", "-u", "/dev/zero:r", "--view", "off", "--timeout", "1h"],
        ["--timeout", "1h"],
    )

    def test_ready_comes_from_the_main_process(self):
        script = (
            "import os, socket\nname = os.environ['NOTIFY_SOCKET'].replace('@', '\\0')\ns = socket.socket(1, 2)\n"
            "s.sendmsg([b'READY=1'], [], 0, name); s.sendto(b'READY=1', name); "
            "s.connect(name); s.send(b'READY=1'); s.sendmsg([b'READY=1'])"
        )
        for address in (self.dir / "notify", f"\0{self.dir}"):
            manager = self.listener(address, socket.SOCK_DGRAM)
            manager.setsockopt(socket.SOL_SOCKET, socket.SO_PASSCRED, 1)
            manager.settimeout(PATIENCE)
            self.env["NOTIFY_SOCKET"] = str(address).replace("\0", "@")
            for policy in self.POLICIES:
                process = self.start(SANDBOX, *policy, PYTHON, "-IBSc", script)
                self.assertEqual(process.communicate(timeout=PATIENCE), ("", ""))
                for _ in range(4):
                    text, [(_, _, credentials)], _, _ = manager.recvmsg(100, 100)
                    self.assertEqual((text, struct.unpack("3i", credentials)[0]), (b"READY=1", process.pid), policy)

    def test_a_stop_that_goes_to_every_process_arrives_once(self):
        self.env["INVOCATION_ID"] = "1"
        calls = [("catch", signal.SIGTERM, 0x10000000), ("result", "%pid"), ("read", 0, BUFFER, 1)]
        process = self.start(SANDBOX, "--timeout", "1h", PROBE, *probe_words(calls), stdin=-1)
        command = int([process.stdout.readline() for _ in range(2)][1])
        monitor = int(Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text())
        for pid in (command, monitor):
            os.kill(pid, signal.SIGTERM)
        self.assertEqual(process.stdout.readline(), "handler\n")
        process.terminate()
        process.send_signal(signal.SIGVTALRM)  # which is passed on after it, and is fatal
        self.assertEqual((process.wait(PATIENCE), process.stdout.read()), (-signal.SIGVTALRM, ""))

    def test_socket_activation(self):
        fd = self.listener().fileno()
        launch = f'LISTEN_PID=$$ LISTEN_FDS=1 exec "$@" 3<&{fd} 4<&{fd}'
        check = 'test "$LISTEN_PID" = $$ && test -S /dev/fd/3 && test ! -e /dev/fd/4'
        for policy in self.POLICIES:
            self.assertRan(
                self.bare("bash", "-c", launch, "-", SANDBOX, *policy, "--close-fds", "sh", "-c", check, pass_fds=[fd])
            )
