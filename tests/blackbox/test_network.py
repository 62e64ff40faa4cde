"""--connect, --bind, dns and --net loopback. Every peer is a listener that the test made."""

import http.server
import os
import signal
import socket
import threading
from socket import AF_INET, AF_INET6, AF_UNIX, SOCK_DGRAM, SOCK_STREAM

from harness import (
    PATIENCE,
    PROBE,
    PYTHON,
    SANDBOX,
    SOURCE,
    Case,
    each_host,
    has_ipv6,
    ip_address,
    probe_words,
    unix_address,
    wait_until,
    with_length,
)

MPTCP = 262
TCP, UDP = ("socket", AF_INET, SOCK_STREAM, 0), ("socket", AF_INET, SOCK_DGRAM, 0)


def port_of(server):
    return server.getsockname()[1]


def to(server):
    return with_length(ip_address(*server.getsockname()[:2]))


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return port_of(server)


def serve_http(case):
    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            self.wfile.write(b"HTTP/1.0 200 OK\r\n\r\nserved\n")

    server = http.server.HTTPServer(("127.0.0.1", 0), Handler)
    threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
    case.addCleanup(server.server_close)
    case.addCleanup(server.shutdown)
    return server.server_port


class Quiet(Case):
    """The lines that refusals get are not what these tests are about."""

    def probe(self, policy, calls, **options):
        return super().probe(policy and ["-q", *policy], calls, **options)


