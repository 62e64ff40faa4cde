"""--connect NAME:PORT. Every command runs in the namespaces of named_hosts, where nothing can leave."""

import functools
import io
import json
import os
import re
import shutil
import socket
import subprocess
import tarfile
import unittest
import zipfile

from harness import (
    PATIENCE,
    PYTHON,
    Case,
    each_host,
    each_mode,
    has_namespaces,
    refuse_like_docker,
    scratch_folder,
    wait_until,
)
from named_hosts import (
    ALSO_SILENT,
    BANNER,
    CLOSED,
    ECHO,
    LINK_LOCAL,
    LOCAL_NAME_SERVER,
    NAME_SERVER,
    RESET,
    SILENT,
    SLOW_SINK,
    TCP_NAME_SERVER,
    World,
)

ZONE = {
    "allowed.test": ["192.0.2.10"],
    "stranger.test": ["192.0.2.10"],
    "elsewhere.test": ["192.0.2.11"],
    "mirror.test": ["192.0.2.12"],
    "a.mirror.test": ["192.0.2.12"],
    "b.a.mirror.test": ["192.0.2.12"],
    "notmirror.test": ["192.0.2.12"],
    "loop.mirror.test": ["127.0.0.1", "::1"],
    "link.mirror.test": [LINK_LOCAL],
    "mapped.mirror.test": ["::ffff:127.0.0.1"],
    "zero.mirror.test": ["0.0.0.0"],
    "alias.test": ["target.test"],
    "target.test": ["192.0.2.13"],
    "six.test": ["2001:db8::10"],
    "short.corp.test": ["192.0.2.14"],
    "many.test": [f"192.0.2.{number}" for number in range(100, 200)],
    "unrouted.test": ["2001:db8:1::1", "192.0.2.15"],
    "half-dead.test": [SILENT, "192.0.2.16"],
    "silent.test": [SILENT],
    "mute.test": None,
}
CI = ["--profile", "ci"]
NETWORKS = ([], CI)

PRELUDE = r"""
import errno, os, socket, ssl, struct, sys, threading, time
def attempt(function, *arguments):
    try:
        return function(*arguments)
    except socket.gaierror as error:
        return "unknown" if error.errno == socket.EAI_NONAME else str(error)
    except OSError as error:
        return errno.errorcode.get(error.errno, repr(error))
def connect(host, port):
    return socket.create_connection((host, port))
def exchange(host, port, *pieces):
    with connect(host, port) as peer:
        peer.setsockopt(socket.SOL_TCP, socket.TCP_NODELAY, 1)
        for piece in pieces:
            peer.sendall(piece)
            time.sleep(0.002 * (len(pieces) > 1))
        return peer.recv(4).decode("latin-1")
def talk(*arguments):
    result = attempt(exchange, *arguments)
    return "cut" if result in ("ECONNRESET", "EPIPE") else "TLS" if result[:1] == "\x16" else result
def request(host):
    return b"GET / HTTP/1.1\r\nHost: %s\r\n\r\n" % host.encode()
def get(host, port=80):
    return talk(host, port, request(host))
def hello(name):
    context, out = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT), ssl.MemoryBIO()
    context.check_hostname = False
    attempt(context.wrap_bio(ssl.MemoryBIO(), out, server_hostname=name).do_handshake)
    return out.read()
def cut(data, size):
    return [data[start : start + size] for start in range(0, len(data), size)]
def in_records(data):
    return b"".join(data[:3] + struct.pack("!H", len(piece)) + piece for piece in cut(data[5:], 3))
def query(name, kind=1, extra=b""):
    labels = b"".join(bytes([len(label)]) + label.encode() for label in name.split("."))
    return struct.pack("!6H", 7, 0x100, 1, 0, 0, 0) + labels + struct.pack("!BHH", 0, kind, 1) + extra
"""

C_CLIENT = r"""
#include <netdb.h>
#include <stdio.h>
#include <unistd.h>
int main(int argc, char **argv)
{
    struct addrinfo *found, hints = {.ai_socktype = SOCK_STREAM, .ai_family = AF_INET, .ai_flags = AI_ADDRCONFIG};
    char reply[5] = "";
    if (getaddrinfo(argv[1], "80", &hints, &found) != 0)
        return puts("unknown") < 0;
    int fd = socket(found->ai_family, SOCK_STREAM, 0);
    if (connect(fd, found->ai_addr, found->ai_addrlen) != 0)
        return 1;
    dprintf(fd, "GET / HTTP/1.0\r\nHost: %s\r\n\r\n", argv[1]);
    return read(fd, reply, 4) != 4 || puts(reply) < 0;
}
"""
GO_CLIENT = """
package main
import ("io"; "net/http"; "os")
func main() {
    reply, err := http.Get(os.Args[1])
    if err != nil { panic(err) }
    io.Copy(os.Stdout, reply.Body)
}
"""
JAVA_CLIENT = """
public class Get {
    public static void main(String[] words) throws Exception {
        java.net.URI.create(words[0]).toURL().openStream().transferTo(System.out);
    }
}
"""
NODE_CLIENT = """
require("dns").promises.resolve4("allowed.test").then(async addresses =>
    process.stdout.write(addresses + " " + await (await fetch("http://allowed.test/")).text()));
"""


