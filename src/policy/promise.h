/* The promises, and sets of them. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Where several promises would allow a call, a violation names the one that stands first here. */
#define FOR_EACH_PROMISE(X)                                                                                            \
    X(STDIO, "stdio", "compute, use open descriptors, start threads")                                                  \
    X(RPATH, "rpath", "open files and directories to read them")                                                       \
    X(WPATH, "wpath", "open files to write them")                                                                      \
    X(CPATH, "cpath", "create, remove, rename and link")                                                               \
    X(DPATH, "dpath", "create FIFOs and device files")                                                                 \
    X(TMPPATH, "tmppath", "create, read, write and remove under /tmp")                                                 \
    X(INET, "inet", "IPv4 and IPv6 sockets")                                                                           \
    X(MCAST, "mcast", "join multicast groups")                                                                         \
    X(FATTR, "fattr", "change modes, times and extended attributes")                                                   \
    X(CHOWN, "chown", "give files to another owner or group")                                                          \
    X(FLOCK, "flock", "lock files")                                                                                    \
    X(UNIX, "unix", "unix-domain sockets")                                                                             \
    X(DNS, "dns", "resolve names: the resolver's files and port 53")                                                   \
    X(GETPW, "getpw", "look up users and groups")                                                                      \
    X(SENDFD, "sendfd", "send descriptors")                                                                            \
    X(RECVFD, "recvfd", "receive descriptors")                                                                         \
    X(TAPE, "tape", "control tape drives")                                                                             \
    X(TTY, "tty", "open /dev/tty and change terminal settings")                                                        \
    X(PROC, "proc", "start, signal and schedule processes")                                                            \
    X(EXEC, "exec", "run other programs")                                                                              \
    X(PROT_EXEC, "prot_exec", "make memory executable, as a JIT does")                                                 \
    X(SETTIME, "settime", "set the clock")                                                                             \
    X(PS, "ps", "read the process list in /proc")                                                                      \
    X(VMINFO, "vminfo", "read memory and load figures in /proc")                                                       \
    X(ID, "id", "change user and group ids")                                                                           \
    X(PF, "pf", "control the packet filter by netlink")                                                                \
    X(ROUTE, "route", "read routes and interfaces")                                                                    \
    X(WROUTE, "wroute", "change routes and interfaces")                                                                \
    X(AUDIO, "audio", "control ALSA devices")                                                                          \
    X(VIDEO, "video", "control V4L2 devices")                                                                          \
    X(BPF, "bpf", "read a packet socket's statistics")                                                                 \
    X(DRM, "drm", "control graphics devices")                                                                          \
    X(VMM, "vmm", "control KVM")                                                                                       \
    X(DISKLABEL, "disklabel", "ask for a disk's size and geometry")                                                    \
    X(UNVEIL, "unveil", "nothing more: narrowing is always allowed")                                                   \
    X(IPC, "ipc", "shared memory, semaphores and message queues")                                                      \
    X(ERROR, "error", "a violation returns ENOSYS instead of killing")                                                 \
    X(PTRACE, "ptrace", "trace processes inside the sandbox")

enum promise {
#define X(symbol, name, help) PROMISE_##symbol,
    FOR_EACH_PROMISE(X)
#undef X
    PROMISE_COUNT,
    PROMISE_UNPLEDGED = PROMISE_COUNT, /* held only by a command that has no pledge at all */
    PROMISE_NEVER,                     /* held by nobody */
};

typedef uint64_t promise_set;

#define P(symbol) ((promise_set)1 << PROMISE_##symbol)
#define NAMED_PROMISES (P(UNPLEDGED) - 1)
#define NO_PLEDGE ((NAMED_PROMISES & ~P(ERROR)) | P(UNPLEDGED))
/* Each of these brings sockets that can be given an address. */
#define SOCKET_PROMISES (P(INET) | P(UNIX) | P(DNS) | P(PF) | P(ROUTE) | P(WROUTE))

const char *promise_name(enum promise promise);
const char *promise_help(enum promise promise);

/* Adds a list of names to a set. Gives NULL, or where the first unknown one starts. */
const char *promises_read(const char *list, const char *separators, promise_set *set);
/* The same with blanks or commas, and an error. */
bool promises_parse(const char *list, promise_set *set);

struct promise_names {
    char text[PROMISE_COUNT * sizeof "prot_exec"];
};
struct promise_names promise_names(promise_set set);
