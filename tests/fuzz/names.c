#include "names.h"

#include "base/fd.h"
#include "monitor/names/dns.h"
#include "monitor/names/greeting.h"
#include "monitor/names/hosts_file.h"
#include "monitor/names/resolv_file.h"

#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

static void require(bool condition)
{
    if (!condition)
        abort();
}

static void require_host_name(const char *name)
{
    struct host_name again;

    require(name[strspn(name, "abcdefghijklmnopqrstuvwxyz0123456789-_.")] == '\0');
    require(host_name_read(name, strlen(name), &again) && strcmp(again.text, name) == 0);
}

/* With nothing behind it, so that the sanitizer sees a read past the end. */
static uint8_t *exact_copy(const char *bytes, size_t size)
{
    uint8_t *copy = malloc(size + (size == 0));

    require(copy != NULL);
    return memcpy(copy, bytes, size);
}

/* NOLINTBEGIN(readability-non-const-parameter): all targets have one type */

void fuzz_connect(char *bytes, size_t size)
{
    endpoint_rules addresses = {0};
    host_rules names = {0};

    (void)size;
    if (!connect_rule_add(&addresses, &names, bytes) || names.count == 0)
        return;
    const struct host_rule rule = names.items[0];
    const bool is_wildcard = rule.name[0] == '*';
    const char *bare = rule.name + (is_wildcard ? 2 : 0);
    require_host_name(bare);
    require(host_is_named(&names, bare) != is_wildcard && !host_is_named(&names, arena_format("x%s", bare)) &&
            host_is_named(&names, arena_format("a.b.%s", bare)) == is_wildcard);
    require(rule.first_port > 0 && connect_rule_add(&addresses, &names, host_rule_text(&rule)) && names.count == 2 &&
            strcmp(names.items[1].name, rule.name) == 0 && names.items[1].last_port == rule.last_port);
}

static void count_address(void *count, const struct in6_addr *address, uint32_t seconds_to_live)
{
    (void)address, (void)seconds_to_live;
    ++*(size_t *)count;
}

/* The input serves as a query, and then as the server's answer to it. */
void fuzz_dns(char *bytes, size_t size)
{
    static struct dns_reply reply;
    uint8_t *message = exact_copy(bytes, size);
    struct dns_query query;
    size_t all = 0, fitting = 0, added = 0;

    if (size <= NS_MAXMSG && dns_read_query(message, size, &query)) {
        require(query.name[strspn(query.name, "abcdefghijklmnopqrstuvwxyz0123456789-_.\\")] == '\0');
        if (query.is_host_name)
            require_host_name(query.name);
        require(dns_adopt_reply(&reply, &query, message, size));
        dns_visit_addresses(&reply, &query, count_address, &all);
        dns_fit_datagram(&reply, &query);
        dns_visit_addresses(&reply, &query, count_address, &fitting);
        require(reply.size <= NS_PACKETSZ && fitting <= all && (fitting == all || (reply.bytes[2] & 2)));

        dns_start_reply(&reply, &query, ns_r_noerror);
        dns_add_address(&reply, &query, &in6addr_loopback);
        dns_visit_addresses(&reply, &query, count_address, &added);
        require(added == (query.type == ns_t_aaaa));
    }
    free(message);
}

static void check_entry(void *unused, const struct in6_addr *address, const char *name)
{
    (void)unused, (void)address;
    require_host_name(name);
}

void fuzz_hosts(char *bytes, size_t size)
{
    (void)size;
    hosts_read_line(bytes, check_entry, NULL);
}

void fuzz_resolv(char *bytes, size_t size)
{
    SCOPED int fd = memfd_create("resolv.conf", 0);

    require(write(fd, bytes, size) == (ssize_t)size);
    const struct resolv_options options = resolv_file_read(fd_link(fd).path);
    require(options.servers >= 1 && options.timeout_seconds - 1 < 30 && options.attempts - 1 < 5);
}

typedef enum greeting_state greeting_reader(const uint8_t *bytes, size_t size, struct host_name *name);

static enum greeting_state read_start(greeting_reader *reader, const char *bytes, size_t size, struct host_name *name)
{
    uint8_t *start = exact_copy(bytes, size);
    const enum greeting_state state = reader(start, size, name);

    free(start);
    if (state == GREETING_NAMED)
        require_host_name(name->text);
    return state;
}

/* However a greeting is cut into pieces, it must get the same verdict. */
static void fuzz_greeting(greeting_reader *reader, const char *bytes, size_t size)
{
    struct host_name name, early_name;

    if (size > LONGEST_GREETING)
        return;
    const enum greeting_state state = read_start(reader, bytes, size, &name);
    for (size_t length = 0; length < size; length += 1 + length / 16) {
        const enum greeting_state early = read_start(reader, bytes, length, &early_name);
        require(early < GREETING_FOREIGN || early == state);
        require(early != GREETING_NAMED || strcmp(early_name.text, name.text) == 0);
    }
}

void fuzz_http(char *bytes, size_t size)
{
    fuzz_greeting(http_read_greeting, bytes, size);
}

void fuzz_tls(char *bytes, size_t size)
{
    fuzz_greeting(tls_read_greeting, bytes, size);
}

/* NOLINTEND(readability-non-const-parameter) */