def rules(*texts):
    return [f"--connect={text}" for text in texts]


@functools.cache
def shared_world():
    folder = scratch_folder()
    unittest.addModuleCleanup(shutil.rmtree, folder)
    world = World(folder)
    unittest.addModuleCleanup(world.close)
    return world


@functools.cache
def built(name, source, *command):
    """A program that is compiled once for all tests."""
    folder = shared_world().folder
    (folder / name).write_text(source)
    environment = {"PATH": "/usr/bin:/bin:/usr/local/bin", "HOME": str(folder), "CGO_ENABLED": "0", "GOPROXY": "off"}
    subprocess.run([*command, name], cwd=folder, env=environment, check=True, timeout=5 * PATIENCE)
    return folder


class WorldCase(Case):
    def setUp(self):
        super().setUp()
        if not has_namespaces(None) or not socket.has_dualstack_ipv6():
            self.skipTest("the servers need namespaces and IPv6")
        self.need_program("ip", "openssl")
        self.world = shared_world()
        self.world.reset(ZONE)
        self.env["PWD"] = str(self.dir)

    def _process_options(self, options):
        """Entering the namespaces comes first, while it is still allowed."""

        def prepare():
            self.world.enter()
            if self.uid is not None:
                os.setgroups([])
                os.setgid(self.uid)
                os.setuid(self.uid)
            if self.contained:
                refuse_like_docker()

        settled = super()._process_options(options)
        return {**settled, "user": None, "group": None, "extra_groups": None, "preexec_fn": prepare}

    def python(self, policy, script):
        command = [PYTHON, "-ISc", PRELUDE + script]
        result = self.bare(*command) if policy is None else self.sandbox(*policy, "--", *command)
        self.assertEqual(result.returncode, 0, result.stderr)
        return result

    def assertGives(self, policy, rows):
        """Each row is an expression and what it prints."""
        result = self.python(policy, "".join(f"print({expression})\n" for expression in rows))
        self.assertEqual(dict(zip(rows, result.stdout.splitlines())), rows, (policy, result.stderr))
        return result

    def converse(self, policy):
        """Gives a function that evaluates an expression in one command, which goes on running."""
        script = PRELUDE + "for line in sys.stdin:\n    print(eval(line), flush=True)"
        process = self.start(*self.launcher(), *policy, "--", PYTHON, "-ISc", script, stdin=subprocess.PIPE)

        def evaluate(expression):
            print(expression, file=process.stdin, flush=True)
            return process.stdout.readline().strip()

        return evaluate


class Syntax(WorldCase):
    def test_invalid_rules(self):
        names = ["", "*", "*.", "a.*.test", "*a.test", "a..test", ".a.test", "-a.test", "a b.test", "ü.test", "a.1"]
        names += ["0x7f000001", "a.test..", "http://a.test", "x" * 64 + ".test", "abc." * 63 + "test", "a\n.test"]
        for rule in [f"{name}:443" for name in names] + ["a.test", "a.test:", "a.test:0", "a.test:9-8", "0"]:
            with self.subTest(rule=rule):
                self.assertRefused(self.sandbox("--connect", rule, "true"), "invalid")

    def test_the_number_of_rules(self):
        many = rules(*(f"host{number}.test:80" for number in range(4095)), "allowed.test:80")
        self.assertGives(many, {"get('allowed.test')": "HTTP"})
        self.assertRefused(self.sandbox(*many, *rules("more.test:80"), "true"), "4096")

    def test_explain_lists_them(self):
        result = self.sandbox("--explain", *rules("Allowed.TEST.:443", "*.mirror.test:80-81"), "true")
        for text in ("allowed.test:443", "*.mirror.test:80-81"):
            self.assertIn(text, result.stdout)


