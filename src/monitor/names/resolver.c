#include "monitor/names/resolver.h"

#include "monitor/names/reactor.h"
#include "monitor/names/resolv_file.h"
#include "monitor/names/settings.h"

#define CARES_NO_DEPRECATED /* what replaces these calls is too new for the distributions that we build on */
#include <ares.h>
#include <resolv.h>
#include <stdlib.h>
#include <string.h>

enum {
    LONGEST_FIRST_WAIT = 1000, /* milliseconds, for a datagram */
    FEWEST_ROUNDS = 4,
    MOST_DOMAINS = 32,
};

struct server_socket {
    struct watcher watcher;
    LIST_ENTRY(server_socket) link;
};

static ares_channel channel;
static LIST_HEAD(, server_socket) sockets;
static struct host_name domains[MOST_DOMAINS];
static size_t domain_count;

static void on_timeout(struct alarm *alarm);

static void set_alarm(void)
{
    static struct alarm alarm = {.ring = on_timeout};
    struct timeval room;
    const struct timeval *pause = channel == NULL ? NULL : ares_timeout(channel, NULL, &room);

    if (pause == NULL)
        alarm_clear(&alarm);
    else
        alarm_set(&alarm, (unsigned)(pause->tv_sec * 1000 + pause->tv_usec / 1000 + 1));
}

static void process(int readable, int writable)
{
    if (channel != NULL)
        ares_process_fd(channel, readable, writable);
    set_alarm();
}

static void on_timeout(struct alarm *alarm)
{
    (void)alarm;
    process(ARES_SOCKET_BAD, ARES_SOCKET_BAD);
}

static void on_ready(struct watcher *watcher, uint32_t events)
{
    process(events & (EPOLLIN | EPOLLERR | EPOLLHUP) ? watcher->fd : ARES_SOCKET_BAD,
            events & EPOLLOUT ? watcher->fd : ARES_SOCKET_BAD);
}

/* A socket that cannot be watched only lets its queries time out. */
static void on_socket_change(void *unused, ares_socket_t fd, int reads, int writes)
{
    const uint32_t events = (reads ? EPOLLIN : 0U) | (writes ? EPOLLOUT : 0U);
    struct server_socket *known = LIST_FIRST(&sockets);

    (void)unused;
    while (known != NULL && known->watcher.fd != fd)
        known = LIST_NEXT(known, link);
    if (known != NULL && events != 0) {
        reactor_rewatch(&known->watcher, events);
    } else if (known != NULL) {
        reactor_forget(&known->watcher);
        LIST_REMOVE(known, link);
        free(known);
    } else if (events != 0 && (known = malloc(sizeof *known)) != NULL) {
        known->watcher = (struct watcher){fd, on_ready};
        LIST_INSERT_HEAD(&sockets, known, link);
        (void)reactor_watch(&known->watcher, events);
    }
}

static void read_domains(void)
{
    struct ares_options options = {0};
    int given;

    domain_count = 0;
    if (channel == NULL || ares_save_options(channel, &options, &given) != ARES_SUCCESS)
        return;
    for (int i = 0; i < options.ndomains && domain_count < MOST_DOMAINS; i++)
        domain_count += host_name_read(options.domains[i], strlen(options.domains[i]), &domains[domain_count]);
    ares_destroy_options(&options);
}

/*
 * The command's resolver starts afresh with each try, so all servers must have had their turn within one timeout. Each
 * round waits twice as long, and together they last as long as that resolver goes on. TCP has only one round.
 */
static struct ares_options pace(struct resolv_options host)
{
    const unsigned timeout = 1000 * host.timeout_seconds, patience = timeout * host.attempts;
    const unsigned turn = timeout / host.servers + 1;
    const unsigned wait = turn < LONGEST_FIRST_WAIT ? turn : LONGEST_FIRST_WAIT;
    int rounds = FEWEST_ROUNDS;

    if (host.uses_tcp)
        return (struct ares_options){
            .flags = ARES_FLAG_USEVC, .timeout = (int)(host.servers == 1 ? patience : turn), .tries = rounds};
    while ((wait << rounds) - wait < patience)
        rounds++;
    return (struct ares_options){.timeout = (int)wait, .tries = rounds};
}

void resolver_refresh(const struct plan *plan)
{
    static struct settings_file settings;
    const char *path = settings_news(&settings, _PATH_RESCONF, plan->network.frozen_resolver);
    const int given =
        ARES_OPT_FLAGS | ARES_OPT_TIMEOUTMS | ARES_OPT_TRIES | ARES_OPT_SOCK_STATE_CB | ARES_OPT_RESOLVCONF;

    if (path == NULL)
        return;
    struct ares_options options = pace(resolv_file_read(path));
    options.sock_state_cb = on_socket_change;
    options.resolvconf_path = strdupa(path);
    if (channel != NULL)
        ares_destroy(channel);
    if (ares_init_options(&channel, &options, given) != ARES_SUCCESS) {
        channel = NULL;
        settings.was_seen = false;
    }
    read_domains();
}

/* NOLINTNEXTLINE(readability-non-const-parameter): c-ares sets the type */
static void on_result(void *argument, int status, int timeouts, unsigned char *answer, int size)
{
    struct lookup *lookup = argument;

    (void)status, (void)timeouts;
    lookup->on_answer(lookup, size > 0 ? answer : NULL, (size_t)size);
}

void resolver_ask(struct lookup *lookup, const char *name, uint16_t type)
{
    if (channel == NULL)
        lookup->on_answer(lookup, NULL, 0);
    else
        ares_query(channel, name, ns_c_in, type, on_result, lookup);
    set_alarm();
}

const char *resolver_domain(size_t index)
{
    return index < domain_count ? domains[index].text : NULL;
}
