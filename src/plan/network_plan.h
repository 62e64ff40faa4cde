/* The part of a plan that concerns sockets. */
#pragma once

#include "policy/endpoint.h"

/* How the monitor gets hold of a caller's socket, so that it can act on the very one that it judged. */
enum socket_access {
    SOCKETS_UNHELD,   /* it cannot, or has no need to */
    SOCKETS_BORROWED, /* with pidfd_getfd */
    SOCKETS_KEPT,     /* it makes each socket itself, and keeps a copy */
};

/* Sockets of the monitor's on the command's loopback interface: UDP and TCP, each for IPv4 and IPv6, or -1. */
struct doors {
    int sockets[2][2];
};
#define NO_DOORS                                                                                                       \
    {                                                                                                                  \
        {                                                                                                              \
            {-1, -1},                                                                                                  \
            {                                                                                                          \
                -1, -1                                                                                                 \
            }                                                                                                          \
        }                                                                                                              \
    }

struct network_plan {
    bool limits_ip; /* by --connect, --bind, dns without inet, or a loopback that the monitor keeps */

    /* Set by network_settle(). */
    enum socket_access access;
    bool loopback_by_monitor; /* --net loopback, where no network namespace can be had */
    bool limits_unix;         /* some unix address could be refused, or lead elsewhere */
    bool has_stand_ins; /* unix sockets are made such that they can reach nothing, so that IP addresses need no judge */
    bool closes_abstract; /* abstract sockets outside are in the command's network, and must be out of its reach */
    bool relays_notifications;
    bool is_handed_roaming_socket; /* a unix one that could still be given an address */
    bool is_handed_unix_datagrams, is_handed_other_datagrams;
    struct port_range ephemeral; /* the ports that the kernel chooses from */

    /* Only for name rules. */
    const char *frozen_hosts, *frozen_resolver; /* the text of a file that the command could change, or NULL */
    uint64_t deadline;                          /* of --timeout, by clock_milliseconds(), or 0 */
    struct doors doors;                         /* opened with a private network */
};