@each_host
class Lookups(WorldCase):
    def test_names_and_the_hosts_settings(self):
        allowed = ["allowed.test", "ALLOWED.test.", "a.mirror.test", "b.a.mirror.test", "alias.test", "six.test"]
        allowed += ["short", "listed.test", "unrouted.test"]
        others = ["mirror.test", "notmirror.test", "target.test", "elsewhere.test"]
        self.assertGives(None, {f"get({name!r})": "HTTP" for name in allowed + others})
        names = ["Allowed.test.", "*.mirror.test", "alias.test", "six.test", "listed.test", "unrouted.test", "no.test"]
        for network, short in zip(NETWORKS, ("short", "short.corp.test")):
            self.world.reset(ZONE)
            result = self.assertGives(
                network + rules(*(f"{name}:80" for name in [*names, "many.test", short])),
                {
                    **{f"get({name!r})": "HTTP" for name in allowed},
                    **{f"get({name!r})": "unknown" for name in [*others, "no.test"]},
                    "len(socket.gethostbyname_ex('many.test')[2])": "100",
                    "talk('192.0.2.199', 80, request('many.test'))": "HTTP",
                    "socket.gethostbyname_ex('alias.test')": "('target.test', ['alias.test'], ['192.0.2.13'])",
                    "connect('six.test', 80).getpeername()[:2]": "('2001:db8::10', 80)",
                },
            )
            self.assertEqual(set(self.world.seen("query")) & set(others), set())
            self.assertIn("--connect elsewhere.test:", result.stderr)
            self.assertNotIn("no.test", result.stderr)

    def test_no_other_query_leaves(self):
        script = f"""
for message in query("secret.test"), query("secret.allowed.test", 16), query("AlLoWeD.test", 1, b"secret"):
    for server in "{NAME_SERVER}", "192.0.2.1", "2001:db8::10":
        datagrams = socket.socket(socket.AF_INET6 if ":" in server else socket.AF_INET, socket.SOCK_DGRAM)
        datagrams.sendto(message, (server, 53))
        reply, _, _, sender = datagrams.recvmsg(512)
        assert sender[:2] == (server, 53) and reply[12:20] == message[12:20]
        stream = connect(server, 53)
        stream.sendall(struct.pack("!H", len(message)) + message)
        assert stream.recv(512)[2:] == reply
    print(reply[3] & 15)
"""
        for policy in ([], CI, ["-p", "stdio rpath prot_exec dns"], rules("53", f"{NAME_SERVER}:53")):
            self.assertEqual(self.python(policy + rules("allowed.test:80"), script).stdout.split(), ["3", "3", "0"])
        self.assertEqual(set(self.world.seen("query")), {"allowed.test"})
        self.assertNotIn("secret", "".join(self.world.seen("query bytes")))

    def test_a_name_server_on_loopback(self):
        (self.world.folder / "resolv.conf").write_text(f"nameserver {LOCAL_NAME_SERVER}\n")
        self.assertGives(CI + rules("allowed.test:80"), {"get('allowed.test')": "HTTP", "get('six.test')": "unknown"})
        self.assertEqual(set(self.world.seen("query")), {"allowed.test"})

    def test_a_name_server_that_takes_only_tcp(self):
        for servers in ([TCP_NAME_SERVER], [SILENT, TCP_NAME_SERVER]):
            lines = "".join(f"nameserver {server}\n" for server in servers)
            (self.world.folder / "resolv.conf").write_text(lines + "options timeout:1 use-vc\n")
            self.assertGives(CI + rules("allowed.test:80"), {"get('allowed.test')": "HTTP"})

    def test_res_options_that_the_user_lets_through(self):
        (self.world.folder / "resolv.conf").write_text(f"nameserver {TCP_NAME_SERVER}\n")
        policy = [*CI, "--env", "RES_OPTIONS=use-vc", *rules("allowed.test:80")]
        self.assertGives(policy, {"get('allowed.test')": "HTTP"})

    def test_the_machines_own_names_get_no_line(self):
        (self.world.folder / "hosts").write_text("127.0.0.1 localhost\n127.0.1.1 box\n")
        result = self.sandbox(*CI, *rules("allowed.test:80"), "getent", "hosts", "localhost", "box", "other")
        self.assertEqual(result.stdout.split(), ["127.0.0.1", "localhost", "127.0.1.1", "box"])
        self.assertEqual(set(re.findall(r"lookup of ([a-z]+)", result.stderr)), {"other"})
        self.assertEqual(self.world.seen("query"), [])

    def test_cures_for_lookups(self):
        keys = ["192.0.2.10", "2001:db8::10", "elsewhere.test"]
        lines = self.sandbox(*CI, *rules("allowed.test:80"), "getent", "hosts", *keys).stderr
        self.assertEqual(lines.count(".arpa (name rules allow no reverse lookup)\n"), 2, lines)
        self.assertIn("elsewhere.test (the port is a guess); allow with --connect elsewhere.test:443\n", lines)
        self.assertIn("--connect NAME:PORT", self.sandbox(*CI, "-v", "getent", "hosts", "allowed.test").stderr)

    def test_a_resolver_service_is_out_of_reach(self):
        self.need_root()
        script = """
def reach(path):
    os.makedirs(os.path.dirname(path), exist_ok=True)
    with socket.create_server(path, family=socket.AF_UNIX):
        os.symlink(path, "link")
        outcomes = [attempt(socket.socket(socket.AF_UNIX).connect, way) for way in (path, "link")]
    os.unlink(path), os.unlink("link")
    print(*outcomes)
for path in "nscd/socket systemd/resolve/io.systemd.Resolve avahi-daemon/socket dbus/system_bus_socket a/b".split():
    reach("/run/" + path)
"""
        self.assertEqual(self.python(None, script).stdout.split(), ["None"] * 10)
        self.assertEqual(self.python(rules("allowed.test:80"), script).stdout.split(), ["ENOENT"] * 8 + ["None"] * 2)

    def test_addresses_that_change(self):
        evaluate = self.converse(CI + rules("allowed.test:80", "listed.test:80"))
        self.assertEqual(evaluate("get('allowed.test'), get('listed.test')"), "('HTTP', 'HTTP')")
        self.world.set_zone({"allowed.test": ["192.0.2.20"]})
        (self.world.folder / "hosts").write_text("192.0.2.31 listed.test\n")
        self.assertEqual(evaluate("get('allowed.test'), get('listed.test')"), "('HTTP', 'HTTP')")
        self.assertEqual(self.world.seen("address"), ["192.0.2.10", "192.0.2.30", "192.0.2.20", "192.0.2.31"])
        self.assertEqual(evaluate("talk('192.0.2.30', 80, request('listed.test'))"), "EACCES")

    def test_the_command_cannot_point_a_name_elsewhere(self):
        self.need_root()
        rows = {
            "open('/etc/hosts', 'w').write('192.0.2.11 allowed.test')": "23",
            "get('allowed.test')": "EACCES",
            "talk('192.0.2.30', 80, request('listed.test'))": "HTTP",
        }
        self.assertGives(rules("allowed.test:80", "listed.test:80"), rows)


