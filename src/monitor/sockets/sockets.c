/*
 * The caller can change an address after we have read it, and another thread can swap the socket. So the call is made
 * here, on our copies of both, unless the caller is alone and no address could be refused for that socket.
 */
#include "monitor/sockets/sockets.h"

#include "call-numbers.h"
#include "monitor/files/socket_files.h"
#include "monitor/sockets/abstract.h"
#include "monitor/sockets/addresses.h"
#include "monitor/sockets/sending.h"
#include "monitor/violation.h"

#include <errno.h>
#include <string.h>

typedef long address_action(struct request *request, const struct held_socket *held, struct address *address);

static long with_address(struct request *request, enum address_use use, address_action *action)
{
    __attribute__((cleanup(socket_release))) struct held_socket held;
    __attribute__((cleanup(address_release))) struct address address = {.anchor = -1};
    long answer = socket_hold(request, &held);

    if (answer == 0 && request_missing(request) == 0 && !addresses_matter(request->plan, &held) &&
        request_is_alone(request))
        return ANSWER_CONTINUE;
    if (answer == 0)
        answer = address_read(request, request->arguments[1], request->arguments[2], &address);
    if (answer != 0)
        return request_missing(request) != 0 ? report_unmet(request, NULL) : answer;
    answer = address_judge(request, &held, &address, use);
    if (answer != 0 || request_missing(request) != 0)
        return answer != 0 ? answer : report_unmet(request, NULL);
    if (held.fd < 0)
        return ANSWER_CONTINUE;
    return request_is_live(request) ? action(request, &held, &address) : -ESRCH;
}

static long do_connect(struct request *request, const struct held_socket *held, struct address *address)
{
    /* A thread that makes the socket blocking just after this can stall the loop, but that harms only its sandbox. */
    if (held->type != SOCK_DGRAM && !request->may_block && socket_blocks(held))
        return ANSWER_BLOCKS;
    return or_errno(connect(held->fd, (const struct sockaddr *)&address->bytes, address->length));
}

long answer_connect(struct request *request)
{
    return request->call == CALL_sendto ? answer_send(request) : with_address(request, USE_CONNECT, do_connect);
}

static long do_bind(struct request *request, const struct held_socket *held, struct address *address)
{
    char path[sizeof(struct sockaddr_un)];

    if (held->domain == AF_UNIX && address_path(address, path))
        return socket_file_bind(request, held->fd, path);
    if (bind(held->fd, (const struct sockaddr *)&address->bytes, address->length) != 0)
        return -errno;
    if (held->domain == AF_UNIX)
        abstract_remember(held);
    return 0;
}

long answer_bind(struct request *request)
{
    return with_address(request, USE_BIND, do_bind);
}

static bool was_handed(const struct plan *plan, int fd)
{
    FOR_EACH (const struct handed_fd, handed, plan->handed)
        if (handed->type == S_IFSOCK && fd_is(fd, handed->id))
            return true;
    return false;
}

static bool has_allowed_port(const struct plan *plan, const struct held_socket *held)
{
    struct address own = {.length = sizeof own.bytes};
    struct endpoint endpoint;

    return getsockname(held->fd, (struct sockaddr *)&own.bytes, &own.length) == 0 &&
           address_endpoint(held, &own, &endpoint) && endpoint.port != 0 &&
           (was_handed(plan, held->fd) || (!plan->in_capmode && endpoint_allowed(&plan->policy->binds, &endpoint)));
}

/* listen binds an IP socket that has no port. A failed connect leaves a stale one, so we look again afterwards. */
long answer_listen(struct request *request)
{
    const struct plan *plan = request->plan;
    const int refusal = plan->in_capmode ? -EPERM : -EACCES;
    __attribute__((cleanup(socket_release))) struct held_socket held;
    const int error = socket_hold(request, &held);

    if (error != 0)
        return error;
    if (held.domain == AF_UNIX && (held.fd < 0 || request_is_alone(request)))
        return ANSWER_CONTINUE;
    const bool could_bind = held.domain != AF_UNIX && socket_option(held.fd, SO_ACCEPTCONN) != 1;
    if (could_bind && !plan_holds(plan, P(INET)))
        return report_violation(request, P(INET), NULL);
    if (could_bind && !has_allowed_port(plan, &held))
        return refusal;
    if (!request_is_live(request) || listen(held.fd, (int)request->arguments[1]) != 0)
        return -errno;
    if (!could_bind || has_allowed_port(plan, &held))
        return 0;
    (void)shutdown(held.fd, SHUT_RDWR);
    return refusal;
}

/* A sequenced pair keeps message boundaries too, and cannot be pointed at another socket. */
long answer_datagram_pair(struct request *request)
{
    const int type = (int)request->arguments[1];
    int ends[2], numbers[2] = {-1, -1};
    int error = request_write(request, request->arguments[3], numbers, sizeof numbers);

    if (error != 0 ||
        socketpair(AF_UNIX, SOCK_SEQPACKET | (type & SOCK_NONBLOCK), (int)request->arguments[2], ends) != 0)
        return error != 0 ? error : -errno;
    for (size_t i = 0; i < 2; i++) {
        numbers[i] = request_install(request, ends[i], type & SOCK_CLOEXEC);
        error = numbers[i] < 0 ? numbers[i] : error;
        close(ends[i]);
    }
    return error != 0 ? error : request_write(request, request->arguments[3], numbers, sizeof numbers);
}
