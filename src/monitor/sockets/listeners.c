#include "monitor/sockets/listeners.h"

#include "base/fd.h"

#include <arpa/inet.h>
#include <netinet/tcp.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    WORD_DIGITS = 8,
    HEXADECIMAL = 16
};

/* A line starts "N: ADDRESS:PORT PEER:PORT STATE", and an address is one or four words as they lie in memory. */
static bool read_entry(const char *line, struct endpoint *own, unsigned long *state)
{
    char address[4 * WORD_DIGITS + 1], port[sizeof "FFFF"], number[sizeof "FF"];

    if (sscanf(line, "%*s %32[0-9A-F]:%4s %*s %2s", address, port, number) != 3)
        return false;
    *own = (struct endpoint){.port = (uint16_t)strtoul(port, NULL, HEXADECIMAL)};
    own->address.s6_addr32[2] = htonl(UINT16_MAX);
    for (size_t words = strlen(address) / WORD_DIGITS, index = 4; words-- > 0;) {
        own->address.s6_addr32[--index] = (uint32_t)strtoul(address + words * WORD_DIGITS, NULL, HEXADECIMAL);
        address[words * WORD_DIGITS] = '\0';
    }
    *state = strtoul(number, NULL, HEXADECIMAL);
    return true;
}

/* The table does not tell whether an IPv6 socket takes IPv4 too. Most do. */
static bool takes(const struct endpoint *own, const struct endpoint *wanted)
{
    return own->port == wanted->port &&
           (endpoint_is_wildcard(own) ? !endpoint_is_ipv4(own) || endpoint_is_ipv4(wanted)
                                      : IN6_ARE_ADDR_EQUAL(&own->address, &wanted->address));
}

static bool is_in_table(pid_t tid, const char *table, const struct endpoint *wanted, int type)
{
    char path[sizeof "/proc/-2147483648/net/tcp6"], line[256];
    struct endpoint own;
    unsigned long state;
    bool is_found = false;

    (void)snprintf(path, sizeof path, "/proc/%d/net/%s", tid, table);
    FILE *file = fopen(path, "re");
    if (file == NULL)
        return false;
    while (!is_found && fgets(line, sizeof line, file) != NULL) {
        if (!read_entry(line, &own, &state))
            continue;
        if (type == SOCK_STREAM && state != TCP_LISTEN)
            break; /* the listeners come first */
        is_found = takes(&own, wanted);
    }
    (void)fclose(file);
    return is_found;
}

bool listener_is_beside(pid_t tid, const struct endpoint *endpoint, int type)
{
    const struct endpoint wanted = endpoint_is_wildcard(endpoint) ? endpoint_on_loopback(endpoint) : *endpoint;

    return (endpoint_is_ipv4(&wanted) && is_in_table(tid, type == SOCK_STREAM ? "tcp" : "udp", &wanted, type)) ||
           is_in_table(tid, type == SOCK_STREAM ? "tcp6" : "udp6", &wanted, type);
}

/* Far quicker than the tables, and it settles nearly every connection that stays inside. */
static bool is_free(const struct endpoint *endpoint)
{
    const bool is_ipv4 = endpoint_is_ipv4(endpoint);
    const struct sockaddr_in four = {
        .sin_family = AF_INET, .sin_port = htons(endpoint->port), .sin_addr = {endpoint->address.s6_addr32[3]}};
    const struct sockaddr_in6 six = {
        .sin6_family = AF_INET6, .sin6_port = htons(endpoint->port), .sin6_addr = endpoint->address};
    SCOPED int trial = socket(is_ipv4 ? AF_INET : AF_INET6, SOCK_STREAM | SOCK_CLOEXEC, 0);

    return trial >= 0 && setsockopt(trial, SOL_SOCKET, SO_REUSEADDR, &(int){1}, sizeof(int)) == 0 &&
           (is_ipv4 ? bind(trial, (const struct sockaddr *)&four, sizeof four)
                    : bind(trial, (const struct sockaddr *)&six, sizeof six)) == 0;
}

bool listener_is_outside(const struct endpoint *endpoint, int type)
{
    return !(type == SOCK_STREAM && is_free(endpoint)) && listener_is_beside(getpid(), endpoint, type);
}