@each_host
class Connections(WorldCase):
    def test_addresses_and_ports(self):
        near = [f"{label}.mirror.test" for label in ("loop", "link", "mapped", "zero")]
        datagram = "attempt(socket.socket(type=socket.SOCK_DGRAM).sendto, b'x', ('192.0.2.10', 80))"
        rows = {
            "talk('192.0.2.10', 80, request('allowed.test'))": "EACCES",
            "get('allowed.test')": "HTTP",
            "get('allowed.test', 8080)": "EACCES",
            "get('a.mirror.test', 8080)": "HTTP",
            "talk('192.0.2.11', 80, request('allowed.test'))": "EACCES",
            f"get('allowed.test', {CLOSED})": "ECONNREFUSED",
            datagram: "EACCES",
        }
        policy = rules("allowed.test:80", "*.mirror.test:8000-8080", f"allowed.test:{CLOSED}")
        self.assertGives(None, {f"get({name!r}, 8080)": "HTTP" for name in near})
        self.assertGives(policy, {**rows, **{f"get({name!r}, 8080)": "EACCES" for name in near}})
        self.assertGives(CI + policy, {**rows, "get('loop.mirror.test', 8080)": "ECONNREFUSED"})
        for network in NETWORKS:
            self.assertGives(network + rules("loop.mirror.test:80"), {"get('loop.mirror.test')": "HTTP"})

    def test_a_wildcard_that_leads_to_loopback_gets_a_line(self):
        rows = {"get('loop.mirror.test')": "ECONNREFUSED", f"get('127.0.0.1', {CLOSED})": "ECONNREFUSED"}
        result = self.assertGives(CI + rules("*.mirror.test:80") + ["--log", "log"], rows)
        self.assertEqual(set(re.findall("allow with (.*)", result.stderr)), {"--connect loop.mirror.test:80"})
        self.assertIn('"cure":"--connect loop.mirror.test:80"', (self.dir / "log").read_text())

    def test_the_monitors_limit_of_open_files(self):
        self.need_program("prlimit")
        script = f"""
address, peers = socket.gethostbyname("allowed.test"), []
for _ in range(2):  # the monitor may have freed a descriptor in between
    while not isinstance(peer := attempt(connect, address, {ECHO}), str):
        peers.append(peer)
    print(peer)
print(len(peers) > 20)
peers[0].send(b"\\0ping")
print(peers[0].recv(5)[1:].decode(), open("/etc/hosts").read(3))
"""
        for network in NETWORKS:
            for limit in (128, 129):
                command = [*network, *rules(f"allowed.test:{ECHO}"), "--", PYTHON, "-ISc", PRELUDE + script]
                result = self.bare("prlimit", f"--nofile={limit}", *self.launcher(), *command)
                self.assertEqual(result.stdout.split(), ["EMFILE", "EMFILE", "True", "ping", "127"], result.stderr)
                self.assertEqual(result.stderr.count("the monitor is at its limit of open files"), 1, result.stderr)

    def test_greetings(self):
        heads = [
            "GET / HTTP/1.0\r\n\r\n",
            "GET / HTTP/1.1\r\nHost: 192.0.2.10\r\n\r\n",
            "GET / HTTP/1.1\r\nHost: allowed.test\r\nHost: stranger.test\r\n\r\n",
            "GET / HTTP/1.1\r\nHost: allowed.test\r\nHost : stranger.test\r\n\r\n",
            "GET http://stranger.test/ HTTP/1.1\r\nHost: allowed.test\r\n\r\n",
            "\r\nGET / HTTP/1.1\nX: y\nhost:stranger.test\n\n",
            " GET / HTTP/1.1\r\nHost: stranger.test\r\n\r\n",
            "GET / HTTP/1.1\r\nHost: elsewhere.test\r\n\r\n",
        ]

        def rows(name, tls, http):
            for port in (443, 8443):
                for pieces in ("hello(%r)", "*cut(hello(%r), 60)", "in_records(hello(%r))"):
                    yield f"talk('allowed.test', {port}, {pieces % name})", tls
            for port in (80, 8080):
                for pieces in ("request(%r)", "*cut(request(%r), 2)"):
                    yield f"talk('allowed.test', {port}, {pieces % name})", http

        policy = CI + rules(*(f"allowed.test:{port}" for port in (80, 443, 8080, 8443)), "elsewhere.test:1")
        refused = [f"talk('allowed.test', {port}, {head.encode()})" for port in (80, 8080) for head in heads]
        refused += [f"talk('allowed.test', {port}, hello(None))" for port in (443, 8443)]
        refused += [f"talk('allowed.test', {port}, b'SSH-2.0-x\\r\\n')" for port in (80, 443)]
        result = self.assertGives(policy, dict(rows("stranger.test", "cut", "cut")) | dict.fromkeys(refused, "cut"))
        self.assertIn("--connect stranger.test:443", result.stderr)
        self.assertEqual(self.world.seen("bytes"), [])
        self.assertGives(policy, dict(rows("Allowed.test", "TLS", "HTTP")))
        self.assertGives(None, dict(rows("stranger.test", "TLS", "HTTP")))

    def test_other_protocols_on_other_ports(self):
        script = f"""
print(talk("allowed.test", {BANNER}), talk("allowed.test", {ECHO}, b"ping"))
print(talk("allowed.test", {ECHO}, b"\\0abc")[1:])
peer = connect("allowed.test", {ECHO})
peer.sendall(b"REPORT")
assert peer.recv(9) == b"REPORT"
peer.sendall(b" / HTTP/1.1\\r\\nHost: stranger.test\\r\\n\\r\\n")
print(attempt(peer.recv, 9))
peer = connect("allowed.test", {RESET})
peer.sendall(b"\\0")
print(peer.recv(4).decode(), peer.recv(9).decode(), attempt(peer.recv, 9))
"""
        words = self.python(CI + rules(f"allowed.test:{ECHO}-{RESET}"), script).stdout.split()
        self.assertEqual(words, ["SSH-", "ping", "abc", "ECONNRESET", "last", "words", "ECONNRESET"])

    def test_many_streams_arrive_whole_beside_stuck_ones(self):
        script = f"""
def in_thread(function, *arguments):
    threading.Thread(target=function, args=arguments, daemon=True).start()
in_thread(connect, "silent.test", {ECHO})
in_thread(attempt, connect, "mute.test", {ECHO})
half = connect("allowed.test", {ECHO})
half.send(hello("allowed.test")[:50])
data = b"\\0" + os.urandom(8 << 20)
peers = [connect("allowed.test", {ECHO}) for _ in range(10)]
for peer in peers:
    in_thread(lambda peer: (peer.sendall(data), peer.shutdown(socket.SHUT_WR)), peer)
print(all(peer.makefile("rb").read() == data for peer in reversed(peers)), flush=True)
os._exit(0)
"""
        policy = rules(*(f"{name}.test:{ECHO}" for name in ("allowed", "silent", "mute")))
        self.assertEqual(self.python(CI + policy, script).stdout, "True\n")

    def test_the_tail_of_an_upload_outlives_the_command(self):
        script = f"""
peer = connect("allowed.test", {SLOW_SINK})
peer.settimeout(0.05)
total = 0
while isinstance(sent := attempt(peer.send, bytes(1 << 16)), int) and total < 1 << 26:
    total += sent
print(total + (sent if isinstance(sent, int) else 0))
"""
        for policy in (CI, ["--timeout", "1h"]):
            self.world.reset(ZONE)
            total = int(self.python(policy + rules(f"allowed.test:{SLOW_SINK}"), script).stdout)
            self.assertEqual(wait_until(lambda: self.world.seen("upload"), "the upload has ended"), [total])

    def test_the_private_loopback_stays_open(self):
        own = "attempt(lambda: connect(*(server := socket.create_server(('127.0.0.1', %d))).getsockname()) and 'ok')"
        policy = CI + rules("allowed.test:80")
        self.assertGives(policy, {own % 0: "ok", own % 9000: "ok", "get('localhost', 8080)": "ECONNREFUSED"})
        self.assertGives(CI + rules(f"localhost:{CLOSED}"), {own % CLOSED: "ok"})
        numeric = rules("9000", "192.0.2.11:80") + ["--bind", "9000-9001"]
        rows = {own % 9000: "ok", own % 9001: "EACCES", "get('192.0.2.11')": "EACCES", "get('allowed.test')": "HTTP"}
        self.assertGives(policy + numeric, rows)
        self.assertGives(rules("allowed.test:80") + numeric, {"get('192.0.2.11')": "HTTP"})


