#include "policy/endpoint.h"

#include "base/text.h"

#include <arpa/inet.h>
#include <stdio.h>
#include <string.h>

enum {
    ADDRESS_BITS = 128,
    MAPPED_PREFIX_BITS = 96,
    MAPPED_PREFIX_BYTES = 12
};

static struct in6_addr mapped(struct in_addr address)
{
    struct in6_addr result = {.s6_addr = {[10] = 0xff, [11] = 0xff}};

    memcpy(&result.s6_addr[MAPPED_PREFIX_BYTES], &address, sizeof address);
    return result;
}

static bool parse_ports(const char *text, struct endpoint_rule *rule)
{
    const char *rest = text;
    uint64_t first, last;
    bool valid = scan_number(&rest, UINT16_MAX, &first) && (first > 0 || *rest == '\0');

    last = first;
    if (valid && *rest != '\0')
        valid = *rest == '-' && parse_number(rest + 1, UINT16_MAX, &last) && last >= first;
    if (!valid)
        return fail("invalid port \"%s\": write a number from 1 to 65535, or a range such as 8000-8080", text);
    rule->first_port = (uint16_t)first;
    rule->last_port = (uint16_t)last;
    return true;
}

/* Takes the brackets off [ADDR], [ADDR]/BITS or [ADDR/BITS], in place. */
static bool remove_brackets(char *text)
{
    char *closing = strchr(text, ']');

    if (closing == NULL || (closing[1] != '\0' && closing[1] != '/'))
        return false;
    memmove(closing, closing + 1, strlen(closing));
    memmove(text, text + 1, strlen(text));
    return true;
}

static bool parse_address(char *text, struct endpoint_rule *rule)
{
    const bool is_ipv6 = text[0] == '[';
    const unsigned skipped = is_ipv6 ? 0 : MAPPED_PREFIX_BITS;
    uint64_t bits = ADDRESS_BITS - skipped;
    struct in_addr ipv4;

    if (is_ipv6 && !remove_brackets(text))
        return false;
    char *slash = strchr(text, '/');
    if (slash != NULL) {
        *slash = '\0';
        if (!parse_number(slash + 1, bits, &bits))
            return false;
    }
    rule->has_address = true;
    rule->bits = skipped + (unsigned)bits;
    if (is_ipv6)
        return inet_pton(AF_INET6, text, &rule->address) == 1;
    if (inet_pton(AF_INET, text, &ipv4) != 1)
        return false;
    rule->address = mapped(ipv4);
    return true;
}

bool endpoint_rule_parse(const char *text, struct endpoint_rule *rule)
{
    const char *colon = strrchr(text, ':');

    *rule = (struct endpoint_rule){0};
    if (colon == NULL)
        return parse_ports(text, rule);
    char *address = arena_copy(text, (size_t)(colon - text));
    if (address == NULL)
        return false;
    if (!parse_address(address, rule))
        return fail("invalid address in \"%s\": write numbers, such as 10.0.0.0/8:443 or [::1]:443", text);
    return parse_ports(colon + 1, rule);
}

static bool address_matches(const struct endpoint_rule *rule, const struct in6_addr *address)
{
    /* [::]/0 is all of IPv6, which does not take in IPv4 by way of its mapped form. */
    if (IN6_IS_ADDR_V4MAPPED(address) && rule->bits < MAPPED_PREFIX_BITS)
        return false;
    for (unsigned bit = 0; bit < rule->bits; bit++)
        if ((rule->address.s6_addr[bit / 8] ^ address->s6_addr[bit / 8]) & 0x80U >> bit % 8)
            return false;
    return true;
}

static const struct endpoint_rule *find_rule(const endpoint_rules *rules, const struct in6_addr *address, unsigned port)
{
    FOR_EACH (const struct endpoint_rule, rule, *rules)
        if (port >= rule->first_port && port <= rule->last_port &&
            (!rule->has_address || address_matches(rule, address)))
            return rule;
    return NULL;
}

bool endpoint_allowed(const endpoint_rules *rules, const struct endpoint *endpoint)
{
    return find_rule(rules, &endpoint->address, endpoint->port) != NULL;
}