@each_host
class Endpoints(Quiet):
    def test_each_way_to_reach_a_port(self):
        ways = [
            (SOCK_STREAM, lambda address: [TCP, ("connect", "%0", *address)]),
            (SOCK_STREAM, lambda address: [("socket", AF_INET, SOCK_STREAM, MPTCP), ("connect", "%0", *address)]),
            (SOCK_STREAM, lambda address: [TCP, ("sendto", "%0", "x", 1, socket.MSG_FASTOPEN, *address)]),
            (SOCK_STREAM, lambda address: [TCP, ("send-message", "%0", *address, -1, socket.MSG_FASTOPEN)]),
            (SOCK_DGRAM, lambda address: [UDP, ("connect", "%0", *address)]),
            (SOCK_DGRAM, lambda address: [UDP, ("sendto", "%0", "x", 1, 0, *address)]),
            (SOCK_DGRAM, lambda address: [UDP, ("sendto", "%0", "x", 1, 0, b"\0\0" + address[0][2:], 16)]),
            (SOCK_DGRAM, lambda address: [UDP, ("send-message", "%0", *address, -1, 0, 1)]),
        ]
        for kind, calls in ways:
            allowed, neighbour = self.listener(kind=kind), self.listener(kind=kind)
            if self.probe(None, calls(to(allowed)))[-1] != "ok":
                continue  # this kernel has no Multipath TCP, or no Fast Open
            with self.subTest(calls=calls(to(allowed))):
                self.assertOutcome(["--connect", port_of(allowed)], calls(to(allowed)), "ok")
                self.assertOutcome(["--connect", port_of(allowed)], calls(to(neighbour)), "EACCES")
                self.assertOutcome(["--bind", port_of(neighbour)], calls(to(neighbour)), "EACCES")
                self.assertUnreached(neighbour)

    def test_addresses_and_ranges(self):
        server = self.listener(("127.0.0.2", 0))
        port = port_of(server)
        for rule, outcome in (
            (f"127.0.0.2:{port}", "ok"),
            (f"127.0.0.0/30:{port - 1}-{port}", "ok"),
            (f"127.0.0.1:{port}", "EACCES"),
            (f"127.0.0.0/31:{port}", "EACCES"),
            (f"1-{port - 1}", "EACCES"),
            (f"[::]/0:{port}", "EACCES"),
        ):
            self.assertOutcome(["--connect", rule], [TCP, ("connect", "%0", *to(server))], outcome)

    def test_ipv6_and_mapped_addresses(self):
        if not has_ipv6():
            self.skipTest("this host has no IPv6 loopback")
        six, four = self.listener(("::1", 0)), self.listener()
        mapped = with_length(ip_address("::ffff:127.0.0.1", port_of(four)))
        for rule, outcomes in (
            (f"[::1]:{port_of(six)}", ("ok", "EACCES")),
            (f"127.0.0.1:{port_of(four)}", ("EACCES", "ok")),
        ):
            for address, outcome in zip((to(six), mapped), outcomes):
                self.assertOutcome(
                    ["--connect", rule], [("socket", AF_INET6, SOCK_STREAM, 0), ("connect", "%0", *address)], outcome
                )

    def test_binding(self):
        port = free_port()
        for kind in (TCP, UDP):
            binding = [kind, ("bind", "%0", *with_length(ip_address("127.0.0.1", port)))]
            self.assertOutcome(["--bind", port], binding + [("listen", "%0", 1)] * (kind is TCP), "ok")
            for policy in (["--bind", port + 1], ["--connect", port], ["--bind", f"127.0.0.2:{port}"]):
                self.assertOutcome(policy, binding, "EACCES")
        self.assertOutcome(["--bind", port], [TCP, ("listen", "%0", 1)], "EACCES")
        any_port = [TCP, ("bind", "%0", *with_length(ip_address("127.0.0.1", 0)))]
        self.assertOutcome(["--bind", port], any_port, "EACCES")
        self.assertOutcome(["--bind", "1024-65535"], any_port, "ok")

    def test_the_way_that_go_probes_for_ipv6_opens_no_port(self):
        if not has_ipv6():
            self.skipTest("this host has no IPv6")
        for host in ("::1", "::ffff:127.0.0.1"):
            calls = [("socket", socket.AF_INET6, SOCK_STREAM, 0), ("bind", "%0", *with_length(ip_address(host, 0)))]
            self.assertOutcome(["--bind", "80"], [*calls, ("listen", "%0", 1)], "EACCES")

    def test_other_protocols_are_closed(self):
        for arguments in (
            (AF_INET, SOCK_STREAM, 132),
            (AF_INET, socket.SOCK_RAW, 17),
            (socket.AF_PACKET, socket.SOCK_RAW, 0),
        ):
            self.assertOutcome(["--connect", "80"], ("socket", *arguments), "EACCES")

    def test_another_thread_cannot_change_the_address(self):
        for kind, call in (
            (SOCK_DGRAM, ("sendto", "%2", "x", 1, 0, "@", 16)),
            (SOCK_STREAM, ("connect", "%2", "@", 16)),
        ):
            allowed, neighbour = self.listener(kind=kind), self.listener(kind=kind)
            calls = [
                ("flip", to(allowed)[0], *to(neighbour)),
                ("repeat", 1000),
                ("socket", AF_INET, kind | socket.SOCK_NONBLOCK, 0),
                call,
                ("close", "%2"),
            ]
            self.assertIn("EACCES", self.probe(["--connect", port_of(allowed)], calls))
            self.assertUnreached(neighbour)

    def test_non_blocking_and_refused_connects_are_as_unconfined(self):
        server, closed = self.listener(), free_port()
        calls = [
            ("socket", AF_INET, SOCK_STREAM | socket.SOCK_NONBLOCK, 0),
            ("connect", "%0", *to(server)),
            TCP,
            ("connect", "%2", *with_length(ip_address("127.0.0.1", closed))),
            ("connect", 1, *to(server)),
            ("connect", 99, *to(server)),
        ]
        self.assertEqual(self.probe(["--connect", "1-65535"], calls), self.probe(None, calls))

    def test_a_signal_interrupts_or_restarts_a_connect(self):
        server = self.listener(self.dir / "socket")
        server.listen(0)
        waiting = socket.socket(AF_UNIX)
        self.addCleanup(waiting.close)
        waiting.connect(server.getsockname())

        def calls(flags):
            return [
                ("socket", AF_UNIX, SOCK_STREAM, 0),
                ("catch", signal.SIGALRM, flags),
                ("alarm-in", 200000),
                ("connect", "%0", *with_length(unix_address("socket"))),
            ]

        self.assertEqual(self.probe(["-u", ".:rw"], calls(0))[-2:], ["handler", "EINTR"])
        process = self.start(SANDBOX, "-u", ".:rw", PROBE, *probe_words(calls(0x10000000)))
        self.assertEqual([process.stdout.readline() for _ in range(4)][-1], "handler\n")
        server.accept()[0].close()
        self.assertEqual(process.stdout.readline(), "ok\n")

    def test_a_large_message_arrives_whole(self):
        script = (
            "import socket, threading\na, b = socket.socketpair()\n"
            "threading.Thread(target=a.sendmsg, args=[[b'x' * 3000000, b'y']]).start()\n"
            "data = b.recvmsg(3000001, 0, socket.MSG_WAITALL)[0]; print(len(data), data[-2:])"
        )
        self.assertRan(self.sandbox("-p", "stdio rpath unix", PYTHON, "-Bc", script), "3000001 b'xy'\n")

    def test_curl_reaches_one_port_and_not_its_neighbour(self):
        self.need_program("curl")
        allowed, neighbour = serve_http(self), self.listener()
        curl = ["-p", "stdio rpath inet", "--connect", f"127.0.0.1:{allowed}", "curl", "-s"]
        self.assertRan(self.sandbox(*curl, f"http://127.0.0.1:{allowed}/"), "served\n")
        self.assertEqual(self.sandbox(*curl, f"http://127.0.0.1:{port_of(neighbour)}/").returncode, 7)
        self.assertUnreached(neighbour)

    def test_nginx_starts_reloads_and_stops(self):
        self.need_program("nginx", "curl")
        port = free_port()
        template = (SOURCE / "tests/blackbox/nginx.conf").read_text().replace("PORT", str(port))
        self.write("nginx.conf", template.replace("TEXT", "first"))
        server = self.start(
            SANDBOX,
            "-p",
            "stdio rpath wpath cpath inet unix proc id chown getpw sendfd recvfd prot_exec",
            "-u",
            ".:rwc",
            "--unveil-try",
            "/etc/ssl:r",
            "--bind",
            port,
            "nginx",
            "-p",
            self.dir,
            "-c",
            "nginx.conf",
            "-e",
            "stderr",
        )
        wait_until(
            lambda: self.bare("curl", "-s", f"http://127.0.0.1:{port}/").stdout == "first" or server.poll(),
            "nginx serves",
        )
        self.write("nginx.conf", template.replace("TEXT", "second"))
        server.send_signal(signal.SIGHUP)
        wait_until(
            lambda: self.bare("curl", "-s", f"http://127.0.0.1:{port}/").stdout == "second" or server.poll(),
            "nginx reloads",
        )
        server.send_signal(signal.SIGQUIT)
        self.assertEqual((server.communicate(timeout=PATIENCE), server.returncode), (("", ""), 0))


