/*
 * How libpledge speaks to a monitor: prctl(PRCTL_LIBRARY, operation, first, second, 0). The monitor's replies are never
 * negative, so -1 means that there is none: EINVAL if there never was, and ENOSYS if it has died.
 */
#pragma once

#include <linux/filter.h>
#include <stdint.h>

enum library_operation {
    LIBRARY_PLEDGE,
    LIBRARY_UNVEIL,
    LIBRARY_CAP_ENTER,
    LIBRARY_NAME_MONITOR, /* the reply is its process id */
    LIBRARY_FETCH_FILTER, /* fills in a struct library_filter; second is a hearing, with the prospects */
    LIBRARY_NOTE_FILTER,  /* that one is installed */
    LIBRARY_NOTE_UNDUMPABLE,
};

/* Which calls of a process reach the monitor. A later filter can only add to them. */
enum hearing_level {
    HEARS_LAUNCHERS, /* those that sandbox-run's filter sends */
    HEARS_PROMISED,  /* all but plain stdio */
    HEARS_ALL,
    HEARING_MASK = 3,
};

/* What the first call leaves possible. The filter keeps more in the kernel where it need not allow for these. */
enum prospect {
    MAY_VEIL = 1 << 2,
    MAY_FORK = 1 << 3,
};

/* A reply below the first of these is 0 or an errno. */
enum library_reply {
    REPLY_UNREADABLE = 4096,
    REPLY_DROP_NET_ADMIN, /* done, and the caller holds a capability that would get round its promises */
    REPLY_NEEDS_FILTER,   /* plus the hearing */
};

enum {
    MOST_PROMISE_BYTES = 1024,
    MOST_LETTER_BYTES = 64,
};

struct library_filter {
    uint32_t length;
    struct sock_filter code[BPF_MAXINSNS];
};

/*
 * A process without a monitor starts one, with a socket at MONITOR_SOCKET. It sends this, is sent a library_filter,
 * and sends back the listener. A last byte says that its own copy of that is closed.
 */
struct library_greeting {
    uint64_t empty_path; /* the address of the "" that libc's fstat passes, or 0 */
    int32_t pid, tid;
    uint32_t prospects, unused;
};

enum {
    MONITOR_SOCKET = 3
};
