/*
 * Programs keep an address for longer than they are told to, and servers hand out a few of many in turn. So an address
 * closes only when its time is well over and a later answer has left it out.
 */
#include "monitor/names/directory.h"

#include "base/clock.h"
#include "monitor/names/hosts_file.h"
#include "monitor/names/settings.h"

#include <errno.h>
#include <netdb.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    MOST_ENTRIES = 32768, /* a wildcard has no end of names */
    GRACE_SECONDS = 60,   /* curl's cache lasts this long, and Java's half of it */
    MOST_OWN_NAMES = 16,  /* a list that blocks hosts has thousands, after the machine's own */
};

static const uint64_t IN_HOSTS_FILE = UINT64_MAX;

static struct entry {
    struct in6_addr address;
    char *name;
    uint64_t expiry; /* or IN_HOSTS_FILE */
    bool is_outdated;
} * entries;
static size_t count, room;
static struct host_name own_names[MOST_OWN_NAMES];
static size_t own_count;
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;

static void drop(size_t index)
{
    free(entries[index].name);
    entries[index] = entries[--count];
}

static bool make_room(void)
{
    if (count == MOST_ENTRIES) {
        size_t oldest = 0;
        for (size_t i = 1; i < count; i++)
            if (entries[i].expiry < entries[oldest].expiry)
                oldest = i;
        drop(oldest);
    }
    struct entry *grown = count < room ? NULL : reallocarray(entries, 2 * room + 16, sizeof *entries);
    if (grown != NULL) {
        entries = grown;
        room = 2 * room + 16;
    }
    return count < room;
}

static void add(const struct in6_addr *address, const char *name, uint64_t expiry)
{
    char *copy = make_room() ? strdup(name) : NULL;

    if (copy != NULL)
        entries[count++] = (struct entry){*address, copy, expiry, false};
}

static void add_from_file(void *context, const struct in6_addr *address, const char *name)
{
    const struct plan *plan = *(const struct plan **)context;

    if (plan->is_learning || host_is_named(&plan->policy->names, name))
        add(address, name, IN_HOSTS_FILE);
    if (own_count < MOST_OWN_NAMES && endpoint_is_loopback(&(struct endpoint){*address, 0}))
        memcpy(own_names[own_count++].text, name, strlen(name) + 1);
}

static void follow_hosts_file(const struct plan *plan)
{
    static struct settings_file hosts;
    const char *path = settings_news(&hosts, _PATH_HOSTS, plan->network.frozen_hosts);
    char *line = NULL;
    size_t size = 0;

    if (path == NULL)
        return;
    for (size_t i = count; i-- > 0;)
        if (entries[i].expiry == IN_HOSTS_FILE)
            drop(i);
    own_count = 0;
    FILE *file = fopen(path, "re");
    if (file == NULL) {
        hosts.was_seen = errno == ENOENT; /* if we only lack a descriptor, the next lookup tries again */
        return;
    }
    while (getline(&line, &size, file) > 0)
        hosts_read_line(line, add_from_file, &plan);
    free(line);
    (void)fclose(file);
}

static bool is_current(const struct entry *entry)
{
    return !entry->is_outdated || clock_milliseconds() < entry->expiry;
}

static bool leads_to(const struct entry *entry, const struct in6_addr *address)
{
    return IN6_ARE_ADDR_EQUAL(&entry->address, address) && is_current(entry);
}

static void add_routes(const struct plan *plan, struct routes *routes, bool ipv4, size_t most)
{
    const struct endpoint *first = &routes->endpoints[0];

    for (size_t i = 0; i < count && routes->count < most; i++) {
        const struct endpoint other = {entries[i].address, first->port};
        if (endpoint_is_ipv4(&other) == ipv4 && !entries[i].is_outdated && !leads_to(&entries[i], &first->address) &&
            strcmp(entries[i].name, routes->name.text) == 0 &&
            host_allowed(&plan->policy->names, entries[i].name, &other))
            routes->endpoints[routes->count++] = other;
    }
}

enum standing directory_find(const struct plan *plan, const struct endpoint *endpoint, struct routes *routes)
{
    enum standing standing = ADDRESS_UNKNOWN;