@each_host
class PrivateNetwork(Quiet):
    def test_it_talks_to_itself_and_to_nothing_else(self):
        if self.contained:
            self.skipTest("without a namespace, a port that the host has taken cannot be bound")
        self.need_namespaces()
        host = self.listener()
        calls = [
            TCP,
            ("connect", "%0", *to(host)),
            TCP,
            ("bind", "%2", *to(host)),
            ("listen", "%2", 1),
            TCP,
            ("connect", "%5", *to(host)),
        ]
        for extra in ([], ["-u", ".:r", "-p", "stdio inet"], ["--connect", "1-65535", "--bind", "1-65535"]):
            self.assertEqual(self.probe(["--net", "loopback", *extra], calls), ["ok", "ECONNREFUSED"] + ["ok"] * 5)
        self.assertUnreached(host)
        self.assertOutcome(["--net", "loopback", "--net", "host", "--clear-env"], calls[:2], "ok")


RESOLVER = r"""
#include <arpa/inet.h>
#include <netdb.h>
#include <stdio.h>
int main(void)
{
    struct addrinfo *found;
    if (getaddrinfo("name.test", NULL, NULL, &found) != 0)
        return 1;
    puts(inet_ntoa(((struct sockaddr_in *)found->ai_addr)->sin_addr));
}
"""


class Dns(Case):
    def test_port_53_and_nothing_else(self):
        stream, datagram = self.listener(), self.listener(kind=SOCK_DGRAM)
        for calls in (
            [TCP, ("connect", "%0", *to(stream))],
            [UDP, ("sendto", "%0", "x", 1, 0, *to(datagram))],
            [UDP, ("send-message", "%0", *to(datagram), -1)],
        ):
            self.assertViolation(self.sandbox("-p", "stdio dns", PROBE, *probe_words(calls)), "inet")
        self.assertOutcome(["-p", "stdio dns"], [UDP, ("connect", "%0", *to(datagram))], "EACCES")
        self.assertUnreached(stream)
        self.assertUnreached(datagram)

    def test_resolvers(self):
        self.need_namespaces()
        programs = [self.compile("glibc", RESOLVER), self.compile("musl", RESOLVER, compiler="musl-gcc")]
        policies = ["", "-u /dev/zero:r", "-u /dev/zero:r --view off", "-p inet --connect 443"]
        script = "".join(f"{SANDBOX} -p stdio,dns {policy} {program}\n" for program in programs for policy in policies)
        own = ["-mn"] if os.geteuid() == 0 else ["-Urmn"]
        result = self.bare("unshare", *own, PYTHON, "-B", SOURCE / "tests/blackbox/name_server.py", "sh", "-ec", script)
        self.assertRan(result, "192.0.2.7\n" * 8)
