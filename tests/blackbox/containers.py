"""What a container with Docker's defaults refuses, without the container."""

import ctypes
import platform
import struct


def refuse_like_docker():
    """Install a filter under which pidfd_getfd, kcmp and the calls that make or enter namespaces give EPERM."""
    load, jump_if_equal, give, errno, allow = 0x20, 0x15, 0x06, 0x50000, 0x7FFF0000
    program = [(load, 0, 0, 0)]
    kcmp_unshare_setns = (312, 272, 308) if platform.machine() == "x86_64" else (272, 97, 268)
    for number in (*kcmp_unshare_setns, 428, 429, 430, 438):  # open_tree, move_mount, fsopen and pidfd_getfd
        program += [(jump_if_equal, 0, 1, number), (give, 0, 0, errno | 1)]
    code = ctypes.create_string_buffer(b"".join(struct.pack("HBBI", *row) for row in [*program, (give, 0, 0, allow)]))
    libc = ctypes.CDLL(None)
    assert libc.prctl(38, 1, 0, 0, 0) == 0
    assert libc.prctl(22, 2, struct.pack("HP", len(program) + 1, ctypes.addressof(code)), 0, 0) == 0
