/*
 * The caller can change an address after we have read it, and another thread can swap the socket. So the call is made
 * here, on our copies of both, unless neither change could lead to an address that the policy refuses.
 */
#include "monitor/sockets/sockets.h"

#include "call-numbers.h"
#include "monitor/files/socket_files.h"
#include "monitor/sockets/addresses.h"
#include "monitor/sockets/bound.h"
#include "monitor/sockets/ip.h"
#include "monitor/sockets/kept.h"
#include "monitor/sockets/loopback.h"
#include "monitor/sockets/named.h"
#include "monitor/sockets/naming.h"
#include "monitor/sockets/refused.h"
#include "monitor/sockets/reserve.h"
#include "monitor/sockets/sending.h"
#include "monitor/sockets/stand_ins.h"
#include "monitor/violation.h"
#include "plan/network.h"

#include <errno.h>

typedef long address_action(struct request *request, const struct held_socket *held, struct address *address);

/*
 * A kept copy must not outlast the connection that the kernel is about to make. Any other call on its socket goes
 * through the monitor, which then knows what became of it.
 */
static bool may_continue(const struct request *request, const struct held_socket *held, enum address_use use)
{
    const bool is_kept = held->fd >= 0 && request->plan->network.access == SOCKETS_KEPT;

    if (request_missing(request) != 0 || network_limits_family(request->plan, held->domain) ||
        (is_kept && (use != USE_CONNECT || held->type != SOCK_STREAM)) || !request_is_alone(request))
        return false;
    if (is_kept)
        kept_drop(held->inode);
    return true;
}

static long with_address(struct request *request, enum address_use use, address_action *action)
{
    note_private_refusal(request, use);
    if (request->plan->network.has_stand_ins)
        return stand_in_answer(request);

    HELD struct held_socket held;
    __attribute__((cleanup(address_release))) struct address address = {.anchor = -1};
    long answer = socket_hold(request, &held);
    if (answer == 0 && !request->may_block && may_continue(request, &held, use))
        return ANSWER_CONTINUE;
    if (answer == 0)
        answer = address_read(request, request->arguments[1], request->arguments[2], &address);
    if (answer != 0)
        return request_missing(request) != 0 ? report_unmet(request, NULL) : answer;
    /* A copy is dropped once its socket is connected or listens. */
    if (held.fd < 0 && request_missing(request) == 0 && !address_may_go_unheld(request, &held))
        return socket_was_handed(request->plan, &held) ? -EACCES : use == USE_BIND ? -EINVAL : -EISCONN;
    answer = address_judge(request, &held, &address, use);
    if (answer != 0)
        return answer;
    if (held.fd < 0)
        return address_may_go_unheld(request, &held) ? ANSWER_CONTINUE : -EISCONN;
    return request_is_live(request) ? action(request, &held, &address) : -ESRCH;
}

static long do_connect(struct request *request, const struct held_socket *held, struct address *address)
{
    const bool makes_connection = held->type == SOCK_STREAM || held->type == SOCK_SEQPACKET;

    if (address->is_relayed)
        return named_connect(request, held, address);
    /* A thread that makes the socket blocking just after this can stall the loop, but that harms only its sandbox. */
    if (makes_connection && !request->may_block && socket_blocks(held))
        return ANSWER_BLOCKS;
    request->has_timeout = request->may_block && socket_timeout(held, SO_SNDTIMEO) >= 0;
    naming_prepare(request, held);
    const long result = or_errno(connect(held->fd, (const struct sockaddr *)&address->bytes, address->length));
    if (makes_connection && result == 0 && address->bytes.ss_family != AF_UNSPEC)
        kept_drop(held->inode);
    else if (makes_connection && (result == -EINPROGRESS || result == -EINTR))
        kept_drop_when_connected(held->inode);
    /* Dissolving a connection gives up a port that the kernel chose. */
    if (address->bytes.ss_family == AF_UNSPEC && loopback_governs(request->plan, held))
        bound_remember(held);
    return result;
}

long answer_connect(struct request *request)
{
    if (request->call == CALL_sendto)
        return answer_send(request);
    return reserve_tell(request, with_address(request, USE_CONNECT, do_connect));
}

