/* The rules of --connect that name a host. */
#pragma once

#include "policy/endpoint.h"

struct host_rule {
    const char *name; /* in lower case, with no final dot; it may start with "*." */
    uint16_t first_port, last_port;
};
typedef LIST(struct host_rule) host_rules;

/* Reads the value of --connect, and adds it to one of the two lists. */
bool connect_rule_add(endpoint_rules *addresses, host_rules *names, const char *text);
/* NULL after fail(). */
const char *host_rule_text(const struct host_rule *rule);
