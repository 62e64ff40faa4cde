"""What the monitor does for sockets and processes beyond the differential test. Every peer is the test's own."""

import os
import re
import select
import signal
import socket
import struct
from pathlib import Path
from socket import AF_INET, AF_INET6, AF_UNIX, SOCK_DGRAM, SOCK_STREAM

from harness import (
    BUFFER,
    CWD,
    PATIENCE,
    PROBE,
    PYTHON,
    SANDBOX,
    each_host,
    each_user,
    has_ipv6,
    ip_address,
    kernel_version,
    probe_words,
    unix_address,
    wait_until,
    with_length,
)
from test_network import TCP, UDP, Quiet, free_port, port_of, to

LOOPBACK = ["--net", "loopback"]
ON = (struct.pack("i", 1), 4)


def at(host, port):
    return with_length(ip_address(host, port))


class SocketCase(Quiet):
    def python(self, policy, script, **options):
        return self.sandbox(*policy, PYTHON, "-IBSc", f"import os, socket, threading\n{script}", **options)

    def alone(self, script, *words):
        """Run a shell script as root of an empty network and a mount namespace."""
        self.need_namespaces()
        own = ["-mn"] if self.is_root else ["-Urmn"]
        return self.bare("unshare", *own, "sh", "-ec", script, "-", *words)


@each_host
class Loopback(SocketCase):
    def test_its_processes_reach_each_other(self):
        pairs = [("0.0.0.0", "127.0.0.1"), ("127.0.0.2", "127.0.0.2"), ("127.0.0.1", "0.0.0.0")]
        pairs += [("::1", "::1"), ("::", "127.0.0.1"), ("127.0.0.1", "::ffff:127.0.0.1")] * has_ipv6()
        script = f"""
def make(host, kind): return socket.socket(socket.AF_INET6 if ':' in host else socket.AF_INET, kind)
for here, there in {pairs}:
    for kind in (socket.SOCK_STREAM, socket.SOCK_DGRAM):
        server = make(here, kind); server.bind((here, 0)); address = there, server.getsockname()[1]
        if kind == socket.SOCK_STREAM: server.listen()
        if os.fork() == 0:
            client = make(there, kind)
            client.connect(address) or client.send(b'a') if kind == socket.SOCK_STREAM else client.sendto(b'a', address)
            os._exit(client.recv(1) != b'b')
        if kind == socket.SOCK_STREAM: peer = server.accept()[0]; peer.recv(1); peer.send(b'b')
        else: server.sendto(b'b', server.recvfrom(1)[1])
        print(os.wait()[1], end='')
"""
        self.assertRan(self.python(LOOPBACK, script), "00" * len(pairs))

    def test_no_port_outside_is_reached(self):
        stream, datagram = self.listener(), self.listener(kind=SOCK_DGRAM)
        for host in ("127.0.0.1", "0.0.0.0"):
            self.assertOutcome(LOOPBACK, [TCP, ("connect", "%0", *at(host, port_of(stream)))], "ECONNREFUSED")
            self.assertOutcome(LOOPBACK, [UDP, ("sendto", "%0", "x", 1, 0, *at(host, port_of(datagram)))], "ok")
        self.probe(LOOPBACK, [UDP, ("connect", "%0", *to(datagram)), ("write", "%0", "x", 1)])
        self.probe(LOOPBACK, [TCP, ("sendto", "%0", "x", 1, socket.MSG_FASTOPEN, *to(stream))])
        self.assertUnreached(stream)
        self.assertUnreached(datagram)

    def test_binding_beside_a_socket_outside_does_not_lead_there(self):
        sharing = [("setsockopt", "%0", 1, name, *ON) for name in (socket.SO_REUSEADDR, socket.SO_REUSEPORT)]
        for kind in (SOCK_STREAM, SOCK_DGRAM):
            outside = socket.socket(AF_INET, kind)
            self.addCleanup(outside.close)
            outside.setsockopt(1, socket.SO_REUSEADDR, 1)
            outside.setsockopt(1, socket.SO_REUSEPORT, 1)
            outside.bind(("127.0.0.1", 0))
            outside.setblocking(False)
            if kind == SOCK_STREAM:
                outside.listen()
            for host in ("0.0.0.0", "127.0.0.1", "127.0.0.2"):
                make = ("socket", AF_INET, kind, 0)
                calls = [make, *sharing, ("bind", "%0", *at(host, port_of(outside))), ("listen", "%0", 1), make]
                self.probe(LOOPBACK, [*calls, ("connect", "%5", *to(outside)), ("sendto", "%5", "x", 1, 0x4000, 0, 0)])
                self.assertUnreached(outside)

    def test_a_port_that_it_gave_up_is_no_longer_its_own(self):
        for giving_up in (("close", "%0"), ("shutdown", "%0", 2)):
            address = at("127.0.0.1", port := free_port())
            calls = [TCP, ("setsockopt", "%0", 1, socket.SO_REUSEADDR, *ON), ("bind", "%0", *address)]
            calls += [("listen", "%0", 1), giving_up, ("read", 0, BUFFER, 1), TCP, ("connect", "%6", *address)]
            process = self.start(SANDBOX, *LOOPBACK, PROBE, *probe_words(calls), stdin=-1)
            self.assertEqual([process.stdout.readline() for _ in range(5)], ["ok\n"] * 5)
            with socket.create_server(("127.0.0.1", port)) as outside:
                outside.setblocking(False)
                self.assertEqual(process.communicate("x", timeout=PATIENCE)[0].split()[-1], "ECONNREFUSED")
                self.assertUnreached(outside)

    def test_abstract_sockets_outside_are_out_of_reach(self):
        outside = self.listener(f"\0{self.dir}")
        calls = [("socket", AF_UNIX, SOCK_STREAM, 0), ("connect", "%0", *with_length(unix_address(f"\0{self.dir}")))]
        self.assertOutcome(LOOPBACK, calls, "EPERM", "ECONNREFUSED")
        self.assertUnreached(outside)
        self.assertOutcome(None, calls, "ok")