    routes->endpoints[0] = *endpoint;
    routes->count = 1;
    pthread_mutex_lock(&lock);
    follow_hosts_file(plan);
    for (size_t i = count; i-- > 0 && standing != ADDRESS_OPEN;) {
        if (!leads_to(&entries[i], &endpoint->address))
            continue;
        standing = host_allowed(&plan->policy->names, entries[i].name, endpoint) ? ADDRESS_OPEN : ADDRESS_CLOSED;
        memcpy(routes->name.text, entries[i].name, strlen(entries[i].name) + 1);
    }
    /* Where one address fails, the others of its IP version often do. */
    if (standing == ADDRESS_OPEN) {
        add_routes(plan, routes, !endpoint_is_ipv4(endpoint), MOST_ROUTES / 2);
        add_routes(plan, routes, endpoint_is_ipv4(endpoint), MOST_ROUTES);
    }
    pthread_mutex_unlock(&lock);
    return standing;
}

bool directory_leads(const struct plan *plan, const char *name, const struct endpoint *endpoint)
{
    bool found = false;

    pthread_mutex_lock(&lock);
    for (size_t i = 0; i < count && !found; i++)
        found = leads_to(&entries[i], &endpoint->address) && strcmp(entries[i].name, name) == 0;
    pthread_mutex_unlock(&lock);
    return found && host_allowed(&plan->policy->names, name, endpoint);
}

bool directory_withholds(const struct plan *plan, const struct endpoint *endpoint, struct host_name *name)
{
    const struct endpoint far = {{.s6_addr = {0x20, 0x01, 0x0d, 0xb8}}, endpoint->port}; /* any such address will do */
    bool found = false;

    pthread_mutex_lock(&lock);
    for (size_t i = 0; i < count && !found; i++) {
        found = leads_to(&entries[i], &endpoint->address) &&
                host_allowed(&plan->policy->names, entries[i].name, &far) &&
                !host_allowed(&plan->policy->names, entries[i].name, endpoint);
        if (found)
            memcpy(name->text, entries[i].name, strlen(entries[i].name) + 1);
    }
    pthread_mutex_unlock(&lock);
    return found;
}

bool directory_is_own(const struct plan *plan, const char *name)
{
    bool found = strcmp(name, "localhost") == 0;

    pthread_mutex_lock(&lock);
    follow_hosts_file(plan);
    for (size_t i = 0; i < own_count && !found; i++)
        found = strcmp(own_names[i].text, name) == 0;
    pthread_mutex_unlock(&lock);
    return found;
}

void directory_visit_names(const struct plan *plan, const struct in6_addr *address, bool with_hosts_file,
                           void (*visit)(void *context, const char *name), void *context)
{
    bool found = false;

    pthread_mutex_lock(&lock);
    follow_hosts_file(plan);
    for (int from_file = 0; from_file <= with_hosts_file && !found; from_file++) {
        for (size_t i = 0; i < count; i++) {
            if (leads_to(&entries[i], address) && (entries[i].expiry == IN_HOSTS_FILE) == from_file) {
                visit(context, entries[i].name);
                found = true;
            }
        }
    }
    pthread_mutex_unlock(&lock);
}

bool directory_answer(const struct plan *plan, const struct dns_query *query, struct dns_reply *reply)
{
    bool found = false;

    dns_start_reply(reply, query, ns_r_noerror);
    pthread_mutex_lock(&lock);
    follow_hosts_file(plan);
    for (size_t i = 0; i < count; i++) {
        if (entries[i].expiry == IN_HOSTS_FILE && strcmp(entries[i].name, query->name) == 0) {
            dns_add_address(reply, query, &entries[i].address);
            found = true;
        }
    }
    pthread_mutex_unlock(&lock);
    return found;
}

static void renew(void *context, const struct in6_addr *address, uint32_t seconds_to_live)
{
    const char *name = *(const char **)context;
    const uint64_t expiry = clock_milliseconds() + 1000 * ((uint64_t)seconds_to_live + GRACE_SECONDS);

    for (size_t i = 0; i < count; i++) {
        if (IN6_ARE_ADDR_EQUAL(&entries[i].address, address) && entries[i].expiry != IN_HOSTS_FILE &&
            strcmp(entries[i].name, name) == 0) {
            entries[i].expiry = expiry;
            entries[i].is_outdated = false;
            return;
        }
    }
    add(address, name, expiry);
}

void directory_note(const char *name, const struct dns_query *query, const struct dns_reply *reply)
{
    if (query->type != ns_t_a && query->type != ns_t_aaaa)
        return;
    pthread_mutex_lock(&lock);
    for (size_t i = count; i-- > 0;) {
        struct entry *entry = &entries[i];
        entry->is_outdated |= entry->expiry != IN_HOSTS_FILE && strcmp(entry->name, name) == 0 &&
                              IN6_IS_ADDR_V4MAPPED(&entry->address) == (query->type == ns_t_a);
        if (!is_current(entry))
            drop(i);
    }
    dns_visit_addresses(reply, query, renew, &name);
    pthread_mutex_unlock(&lock);
}
