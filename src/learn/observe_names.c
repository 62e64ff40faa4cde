/* A resolver's plain reads and writes are not heard, so the only way to see its answers is to give them. */
#include "learn/observe_names.h"

#include "base/kernel.h"
#include "call-numbers.h"
#include "monitor/names/directory.h"
#include "monitor/sockets/kept.h"
#include "monitor/sockets/named.h"
#include "monitor/sockets/peers.h"
#include "monitor/sockets/transmit.h"

#include <arpa/inet.h>
#include <errno.h>
#include <resolv.h>
#include <stdlib.h>
#include <string.h>

enum {
    GO_PROBES = 9,
    MUSL_PROBES = 65535
};

enum port_use {
    USED_BY_NAME = 1 << 0,
    MAY_BE_PROBED = 1 << 1,
    USED_OTHERWISE = 1 << 2
};

/* A program that asks a server of its own choice must get that server's answer. */
static bool is_hosts_server(const struct endpoint *endpoint)
{
    const bool is_ipv4 = endpoint_is_ipv4(endpoint);
    char text[16 * 1024], address[INET6_ADDRSTRLEN];

    if (!read_text(_PATH_RESCONF, text, sizeof text) || strstr(text, "nameserver") == NULL)
        return endpoint_is_loopback(endpoint);
    inet_ntop(is_ipv4 ? AF_INET : AF_INET6, &endpoint->address.s6_addr32[is_ipv4 ? 3 : 0], address, sizeof address);
    for (char *rest, *word = strtok_r(text, " \t\r\n%", &rest); word != NULL; word = strtok_r(NULL, " \t\r\n%", &rest))
        if (strcasecmp(word, address) == 0)
            return true;
    return false;
}

/* Where a socket cannot be borrowed, one of ours takes its place. A resolver has done nothing with it yet. */
static bool replace_socket(const struct request *request, struct held_socket *held)
{
    const int number = (int)request->arguments[0];
    char path[sizeof "/proc/-2147483648/fdinfo/-2147483648"], text[256];
    struct stat status;

    (void)snprintf(path, sizeof path, "/proc/%d/fdinfo/%d", request->tid, number);
    const char *field = read_text(path, text, sizeof text) ? strstr(text, "flags:") : NULL;
    if (field == NULL)
        return false;
    const int flags = (int)strtol(field + strlen("flags:"), NULL, 8);
    SCOPED int fd = socket(held->domain, held->type | SOCK_CLOEXEC | (flags & O_NONBLOCK), 0);
    const struct seccomp_notif_addfd replacement = {request->id, SECCOMP_ADDFD_FLAG_SETFD, (uint32_t)fd,
                                                    (uint32_t)number, (uint32_t)(flags & O_CLOEXEC)};
    if (fd < 0 || fstat(fd, &status) != 0 ||
        ioctl(request->monitor->listener, SECCOMP_IOCTL_NOTIF_ADDFD, &replacement) < 0)
        return false;
    held->fd = fcntl(fd, F_DUPFD_CLOEXEC, 0);
    held->inode = status.st_ino;
    kept_add(move_fd(&fd), request->tid, number);
    return held->fd >= 0;
}

bool observe_query(struct request *request, struct held_socket *held, struct message *message, enum address_use use)
{
    struct address *address = &message->address;
    struct endpoint endpoint;
    long answer;

    if (!address_endpoint(held, address, &endpoint) || !is_hosts_server(&endpoint) || call_has_many_messages(request) ||
        message->control_length > 0 || (held->fd < 0 && !replace_socket(request, held)) ||
        named_turn(request, held, address, use) != 0)
        return false;
    if (use == USE_SEND)
        answer = transmit(request, held, message);
    else if (address->is_relayed)
        answer = named_connect(request, held, address);
    else
        answer = or_errno(connect(held->fd, (const struct sockaddr *)&address->bytes, address->length));
    if (answer < 0 && answer != -EINPROGRESS)
        return false;
    request_reply(request, answer);
    return true;
}

void observe_reply(struct request *request, const struct held_socket *held)
{
    long answer = ANSWER_CONTINUE;

    if (request->call == CALL_getpeername)
        answer = peers_name(request);
    else if (peers_may_matter(request))
        answer = peers_receive(request, held);
    if (answer != ANSWER_CONTINUE && answer != -EAGAIN)
        request_reply(request, answer);
}

struct visit {
    struct record *record;
    uint16_t port;          /* or 0, only to look */
    struct host_name first; /* empty until there is one */
};

static void note_name(void *context, const char *name)
{
    struct visit *visit = context;

    if (visit->first.text[0] == '\0')
        memcpy(visit->first.text, name, strlen(name) + 1);
    if (visit->port == 0)
        return;
    record_host(visit->record, name, visit->port);
    if (strcmp(name, visit->first.text) != 0)
        record_warning(visit->record, "%s and %s share an address, so both count as used; remove one that was not.",
                       visit->first.text, name);
}

static bool has_name(struct record *record, const struct endpoint *endpoint, uint16_t port_to_record)
{
    struct visit visit = {record, port_to_record, {""}};

    directory_visit_names(record->plan, &endpoint->address, !endpoint_is_loopback(endpoint), note_name, &visit);
    return visit.first.text[0] != '\0';
}

bool observe_has_name(struct record *record, const struct endpoint *endpoint)
{
    return has_name(record, endpoint, 0);
}

/* libc sorts a name's addresses by connecting a datagram socket to each, which shows only when TCP follows. */
static void forget_probes(struct record *record, uint16_t port)
{
    endpoint_rules *rules = &record->connects;
    size_t kept = 0;

    FOR_EACH (const struct endpoint_rule, rule, *rules)
        if (rule->first_port != port || rule->last_port != port)
            rules->items[kept++] = *rule;
    rules->count = kept;
}

bool observe_named(struct record *record, const struct held_socket *held, const struct endpoint *endpoint,
                   enum address_use use)
{
    const uint16_t port = endpoint->port;
    static uint8_t uses_of_ports[UINT16_MAX + 1];
    uint8_t *uses = &uses_of_ports[port];
    static bool has_names;
    const bool is_named = has_name(record, endpoint, held->type == SOCK_STREAM ? port : 0);
    /* musl also tries loopback, to learn which IP versions there are. Any name rule allows that. */
    const bool may_be_probe = held->type != SOCK_STREAM && use == USE_CONNECT &&
                              (is_named || (port == MUSL_PROBES && endpoint_is_loopback(endpoint)));

    if (may_be_probe &&
        ((*uses & USED_BY_NAME) || ((port == GO_PROBES || port == MUSL_PROBES) && (is_named || has_names))))
        return true;
    if (held->type != SOCK_STREAM || !is_named) {
        *uses |= may_be_probe ? MAY_BE_PROBED : USED_OTHERWISE;
        return false;
    }
    if (*uses == MAY_BE_PROBED)
        forget_probes(record, port);
    if (uses_of_ports[MUSL_PROBES] == MAY_BE_PROBED)
        forget_probes(record, MUSL_PROBES);
    *uses |= USED_BY_NAME;
    has_names = true;
    return true;
}