# Runs in an empty network, and plays the far end of a tunnel there. Prints how some calls end, and whether a datagram
# from the far end arrives: first bare, and then under the monitor's loopback.
TUNNEL = """
import fcntl, os, struct, subprocess, sys
sys.path.insert(0, sys.argv[1])
from harness import refuse_like_docker
tunnel = os.open('/dev/net/tun', os.O_RDWR)
fcntl.ioctl(tunnel, 0x400454CA, struct.pack('16sH22x', b'far', 0x1001))
subprocess.run('ip link set lo up; ip address add 192.0.2.1/24 dev far; ip link set far up', shell=True, check=True)
header = struct.pack('!BxHxxxxBBxx', 0x45, 29, 64, 17) + bytes([192, 0, 2, 2, 192, 0, 2, 1])
checksum = struct.pack('!H', 0xFFFF - sum(struct.unpack('!10H', header)) % 0xFFFF)
packet = header[:10] + checksum + header[12:] + struct.pack('!HHHxx', 9, 8000, 9) + b'x'
server = '''
import errno, socket
def make(): return socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
server = make(); server.bind(('', 8000)); server.settimeout(0.2)
def attempt(action):
    try: action(); print('ok', flush=True)
    except OSError as error: print(errno.errorcode.get(error.errno, 'nothing'), flush=True)
attempt(lambda: make().sendto(b'x', ('192.0.2.2', 9)))
attempt(lambda: make().bind(('192.0.2.1', 0)))
attempt(lambda: server.setsockopt(1, socket.SO_BINDTODEVICE, b''))
input(); attempt(lambda: server.recv(1))'''
for launcher in ([], [sys.argv[2], '--net', 'loopback']):
    process = subprocess.Popen([*launcher, sys.executable, '-c', server], stdin=-1, stdout=-1, text=True,
                               preexec_fn=refuse_like_docker)
    outcomes = [process.stdout.readline().strip() for _ in range(3)]
    os.write(tunnel, packet)
    print(*outcomes, process.communicate('\\n')[0], end='')
"""


class OtherInterfaces(SocketCase):
    def test_the_monitors_loopback_neither_reaches_them_nor_is_reached(self):
        self.need_program("ip")
        if not os.access("/dev/net/tun", os.W_OK):
            self.skipTest("this user cannot make a tunnel")
        result = self.alone('exec "$@"', PYTHON, "-Bc", TUNNEL, Path(__file__).parent, SANDBOX)
        self.assertRan(result, "ok ok ok ok\nENETUNREACH EADDRNOTAVAIL EPERM nothing\n")


