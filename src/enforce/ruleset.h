/* A Landlock ruleset while it is being filled. */
#pragma once

#include "base/kernel.h"
#include "plan/plan.h"

/* The kernel's structures, which older headers have in shorter forms. */
struct ruleset_attributes {
    uint64_t files, network, scopes;
};
struct __attribute__((packed)) beneath_rule {
    uint64_t rights;
    int32_t fd;
};
struct port_rule {
    uint64_t rights, port;
};
enum {
    RULE_BENEATH = 1,
    RULE_PORT = 2
};
enum {
    TCP_BIND = 1 << 0,
    TCP_CONNECT = 1 << 1,
    UDP_BIND = 1 << 2,
    UDP_SEND = 1 << 3
};
enum {
    SCOPE_ABSTRACT_SOCKETS = 1 << 0,
    SCOPE_SIGNALS = 1 << 1
};

struct ruleset {
    const struct plan *plan;
    struct ruleset_attributes handled;
    int fd;
};
