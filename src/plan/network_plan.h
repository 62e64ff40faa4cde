/* The part of a plan that concerns sockets. */
#pragma once

#include "policy/endpoint.h"

/* How the monitor gets hold of a caller's socket, so that it can act on the very one that it judged. */
enum socket_access {
    SOCKETS_UNHELD,   /* it cannot, or has no need to */
    SOCKETS_BORROWED, /* with pidfd_getfd */
    SOCKETS_KEPT,     /* it makes each socket itself, and keeps a copy */
};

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
};
