/* IP endpoints, and the rules of --connect and --bind. */
#pragma once

#include "base/arena.h"

#include <netinet/in.h>
#include <sys/socket.h>

enum {
    DNS_PORT = 53
};

struct port_range {
    uint16_t first, last;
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

/* Reads [ADDR[/BITS]:]PORT[-PORT]. Port 0 stands alone, for one that the kernel chooses. */
bool endpoint_rule_parse(const char *text, struct endpoint_rule *rule);
bool endpoint_allowed(const endpoint_rules *rules, const struct endpoint *endpoint);
/* Whether the endpoint's address is allowed with each of these ports. */
bool endpoint_range_allowed(const endpoint_rules *rules, const struct endpoint *endpoint, struct port_range ports);

bool family_is_ip(int family);
bool endpoint_is_ipv4(const struct endpoint *endpoint);
bool endpoint_is_wildcard(const struct endpoint *endpoint);
bool endpoint_is_loopback(const struct endpoint *endpoint);
bool endpoint_is_multicast(const struct endpoint *endpoint);
/* The same port on 127.0.0.1 or ::1, whichever has the same IP version. */
struct endpoint endpoint_on_loopback(const struct endpoint *endpoint);

struct endpoint_rule endpoint_as_rule(const struct endpoint *endpoint);
/* Reads a socket address as one of the given family. False if it is too short, or no IP address. */
bool endpoint_from(const struct sockaddr_storage *address, socklen_t length, int family, struct endpoint *endpoint);

struct endpoint_text {
    char text[INET6_ADDRSTRLEN + sizeof "[]/128:65535-65535"];
};
struct endpoint_text endpoint_rule_text(const struct endpoint_rule *rule);
struct endpoint_text endpoint_text(const struct endpoint *endpoint);