class Edges(WorldCase):
    def test_a_thousand_connections_that_do_not_wait(self):
        script = f"""
import asyncio, resource
resource.setrlimit(resource.RLIMIT_NOFILE, (2000, 2000))
async def main():
    peers = await asyncio.gather(*(asyncio.open_connection("allowed.test", {ECHO}) for _ in range(1000)))
    for number, (_, writer) in enumerate(peers):
        writer.write(b"\\0%03d" % number)
    print([int((await reader.readexactly(4))[1:]) for reader, _ in peers] == list(range(1000)))
asyncio.run(main())
"""
        self.assertEqual(self.python(CI + rules(f"allowed.test:{ECHO}"), script).stdout, "True\n")

    def test_fast_open_takes_no_byte_past_the_look_at_the_greeting(self):
        send = "attempt(socket.socket().sendto, request('stranger.test'), socket.MSG_FASTOPEN, ('allowed.test', 80))"
        for network in NETWORKS:
            self.assertGives(network + rules("allowed.test:80"), {send: "ENOTSUP"})
        self.assertEqual(self.world.seen("bytes"), [])

    def test_urgent_data_hides_no_greeting(self):
        script = """
peer = connect("allowed.test", 8080)
peer.send(b"GE", socket.MSG_OOB)
attempt(peer.send, request("stranger.test")[2:])
print(attempt(peer.recv, 4))
"""
        self.assertIn(self.python(rules("allowed.test:8080"), script).stdout, ("ECONNRESET\n", "b''\n"))
        self.assertEqual(self.world.seen("request"), [])

    def test_a_search_domain_opens_no_other_name(self):
        self.assertGives(rules("*.mirror.test:80"), {"get('secret.corp.test')": "unknown", "get('short')": "unknown"})
        self.assertEqual(self.world.seen("query"), [])

    def test_a_wildcard_over_a_search_domain_lets_every_lookup_out(self):
        self.assertGives(rules("*.corp.test:80"), {"get('secret.other.test')": "unknown"})
        self.assertEqual(set(self.world.seen("query")), {"secret.other.test.corp.test"})

    def test_an_allowed_name_is_also_tried_with_the_search_domain(self):
        self.assertGives(rules("no.test:80"), {"get('no.test')": "unknown"})
        self.assertEqual(set(self.world.seen("query")), {"no.test", "no.test.corp.test"})

    def test_a_connect_that_does_not_wait_gets_another_address(self):
        script = f"""
socket.gethostbyname("half-dead.test")
peer = socket.create_connection(("{SILENT}", 80), timeout={PATIENCE})
peer.sendall(request("half-dead.test"))
print(peer.recv(4))
"""
        self.assertEqual(self.python(rules("half-dead.test:80"), script).stdout, "b'HTTP'\n")

    def test_a_signal_interrupts_a_connect(self):
        script = """
import signal
signal.signal(signal.SIGALRM, lambda *_: os._exit(0))
address = socket.gethostbyname("silent.test")
signal.setitimer(signal.ITIMER_REAL, 0.1)
connect(address, 80)
sys.exit(1)
"""
        self.python(rules("silent.test:80"), script)

    def test_a_dead_name_server_is_passed_over(self):
        (self.world.folder / "resolv.conf").write_text(f"nameserver {SILENT}\nnameserver {NAME_SERVER}\n")
        self.assertGives(rules("allowed.test:80"), {"get('allowed.test')": "HTTP"})

    def test_dead_name_servers_are_passed_over_within_one_try(self):
        """The resolver has three tries, and each would end before a monitor that waited as long had moved on."""
        lines = "".join(f"nameserver {server}\n" for server in (SILENT, ALSO_SILENT, NAME_SERVER))
        (self.world.folder / "resolv.conf").write_text(lines + "options timeout:1 attempts:1\n")
        self.assertGives(rules("allowed.test:80"), {"socket.gethostbyname('allowed.test.')": "192.0.2.10"})