@each_host
class Races(SocketCase):
    def test_a_path_that_another_thread_changes(self):
        self.mkdir("open"), self.mkdir("shut")
        for kind, call in ((SOCK_STREAM, ("connect", "%2", "@", 8)), (SOCK_DGRAM, ("send-message", "%2", "@", 8, -1))):
            self.listener(self.dir / f"open/{kind}", kind)
            closed = self.listener(self.dir / f"shut/{kind}", kind)
            calls = [
                ("flip", unix_address(f"open/{kind}"), unix_address(f"shut/{kind}"), 8),
                ("repeat", 1500),
                ("socket", AF_UNIX, kind | socket.SOCK_NONBLOCK, 0),
                call,
                ("close", "%2"),
            ]
            self.assertIn("EACCES", self.probe(["-u", "open:rw", "-u", "shut:r"], calls))
            self.assertUnreached(closed)

    def test_a_socket_that_another_thread_swaps(self):
        closed = self.listener(kind=SOCK_DGRAM)
        start = [UDP, ("socketpair", AF_UNIX, SOCK_STREAM, 0, BUFFER), ("flip-fd", "%0", "%int0", 9), ("repeat", 3000)]
        for call in (("send-message", 9, *to(closed), -1, socket.MSG_DONTWAIT), ("connect", 9, *to(closed))):
            self.assertIn("EACCES", self.probe(["--connect", "9"], [*start, call, ("sendto", "%0", "x", 1, 0, 0, 0)]))
            self.assertUnreached(closed)


@each_host
class Lifetimes(SocketCase):
    def test_a_closed_socket_is_closed_for_its_peer_and_frees_its_port(self):
        server, port = self.listener(), free_port()
        server.settimeout(PATIENCE)
        calls = [("socket", AF_INET, SOCK_STREAM | socket.SOCK_NONBLOCK, 0), ("connect", "%0", *to(server))]
        calls += [("close", "%0"), UDP, ("bind", "%3", *at("127.0.0.1", port)), ("close", "%3"), ("read", 0, BUFFER, 1)]
        process = self.start(SANDBOX, "--connect", "1-65535", "--bind", port, PROBE, *probe_words(calls), stdin=-1)
        self.assertEqual([process.stdout.readline() for _ in range(6)][2:], ["ok\n"] * 4)
        with server.accept()[0] as peer:
            self.assertEqual(peer.recv(1), b"")
        binding = [UDP, ("bind", "%0", *at("127.0.0.1", port))]
        wait_until(lambda: self.probe(None, binding)[1] == "ok", "the port is free")

    def test_a_socket_stays_usable_wherever_it_moves(self):
        server = self.listener(kind=SOCK_DGRAM)
        script = f"""
import time
a, b = socket.socketpair()
with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as made: socket.send_fds(a, [b'x'], [made.fileno()])
time.sleep(0.1)
moved = socket.socket(fileno=os.dup2(socket.recv_fds(b, 1, 1)[1][0], 50))
if os.fork() == 0: time.sleep(0.1); print(moved.sendto(b'x', {server.getsockname()}))
"""
        self.assertRan(self.python(["--connect", port_of(server)], script), "1\n")


@each_host
class Receiving(SocketCase):
    def start_receiver(self, promises, calls):
        ours, theirs = socket.socketpair()
        self.addCleanup(ours.close)
        with theirs:
            words = probe_words([("result", "%pid"), *calls])
            process = self.start(SANDBOX, "-p", promises, PROBE, *words, stdin=theirs)
        return ours, process, int(process.stdout.readline())

    def test_under_recvfd_it_needs_no_monitor(self):
        calls = [("read", 0, BUFFER, 1), ("receive-message", 0), ("result", "%2")]
        ours, process, pid = self.start_receiver("stdio recvfd", calls)
        os.kill(int(Path(f"/proc/{pid}/task/{pid}/children").read_text()), signal.SIGKILL)
        ours.send(b"-")
        socket.send_fds(ours, [b"x"], [self.open(self.write("file"), os.O_PATH)])
        self.assertEqual(process.communicate(timeout=PATIENCE)[0].split(), ["ok", "ok", "3"])

    def test_without_it_descriptors_that_come_later_never_arrive(self):
        ours, process, pid = self.start_receiver("stdio", [("receive-message", 0), ("result", "%1")])
        wait_until(lambda: re.search(r"\) [SD] ", Path(f"/proc/{pid}/stat").read_text()), "it waits")
        socket.send_fds(ours, [b"x"], [0])
        output, errors = process.communicate(timeout=PATIENCE)
        if self.contained and process.returncode == 0:
            self.assertEqual(output.split(), ["ok", "0"])
        else:
            self.assertEqual((output, process.returncode), ("", -signal.SIGABRT))
            self.assertIn('pledge "recvfd"', errors)


