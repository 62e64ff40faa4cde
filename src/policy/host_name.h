/* The rules of --connect that name a host. */
#pragma once

#include "policy/endpoint.h"

enum {
    MOST_HOST_RULES = 4096,
    LONGEST_LABEL = 63,
    LONGEST_HOST_NAME = 253
};

struct host_rule {
    const char *name; /* in lower case, with no final dot; it may start with "*." */
    uint16_t first_port, last_port;
};
typedef LIST(struct host_rule) host_rules;

/* In lower case, with no final dot. */
struct host_name {
    char text[LONGEST_HOST_NAME + 1];
};

/* False for what is no host's name, such as an address. */
bool host_name_read(const char *text, size_t length, struct host_name *name);

/* Reads the value of --connect, and adds it to one of the two lists. */
bool connect_rule_add(endpoint_rules *addresses, host_rules *names, const char *text);
/* NULL after fail(). */
const char *host_rule_text(const struct host_rule *rule);

/* Whether a rule has this name, with whatever ports. */
bool host_is_named(const host_rules *rules, const char *name);
/* Whether a host of this name may be reached at this endpoint. */
bool host_allowed(const host_rules *rules, const char *name, const struct endpoint *endpoint);
