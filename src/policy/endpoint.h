/* IP endpoints, and the rules of --connect and --bind. */
#pragma once

#include "base/arena.h"

#include <netinet/in.h>
#include <sys/socket.h>

enum {
    DNS_PORT = 53,
    FIRST_EPHEMERAL_PORT = 32768,
    LAST_EPHEMERAL_PORT = 60999
};

/* An IPv4 address is kept in its mapped IPv6 form, so that one rule covers both spellings. */
struct endpoint {
    struct in6_addr address;
    uint16_t port;
};

struct endpoint_rule {
    struct in6_addr address;
    unsigned bits; /* of the address that must match */
    bool has_address;
    uint16_t first_port, last_port;
};
typedef LIST(struct endpoint_rule) endpoint_rules;

/* Reads [ADDR[/BITS]:]PORT[-PORT]. */
bool endpoint_rule_parse(const char *text, struct endpoint_rule *rule);
bool endpoint_allowed(const endpoint_rules *rules, const struct endpoint *endpoint);

struct endpoint_rule endpoint_as_rule(const struct endpoint *endpoint);
/* Reads a socket address as one of the given family. False if it is too short, or no IP address. */
bool endpoint_from(const struct sockaddr_storage *address, socklen_t length, int family, struct endpoint *endpoint);

struct endpoint_text {
    char text[INET6_ADDRSTRLEN + sizeof "[]/128:65535-65535"];
};
struct endpoint_text endpoint_rule_text(const struct endpoint_rule *rule);
struct endpoint_text endpoint_text(const struct endpoint *endpoint);