@each_mode
class Programs(WorldCase):
    def fetches(self, policy, command, output):
        """It works with the rule, and the lookup fails with the rule for another name."""
        policy = [*policy, "-u", f"{self.world.folder}:rx"]
        result = self.sandbox(*policy, *rules("allowed.test:80", "allowed.test:443"), "--", *command)
        self.assertEqual((result.returncode, result.stdout), (0, output), result.stderr)
        self.world.reset(ZONE)
        result = self.sandbox(*policy, *rules("stranger.test:80-443"), "--", *command)
        self.assertNotEqual(result.stdout, output)
        self.assertIn("--connect allowed.test:", result.stderr)
        self.assertEqual(self.world.seen("query") + self.world.seen("bytes"), [])

    def test_glibc_and_static_musl(self):
        self.need_program("cc", "musl-gcc")
        for name, compiler in (("glibc", ["cc"]), ("musl", ["musl-gcc", "-static"])):
            program = built(f"{name}.c", C_CLIENT, *compiler, "-o", name) / name
            for policy in (["-p", "stdio inet"], CI):
                self.fetches(policy, [program, "allowed.test"], "HTTP\n")

    def test_curl(self):
        self.need_program("curl")
        for policy in (["-p", "stdio rpath inet"], CI):
            self.fetches(policy, ["curl", "-sw%{remote_ip}", "https://allowed.test/"], "served\n192.0.2.10")

    def test_go(self):
        self.need_program("go")
        program = built("get.go", GO_CLIENT, "go", "build") / "get"
        self.fetches(CI, [program, "https://allowed.test/"], "served\n")

    def test_node(self):
        self.need_program("node")
        self.fetches(CI, ["node", "-e", NODE_CLIENT], "192.0.2.10 served\n")

    def test_java(self):
        self.need_program("java", "javac")
        folder = built("Get.java", JAVA_CLIENT, "javac")
        self.fetches(["--profile", "java"], ["java", "-cp", folder, "Get", "http://allowed.test/"], "served\n")

    def test_ssh(self):
        self.need_program("ssh")
        ssh = ["ssh", "-F", "none", "-v", "-p", BANNER, "allowed.test"]
        self.assertIn("remote software version mock", self.sandbox(*CI, *rules(f"allowed.test:{BANNER}"), *ssh).stderr)
        self.assertRegex(wait_until(lambda: self.world.seen("bytes"), "ssh has spoken")[0], "^SSH-2.0-OpenSSH")


