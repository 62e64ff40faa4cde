import multiprocessing
import socket
import subprocess


def test_a_program_in_a_temporary_directory(tmp_path):
    script = tmp_path / "greet"
    script.write_text("#!/bin/sh\necho hello\n")
    script.chmod(0o700)
    assert subprocess.check_output([script]) == b"hello\n"


def test_loopback():
    with socket.create_server(("127.0.0.1", 0)) as server:
        socket.create_connection(server.getsockname()).close()


def test_a_pool():
    with multiprocessing.Pool(2) as pool:
        assert pool.map(abs, [-1, -2]) == [1, 2]