@each_host
class HarmlessCalls(SocketCase):
    def test_multicast_options_that_join_no_group(self):
        options = [(0, name) for name in (socket.IP_MULTICAST_TTL, socket.IP_MULTICAST_LOOP, 49)]
        options += [(41, name) for name in (socket.IPV6_MULTICAST_HOPS, socket.IPV6_MULTICAST_LOOP)] * has_ipv6()
        for level, name in options:
            calls = [("socket", AF_INET6 if level else AF_INET, SOCK_DGRAM, 0), ("setsockopt", "%0", level, name, *ON)]
            self.assertOutcome(["-p", "stdio inet"], calls, "ok")

    def test_name_services_fail_softly(self):
        for promises in ("stdio", "stdio inet"):
            for kind in (SOCK_STREAM, SOCK_STREAM | socket.SOCK_CLOEXEC):
                address = with_length(unix_address("/var/lib/sss/pipes/sandbox-run-absent"))
                calls = [("socket", AF_UNIX, kind, 0), ("connect", "%0", *address)]
                self.assertOutcome(["-p", promises], calls, "ENOENT")

    def test_inet_needs_no_monitor_and_an_address_of_its_size_reaches_no_unix_socket(self):
        server = self.listener(kind=SOCK_DGRAM)
        calls = [("result", "%pid"), ("read", 0, BUFFER, 1), UDP, ("bind", "%2", *at("127.0.0.1", 0))]
        calls += [("sendto", "%2", "x", 1, 0, *to(server)), ("connect", "%2", *to(server))]
        process = self.start(SANDBOX, "-p", "stdio inet", PROBE, *probe_words(calls), stdin=-1)
        pid = int(process.stdout.readline())
        os.kill(int(Path(f"/proc/{pid}/task/{pid}/children").read_text()), signal.SIGKILL)
        self.assertEqual(process.communicate("x", timeout=PATIENCE)[0].split(), ["ok"] * 5)
        for kind in (SOCK_STREAM, SOCK_DGRAM):
            closed, address = self.listener(self.dir / str(kind), kind), (unix_address(f"{kind}" + "\0" * 13), 16)
            starts = {"%0": ("socket", AF_UNIX, kind, 0), "%int0": ("socketpair", AF_UNIX, kind, 0, BUFFER)}
            for fd, start in starts.items():
                calls = [start, ("connect", fd, *address), ("sendto", fd, "x", 1, 0, *address)]
                self.probe(["-p", "stdio inet"], calls)
                self.assertUnreached(closed)
            self.assertOutcome(None, [("socket", AF_UNIX, kind, 0), ("connect", "%0", *address)], "ok")

    def test_getifaddrs(self):
        source = "#include <ifaddrs.h>\nint main(void) { struct ifaddrs *all; return getifaddrs(&all) || !all; }"
        for program in (self.compile("glibc", source), self.compile("musl", source, compiler="musl-gcc")):
            for promises, status in (("stdio inet", 0), ("stdio dns", 0), ("stdio route", 0), ("stdio", 1)):
                result = self.sandbox("-p", promises, program)
                self.assertEqual((result.returncode, result.stderr), (status, ""), (program, promises))

    def test_binding_port_0(self):
        calls = [TCP, ("bind", "%0", *at("127.0.0.1", 0)), ("listen", "%0", 1)]
        for rule in ("0", "127.0.0.1:0"):
            self.assertOutcome(["--bind", rule], calls, "ok")
        self.assertOutcome(["--bind", "0"], [TCP, calls[2]], "ok")
        self.assertOutcome(["--bind", "127.0.0.1:0"], [TCP, calls[2]], "EACCES")
        self.assertOutcome(["--bind", "127.0.0.2:0"], calls[:2], "EACCES")
        self.assertOutcome(["--bind", "0"], [TCP, ("bind", "%0", *at("127.0.0.1", free_port()))], "EACCES")
        self.assertRefused(self.sandbox("--connect", "0", "echo", "ran"), "invalid port")


