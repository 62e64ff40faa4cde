#include "monitor/sockets/making.h"

#include "call-numbers.h"
#include "monitor/sockets/hazards.h"
#include "monitor/sockets/kept.h"
#include "monitor/sockets/loopback.h"
#include "monitor/sockets/reserve.h"
#include "monitor/sockets/stand_ins.h"
#include "monitor/violation.h"

#include <errno.h>

/*
 * glibc's getaddrinfo sorts its results with a UDP socket that looks like any other. But it asks for the host's
 * addresses by netlink just before, and that tells it from a program that wants the network.
 */
static pid_t last_to_ask_for_routes;

/* Gives 0 if the call may do without its promise, or the answer. */
static long judge_unpromised(struct request *request)
{
    const struct plan *plan = request->plan;
    const enum topic topic = request->demand->topic;

    if (plan_holds(plan, P(STDIO)) && (topic == TOPIC_UNIX_SOCKET || topic == TOPIC_UNIX_DATAGRAMS))
        return 0;
    if (topic == TOPIC_ROUTE_SOCKET && plan_holds(plan, P(INET) | P(DNS)))
        return 0;
    if (topic == TOPIC_IP_DATAGRAMS && request->tid == last_to_ask_for_routes &&
        (int)request->arguments[1] == (SOCK_DGRAM | SOCK_CLOEXEC))
        return -EACCES;
    return report_unmet(request, NULL);
}

static int open_socket(const struct request *request, int domain, int type)
{
    const int fd = (int)or_errno(socket(domain, type | SOCK_CLOEXEC, (int)request->arguments[2]));

    return request->plan->network.access == SOCKETS_KEPT ? reserve_spare(fd) : fd;
}

static long make_socket(struct request *request, int domain, int type)
{
    const struct network_plan *network = &request->plan->network;

    if (!request_is_live(request))
        return -ESRCH;
    int made = open_socket(request, domain, type);
    if (made == -EMFILE && kept_sweep())
        made = open_socket(request, domain, type);
    if (made < 0)
        return reserve_tell(request, made);
    SCOPED int fd = made;
    if (network->loopback_by_monitor && family_is_ip(domain) && !loopback_tie(fd))
        return -errno;
    if (network->access != SOCKETS_KEPT)
        return request_return_fd(request, fd, type & SOCK_CLOEXEC);
    const int number = request_install(request, fd, type & SOCK_CLOEXEC);
    if (number >= 0)
        kept_add(move_fd(&fd), request->tid, number);
    return number;
}

long answer_socket(struct request *request)
{
    const struct network_plan *network = &request->plan->network;
    const int domain = (int)request->arguments[0], type = (int)request->arguments[1];

    if (request->call != CALL_socket) /* it shares a topic with the rarer kinds of socket */
        return request_missing(request) == 0 ? ANSWER_CONTINUE : report_unmet(request, NULL);
    if (request->demand->topic == TOPIC_ROUTE_SOCKET)
        last_to_ask_for_routes = request->tid;
    const long refusal = request_missing(request) != 0 ? judge_unpromised(request) : 0;
    if (refusal != 0)
        return refusal;
    if (domain == AF_UNIX && network->has_stand_ins)
        return stand_in_make(request, type);
    if (!hazards_add(request, domain, type & SOCKET_TYPE_MASK))
        return -ENOBUFS;
    if (network->access == SOCKETS_KEPT || (network->loopback_by_monitor && family_is_ip(domain)))
        return make_socket(request, domain, type);
    return ANSWER_CONTINUE;
}

long answer_datagram_pair(struct request *request)
{
    const struct network_plan *network = &request->plan->network;
    const int asked = (int)request->arguments[1], type = network->has_stand_ins ? stand_in_type(asked) : asked;
    int ends[2], numbers[2] = {-1, -1};

    if (!network->has_stand_ins && !hazards_add(request, AF_UNIX, type & SOCKET_TYPE_MASK))
        return -ENOBUFS;
    if (network->access != SOCKETS_KEPT && !network->has_stand_ins)
        return ANSWER_CONTINUE;
    int error =
        request_is_live(request) ? request_write(request, request->arguments[3], numbers, sizeof numbers) : -ESRCH;
    if (error != 0 || socketpair(AF_UNIX, type | SOCK_CLOEXEC, (int)request->arguments[2], ends) != 0)
        return error != 0 ? error : -errno;
    for (size_t i = 0; i < COUNT(ends); i++) {
        numbers[i] = request_install(request, ends[i], type & SOCK_CLOEXEC);
        error = numbers[i] < 0 ? numbers[i] : error;
        if (network->has_stand_ins)
            close(ends[i]);
        else
            kept_add(ends[i], request->tid, numbers[i]);
    }
    return error != 0 ? error : request_write(request, request->arguments[3], numbers, sizeof numbers);
}