/* A port inside a private network comes before the same one of a named host or of a name server. */
static bool competes_with_names(const struct plan *plan, const struct held_socket *held)
{
    return plan->policy->names.count > 0 && plan->namespaces.network && family_is_ip(held->domain) &&
           !socket_was_handed(plan, held);
}

static long bind_copy(struct request *request, const struct held_socket *held, const struct address *address)
{
    if (loopback_governs(request->plan, held))
        return loopback_bind(held, address);
    if (held->domain == AF_NETLINK)
        return naming_bind_netlink(request, held, address);
    if (bind(held->fd, (const struct sockaddr *)&address->bytes, address->length) != 0)
        return -errno;
    if ((held->domain == AF_UNIX && request->plan->network.closes_abstract) ||
        (held->type == SOCK_DGRAM && competes_with_names(request->plan, held)))
        bound_remember(held);
    return 0;
}

static long do_bind(struct request *request, const struct held_socket *held, struct address *address)
{
    char path[sizeof(struct sockaddr_un)];

    if (held->domain == AF_UNIX && address_path(address, path))
        return request->plan->limits_paths ? socket_file_bind(request, held->fd, path) : ANSWER_CONTINUE;
    const long result = bind_copy(request, held, address);
    /* The name may be in use only by our copy of a socket that the command has closed. */
    return result == -EADDRINUSE && kept_sweep() ? bind_copy(request, held, address) : result;
}

long answer_bind(struct request *request)
{
    return reserve_tell(request, with_address(request, USE_BIND, do_bind));
}

/* Whatever port the socket has, the kernel chose it. */
static long refuse_listen(struct request *request, const struct held_socket *held)
{
    const bool in_capmode = request->plan->in_capmode;
    struct endpoint own = {0};

    (void)endpoint_of(held, &own);
    own.port = 0;
    struct traffic traffic = traffic_of(held, &own, USE_BIND, in_capmode ? CURE_NONE : CURE_RULE);
    traffic.reason = in_capmode ? "capability mode allows no address" : NULL;
    return refuse_endpoint(request, traffic, in_capmode ? EPERM : EACCES);
}

/* A failed connect leaves a stale port, which listen replaces. So we look again afterwards. */
static long listen_on_copy(struct request *request, const struct held_socket *held)
{
    const struct plan *plan = request->plan;
    const bool could_bind =
        held->domain != AF_UNIX && held->type != SOCK_DGRAM && socket_option(held->fd, SO_ACCEPTCONN) != 1;

    if (could_bind && !plan_holds(plan, P(INET)))
        return report_violation(request, P(INET), NULL);
    if (could_bind && !ip_may_listen(plan, held))
        return refuse_listen(request, held);
    if (!request_is_live(request))
        return -ESRCH;
    if (listen(held->fd, (int)request->arguments[1]) != 0)
        return -errno;
    if (could_bind && !ip_may_listen(plan, held)) {
        (void)shutdown(held->fd, SHUT_RDWR);
        return refuse_listen(request, held);
    }
    if (plan->network.access == SOCKETS_KEPT || loopback_governs(plan, held) || competes_with_names(plan, held))
        bound_remember(held);
    kept_drop(held->inode);
    return 0;
}

/* listen binds an IP socket that has no port. Left to the kernel, it tells peers the caller's own process id. */
long answer_listen(struct request *request)
{
    const struct plan *plan = request->plan;
    HELD struct held_socket held;
    struct address own;
    const int error = socket_hold(request, &held);

    if (error != 0)
        return error;
    const bool is_harmless =
        (!plan->network.limits_ip && !plan->in_capmode) ||
        (held.domain == AF_UNIX && (plan->network.access == SOCKETS_UNHELD || request_is_alone(request)));
    if (held.fd < 0 && is_harmless)
        return ANSWER_CONTINUE;
    if (held.fd < 0) /* one that listens already keeps its backlog */
        return bound_listens(held.inode) || socket_was_handed(plan, &held) ? 0 : -EINVAL;
    if (!is_harmless || held.domain != AF_UNIX || held.type == SOCK_DGRAM || !address_of(&held, &own) ||
        !has_unix_name(&own))
        return listen_on_copy(request, &held);
    kept_drop(held.inode);
    return ANSWER_CONTINUE;
}
