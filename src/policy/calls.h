/*
 * The table from a system call and its arguments to what it demands. The filter, the monitor's verdicts, the violation
 * message, --learn and the manual's list of calls all come from it.
 */
#pragma once

#include "policy/promise.h"

/* What a call acts on, where more than a promise decides. The plan sets a gate for each topic. */
enum topic {
    /* Calls on descriptors, and on the process itself. */
    TOPIC_NONE,
    TOPIC_FSTAT,          /* a stat with AT_EMPTY_PATH, which may still carry a path */
    TOPIC_LIST,           /* reading a directory */
    TOPIC_INODE_FLAGS,    /* ioctls that change a file that is only open for reading */
    TOPIC_TERMINAL,       /* setting a terminal's modes */
    TOPIC_IDENTITY,       /* ids and capabilities */
    TOPIC_UMASK,          /* which the monitor follows where it creates files */
    TOPIC_SHARED_FDS,     /* a new process that shares the descriptor table */
    TOPIC_OWN_LANDLOCK,   /* which would not apply to calls that the monitor makes */
    TOPIC_OWN_RULESET,    /* making the ruleset for that */
    TOPIC_MARK,           /* sets another process's limit by which the monitor knows of such rules */
    TOPIC_OWN_LISTENER,   /* a second monitor */
    TOPIC_WAIT_ALL,       /* the form of wait that would see the monitor */
    TOPIC_WAIT_ANY,       /* and the one that would if it were an adopted orphan */
    TOPIC_DUMPABLE,       /* which decides whether the monitor can read the process */
    TOPIC_START_VECTOR,   /* rewriting the kernel's record of how the program was started */
    TOPIC_LIBRARY,        /* a call of libpledge */
    TOPIC_UNIX_SOCKET,    /* making one for connections */
    TOPIC_UNIX_DATAGRAMS, /* or for datagrams */
    TOPIC_NSS_SOCKET,     /* making one the way libc does to ask nscd */
    TOPIC_DATAGRAM_PAIR,  /* a socketpair whose ends could be pointed elsewhere */
    TOPIC_IP_SOCKET,      /* making one for TCP */
    TOPIC_IP_DATAGRAMS,   /* or for UDP */
    TOPIC_UDP_LITE,       /* which has ports of its own */
    TOPIC_ROUTE_SOCKET,   /* netlink, for routes and interfaces */
    TOPIC_NETLINK_SOCKET, /* or for anything else */
    TOPIC_CREDENTIALS,    /* asking to be told who sent each message */
    TOPIC_RECEIVE,        /* recvmsg, which may bring descriptors */
    TOPIC_PEER,           /* asking who is at the other end */
    TOPIC_ASK_CAPMODE,
    TOPIC_ASK_MONITORED,

    /* Calls that take a path. */
    TOPIC_OPEN,        /* for reading */
    TOPIC_OPEN_PATH,   /* O_PATH */
    TOPIC_OPEN_WRITE,  /* a file that may exist already */
    TOPIC_OPEN_CREATE, /* one that must be new */
    TOPIC_OPEN_HOW,    /* openat2, whose flags are behind a pointer */
    TOPIC_TRUNCATE,    /* without opening for writing; also making an unnamed file */
    TOPIC_SET_ID,      /* a mode with a set-id bit */
    TOPIC_ENTRY,       /* making and removing */
    TOPIC_RELINK,      /* renaming and linking, which change where a name leads */
    TOPIC_NODE,        /* making a special file */
    TOPIC_LOOK,        /* what stat can tell */
    TOPIC_MAY_WRITE,   /* access, which knows nothing of Landlock, asking whether a path is readable or writable */
    TOPIC_PEEK,        /* xattrs and watches, which tell more and which Landlock does not guard */
    TOPIC_ATTRIBUTES,
    TOPIC_OWNER, /* giving a file to oneself */
    TOPIC_GIVE,  /* or to anyone */
    TOPIC_EXEC,

    /* Calls that take another global name. */
    TOPIC_CONNECT,    /* and sendto with an address */
    TOPIC_CONNECT_IP, /* the same, with an address of the size that IP uses */
    TOPIC_BIND,
    TOPIC_BIND_IP,
    TOPIC_LISTEN,  /* which binds, if nothing did before */
    TOPIC_SEND,    /* sendmsg, with its address and descriptors behind a pointer */
    TOPIC_ODD_NET, /* ways to reach an endpoint that the address rules could not see */
    TOPIC_VSOCK,   /* which no network namespace contains */
    TOPIC_SIGNAL,  /* to a process by number */
    TOPIC_STEER,   /* the priority or limits of a process by number */
    TOPIC_PROCESS, /* any other use of a process's number */
    TOPIC_ATTACH,  /* ptrace itself */
    TOPIC_TRACE,   /* another process's memory and descriptors */
    TOPIC_GLOBAL,  /* IPC keys, the clock, routes: refused whole in capability mode */
    TOPIC_QUEUE_NAME,

    TOPIC_COUNT,
    FIRST_PATH_TOPIC = TOPIC_OPEN,
    LAST_PATH_TOPIC = TOPIC_EXEC,
};

struct demand {
    promise_set all;    /* each of these is needed */
    promise_set any;    /* and one of these, if there are any */
    uint8_t soft_errno; /* a refusal returns this; 0 makes it a violation */
    uint8_t topic;
};

enum test_kind {
    TEST_NONE,
    TEST_BITS,   /* the low 32 bits, masked, equal a value: the kernel ignores the high bits of an int */
    TEST_NULL,   /* all 64 bits are zero */
    TEST_SELF,   /* the command's process id */
    TEST_UID,    /* its user */
    TEST_GID,    /* its group */
    TEST_TICKET, /* the launcher's random number, which the exec wipes */
};

struct argument_test {
    uint8_t kind, index;
    uint32_t mask, value;
};

enum {
    MOST_TESTS = 3
};

struct call_rule {
    int call; /* negative if this architecture lacks it */
    struct demand demand;
    struct argument_test tests[MOST_TESTS];
};

/* The values that are only known at launch. */
struct launch_values {
    uint32_t self, uid, gid;
    uint64_t ticket;     /* 0 if nobody has one */
    uint64_t empty_path; /* the address of the "" that libc's fstat passes, or 0 */
};

/* For self, where no process may be taken for the caller. */
enum {
    NO_PROCESS = INT32_MAX
};

/* prctl options that no kernel knows, by which a program asks the filter. The answer yes is 0. */
enum {
    PRCTL_ASK_CAPMODE = 0x43415053,
    PRCTL_ASK_MONITORED = 0x4d4f4e49,
    PRCTL_LIBRARY = 0x504c4447, /* see library_call.h */
};

/* The fifth argument of a prctl that is not the program's own: a traced call's stand-in, or one made for the monitor.
 */
enum {
    PRCTL_MARK_FORWARDED = 0x46574431,
    PRCTL_MARK_INJECTED = 0x494e4a31
};

/* A call's rules stand together. The first whose tests pass applies, and the last has no test. */
extern const struct call_rule call_rules[];
extern const size_t call_rule_count;
/* What a call without a rule demands. */
extern const struct demand unknown_call;

const struct demand *call_demand(int call, const uint64_t arguments[static 6], const struct launch_values *values);
const char *call_name(int call);

/* The promises to add so that the demand is met: none if it is met already. */
promise_set demand_missing(const struct demand *demand, promise_set held);
bool topic_takes_path(enum topic topic);