@each_user
class InAnEmptyNetwork(SocketCase):
    def test_the_hosts_range_of_chosen_ports(self):
        script = (
            "mount -t tmpfs none /proc/sys/net/ipv4; echo '1024\t65000' >/proc/sys/net/ipv4/ip_local_port_range\n"
            'sandbox=$1; shift; for rule in 32768-60999 1024-65000; do $sandbox -q --bind $rule "$@"; done'
        )
        result = self.alone(script, SANDBOX, PROBE, *probe_words([TCP, ("bind", "%0", *at("0.0.0.0", 0))]))
        self.assertRan(result, "ok\nEACCES\nok\nok\n")

    def test_lookups_that_a_program_can_do_without(self):
        source = "#include <netdb.h>\n"
        source += "int main(int n, char **v) { struct addrinfo *a; return !!getaddrinfo(v[1], 0, 0, &a); }"
        hosts = self.write("hosts", "192.0.2.1 two.test\n2001:db8::1 two.test\n")
        for program in (self.compile("glibc", source), self.compile("musl", source, compiler="musl-gcc")):
            script = f"mount --bind {hosts} /etc/hosts; for promises in stdio,rpath stdio,rpath,route; do\n"
            script += "for name in two.test absent.test; do $1 -p $promises $2 $name && echo 0 || echo $?; done; done"
            self.assertRan(self.alone(script, SANDBOX, program), "0\n1\n" * 2)

    def test_syslog(self):
        source = '#include <syslog.h>\nint main(int n, char **v) { syslog(LOG_INFO, "<%s>", v[1]); }'
        log = self.listener(self.dir / "log", SOCK_DGRAM)
        self.mkdir("dev")
        start = "for name in null zero urandom; do : >dev/$name; mount --bind /dev/$name dev/$name; done\n"
        start += f'ln -sf {self.dir}/log dev/log; mount --rbind dev /dev; exec "$@"'
        for program in (self.compile("glibc", source), self.compile("musl", source, compiler="musl-gcc")):
            for policy, arrives in (
                (["-p", "stdio"], True),
                (["-p", "stdio inet"], True),
                (["-p", "stdio inet", "--timeout", "1h"], True),
                (["-p", "stdio inet", "--connect", "80"], True),
                (["-p", "stdio inet", "-u", "/dev/zero:r"], False),
                (["-p", "stdio", "-u", "/dev/log:w"], True),
                (["-p", "stdio", "-u", "/dev/zero:r"], False),
                (["-p", "stdio", "-c"], False),
            ):
                self.assertRan(self.alone(start, SANDBOX, *policy, program, "hello"))
                if arrives:
                    self.assertTrue(select.select([log], [], [], PATIENCE)[0], policy)
                    self.assertIn(b"<hello>", log.recv(200))
                self.assertUnreached(log)

    def test_chromium_prints_a_page(self):
        self.need_program("chromium")
        self.write("page.html", "<script>document.write(6 * 7)</script>")
        shown = [f"--unveil-try=/etc/{name}:r" for name in ("fonts", "chromium", "chromium.d")]
        browser = ["chromium", "--headless", "--no-sandbox", "--dump-dom", f"file://{self.dir}/page.html"]
        self.env["PWD"] = str(self.dir)
        result = self.alone('exec "$@"', SANDBOX, "--profile", "ci", *shown, "--", *browser)
        self.assertIn("42</body>", result.stdout, result.stderr)