@each_host
class Learning(WorldCase):
    def test_names_are_learnt_and_replayed(self):
        self.need_program("musl-gcc")
        musl = built("musl.c", C_CLIENT, "musl-gcc", "-static", "-o", "musl") / "musl"
        script = PRELUDE + "print(get('unrouted.test'), get('alias.test', 8080), get('listed.test'), get('192.0.2.11'))"
        for command, learnt in (
            ([musl, "allowed.test"], {"allowed.test:80"}),
            (
                [PYTHON, "-ISc", script],
                {"unrouted.test:80", "alias.test:8080", "listed.test:80", "other-name.test:80", "192.0.2.11:80"},
            ),
        ):
            first = self.sandbox("-q", "--learn", "learnt", "--", *command)
            self.assertEqual(set(first.stdout.split()), {"HTTP"}, first.stderr)
            self.assertEqual(set(re.findall("^connect (.*)", (self.dir / "learnt").read_text(), re.M)), learnt)
            doubts = re.findall("^# (.*) share an address", (self.dir / "learnt").read_text(), re.M)
            self.assertEqual(doubts, ["other-name.test and listed.test"] * ("listed.test:80" in learnt))
            self.assertRan(self.sandbox("--profile", "./learnt", "--", *command), first.stdout)


INSTALL_SCRIPT = """
const dns = require("dns").promises, net = require("net"), tls = require("tls");
const reach = socket => new Promise((yes, no) => socket.on("data", yes).on("error", no).write("GET / HTTP/1.0\\n\\n"));
Promise.allSettled([
    dns.lookup("elsewhere.test"),
    reach(tls.connect({host: "allowed.test", port: 443, servername: "stranger.test", rejectUnauthorized: false})),
    reach(net.connect(80, "192.0.2.11")),
    dns.resolve4("hunter2.stranger.test").catch(() => dns.resolveTxt("hunter2.stranger.test")),
]).then(tries => {
    require("fs").writeFileSync(process.env.INIT_CWD + "/tries", tries.map(one => one.status).join(" "));
    process.exit();
});
"""