bool endpoint_range_allowed(const endpoint_rules *rules, const struct endpoint *endpoint, struct port_range ports)
{
    for (unsigned port = ports.first; port <= ports.last;) {
        const struct endpoint_rule *rule = find_rule(rules, &endpoint->address, port);
        if (rule == NULL)
            return false;
        port = rule->last_port + 1U;
    }
    return true;
}

bool family_is_ip(int family)
{
    return family == AF_INET || family == AF_INET6;
}

bool endpoint_is_ipv4(const struct endpoint *endpoint)
{
    return IN6_IS_ADDR_V4MAPPED(&endpoint->address);
}

static uint32_t ipv4_number(const struct endpoint *endpoint)
{
    return ntohl(endpoint->address.s6_addr32[3]);
}

bool endpoint_is_wildcard(const struct endpoint *endpoint)
{
    return endpoint_is_ipv4(endpoint) ? ipv4_number(endpoint) == INADDR_ANY
                                      : IN6_IS_ADDR_UNSPECIFIED(&endpoint->address);
}

bool endpoint_is_loopback(const struct endpoint *endpoint)
{
    return endpoint_is_ipv4(endpoint) ? ipv4_number(endpoint) >> IN_CLASSA_NSHIFT == IN_LOOPBACKNET
                                      : IN6_IS_ADDR_LOOPBACK(&endpoint->address);
}

bool endpoint_is_multicast(const struct endpoint *endpoint)
{
    return endpoint_is_ipv4(endpoint) ? IN_MULTICAST(ipv4_number(endpoint)) : IN6_IS_ADDR_MULTICAST(&endpoint->address);
}

struct endpoint endpoint_on_loopback(const struct endpoint *endpoint)
{
    return (struct endpoint){endpoint_is_ipv4(endpoint) ? mapped((struct in_addr){htonl(INADDR_LOOPBACK)})
                                                        : in6addr_loopback,
                             endpoint->port};
}

bool endpoint_from(const struct sockaddr_storage *address, socklen_t length, int family, struct endpoint *endpoint)
{
    struct sockaddr_in ipv4;
    struct sockaddr_in6 ipv6;

    memcpy(&ipv4, address, sizeof ipv4);
    memcpy(&ipv6, address, sizeof ipv6);
    if (family == AF_INET && length >= sizeof ipv4)
        *endpoint = (struct endpoint){mapped(ipv4.sin_addr), ntohs(ipv4.sin_port)};
    else if (family == AF_INET6 && length >= offsetof(struct sockaddr_in6, sin6_scope_id))
        *endpoint = (struct endpoint){ipv6.sin6_addr, ntohs(ipv6.sin6_port)};
    else
        return false;
    return true;
}

static size_t print_address(char *out, size_t size, const struct endpoint_rule *rule)
{
    const bool is_ipv4 = IN6_IS_ADDR_V4MAPPED(&rule->address) && rule->bits >= MAPPED_PREFIX_BITS;
    char address[INET6_ADDRSTRLEN], bits[16] = "";

    inet_ntop(is_ipv4 ? AF_INET : AF_INET6, &rule->address.s6_addr[is_ipv4 ? MAPPED_PREFIX_BYTES : 0], address,
              sizeof address);
    if (rule->bits < ADDRESS_BITS)
        (void)snprintf(bits, sizeof bits, "/%u", rule->bits - (is_ipv4 ? MAPPED_PREFIX_BITS : 0));
    return (size_t)snprintf(out, size, is_ipv4 ? "%s%s:" : "[%s]%s:", address, bits);
}

struct endpoint_text endpoint_rule_text(const struct endpoint_rule *rule)
{
    struct endpoint_text out;
    size_t used = rule->has_address ? print_address(out.text, sizeof out.text, rule) : 0;

    used += (size_t)snprintf(out.text + used, sizeof out.text - used, "%u", rule->first_port);
    if (rule->last_port != rule->first_port)
        (void)snprintf(out.text + used, sizeof out.text - used, "-%u", rule->last_port);
    return out;
}

struct endpoint_rule endpoint_as_rule(const struct endpoint *endpoint)
{
    return (struct endpoint_rule){endpoint->address, ADDRESS_BITS, true, endpoint->port, endpoint->port};
}

struct endpoint_text endpoint_text(const struct endpoint *endpoint)
{
    const struct endpoint_rule rule = endpoint_as_rule(endpoint);

    return endpoint_rule_text(&rule);
}