@each_host
class Tracing(SocketCase):
    PROMISES = "stdio rpath wpath proc exec prot_exec"

    def test_strace_needs_the_promise_and_is_told_so(self):
        self.need_program("strace")
        strace = ["strace", "-f", "-o", "/dev/null", "echo", "ran"]
        self.assertRan(self.sandbox("-p", f"{self.PROMISES} cpath ptrace", *strace), "ran\n")
        result = self.sandbox("-p", f"{self.PROMISES} cpath", *strace)
        self.assertEqual(result.stdout, "")
        self.assertRegex(result.stderr, r'sandbox-run: strace\[\d+\]: pledge "ptrace", syscall ptrace\n')

    def test_address_sanitizer(self):
        program = self.compile("checked", "int main(void) { return 0; }", "-fsanitize=address")
        self.assertRan(self.sandbox("-p", f"{self.PROMISES} ptrace", program))
        self.assertIn('pledge "ptrace"', self.sandbox("-p", self.PROMISES, program).stderr)

    def test_nothing_outside_is_traced(self):
        other = self.start("sleep", "1000").pid
        self.assertOutcome(["-p", "stdio ptrace"], ("ptrace", 0x4206, other, 0, 0), "EPERM")


@each_user
class Callers(SocketCase):
    def test_thousands_of_groups(self):
        self.need_root()
        many = {"extra_groups": range(100000, 105000)}
        self.assertViolation(self.sandbox("-p", "stdio", "cat", "file", **many), "rpath")
        calls = [("setresgid", 1, 1, 1), ("openat", CWD, "new", os.O_WRONLY | os.O_CREAT, 0o600)]
        self.assertOutcome(["-u", "new:rwc"], calls, "ok", **many)

    def test_each_new_umask_is_followed(self):
        self.mkdir("data")
        masks = (0o022, 0o022, 0o077, 0o077, 0o002)
        calls = [call for n, mask in enumerate(masks) for call in (("umask", mask), ("mkdirat", 3, str(n), 0o777))]
        self.assertOutcome(["-c", "--dir", "3=data:rwc"], calls, "ok")
        self.assertEqual([~(self.dir / f"data/{n}").stat().st_mode & 0o777 for n in range(len(masks))], list(masks))

    def test_a_signal_repeats_no_call_where_the_kernel_lacks_the_killable_wait(self):
        self.need_program("strace")
        source = r"""
        #include <signal.h>
        #include <stdio.h>
        #include <sys/socket.h>
        #include <sys/time.h>
        #include <unistd.h>
        static void nothing(int number) {}
        int main(void)
        {
            int ends[2], repeated = 0, got;
            socketpair(AF_UNIX, SOCK_DGRAM, 0, ends);
            sigaction(SIGALRM, &(struct sigaction){.sa_handler = nothing, .sa_flags = SA_RESTART}, NULL);
            setitimer(ITIMER_REAL, &(struct itimerval){{0, 500}, {0, 500}}, NULL);
            for (int i = 0; i < 3000; i++) {
                sendmsg(ends[0], &(struct msghdr){.msg_iov = &(struct iovec){&i, sizeof i}, .msg_iovlen = 1}, 0);
                if (recv(ends[1], &got, sizeof got, MSG_DONTWAIT) < 0 || got != i)
                    return 1;
                while (recv(ends[1], &got, sizeof got, MSG_DONTWAIT) > 0)
                    repeated++;
            }
            printf("%d\n", repeated);
        }"""
        program = self.compile("sender", source)
        old_kernel = ["strace", "-b", "execve", "-o", "trace", "-e", "inject=seccomp:error=EINVAL:when=2"]
        result = self.bare(*old_kernel, SANDBOX, "-p", "stdio", program)
        self.assertRegex((self.dir / "trace").read_text(), r"SET_MODE_FILTER.*INJECTED")
        # The kernel itself drops an answer that comes in the same instant as the signal.
        self.assertLess(int(result.stdout), 10)

    def test_activation_names_the_command_by_its_pidfd_too(self):
        if kernel_version() < (6, 9):
            self.skipTest("this kernel's pidfds all have one id")
        own = "import os, sys; own = str(os.fstat(os.pidfd_open(os.getpid())).st_ino)\n"
        manager = own + "os.execve(sys.argv[1], sys.argv[1:], {'LISTEN_PIDFDID': own})"
        service = own + "print(os.environ['LISTEN_PIDFDID'] == own)"
        self.assertRan(self.bare(PYTHON, "-c", manager, SANDBOX, "--timeout", "1h", PYTHON, "-c", service), "True\n")