@functools.cache
def publish():
    """A package for npm, whose install script tries to get out, a wheel and a repository."""
    www = shared_world().folder / "www"
    manifest = {"name": "greet", "version": "1.0.0", "scripts": {"install": "node install.js"}}
    with tarfile.open(www / "greet.tgz", "w:gz") as archive:
        for name, text in (("package.json", json.dumps(manifest)), ("install.js", INSTALL_SCRIPT)):
            entry = tarfile.TarInfo(f"package/{name}")
            entry.size = len(text)
            archive.addfile(entry, io.BytesIO(text.encode()))
    version = {**manifest, "dist": {"tarball": "https://allowed.test/greet.tgz"}}
    (www / "greet").write_text(json.dumps({"name": "greet", "versions": {"1.0.0": version}}))

    (www / "simple/greet").mkdir(parents=True)
    with zipfile.ZipFile(www / "simple/greet/greet-1.0-py3-none-any.whl", "w") as wheel:
        wheel.writestr("greet.py", "")
        wheel.writestr("greet-1.0.dist-info/METADATA", "Metadata-Version: 2.1\nName: greet\nVersion: 1.0\n")
        wheel.writestr("greet-1.0.dist-info/WHEEL", "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n")
        wheel.writestr("greet-1.0.dist-info/RECORD", "")

    script = """git init -q work; cd work; echo hello >README; git add README
        git -c user.name=a -c user.email=a@allowed.test commit -qm first
        git update-server-info; mv .git ../greet.git"""
    subprocess.run(["sh", "-ec", script], cwd=www, env={"PATH": "/usr/bin:/bin"}, check=True)


@each_mode
class Dependencies(WorldCase):
    POLICY = [*CI, *rules("allowed.test:443", "*.mirror.test:443")]
    CERTIFICATES = "/etc/ssl/certs/ca-certificates.crt"

    def setUp(self):
        super().setUp()
        self.need_program("git")
        publish()

    def test_git(self):
        self.assertRan(self.sandbox(*self.POLICY, "git", "clone", "-q", "https://a.mirror.test/greet.git"))
        self.assertEqual((self.dir / "greet/README").read_text(), "hello\n")

    def test_pip(self):
        self.need_program("pip3")
        options = ["-q", "--disable-pip-version-check", "--cert", self.CERTIFICATES, "--target", "site"]
        result = self.sandbox(*self.POLICY, "pip3", "install", *options, "-i", "https://a.mirror.test/simple", "greet")
        self.assertTrue((self.dir / "site/greet.py").exists(), result.stderr)

    def test_npm_with_a_script_that_tries_to_get_out(self):
        self.need_program("npm")
        self.write("job/package.json", "{}")
        npm = ["npm", "install", "--no-audit", "--no-update-notifier", "--registry=https://allowed.test/", "greet"]
        npm.append(f"--cafile={self.CERTIFICATES}")
        self.env["PWD"] = str(self.dir / "job")
        result = self.sandbox(*self.POLICY, "--log", self.dir / "log", *npm, cwd=self.dir / "job")
        self.assertEqual(result.returncode, 0, result.stderr)
        self.assertEqual((self.dir / "job/tries").read_text().split(), ["rejected"] * 4)
        self.assertEqual(set(self.world.seen("query")), {"allowed.test"})
        self.assertEqual(set(self.world.seen("request")), {"allowed.test /greet", "allowed.test /greet.tgz"})
        self.assertEqual([first for first in self.world.seen("bytes") if "allowed.test" not in first], [])
        log = (self.dir / "log").read_text()
        for shown in ("elsewhere.test", '"stranger.test"', "192.0.2.11", "hunter2.stranger.test", '"allowed.test"'):
            self.assertIn(shown, log)
