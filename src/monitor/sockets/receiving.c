/* The kernel does the receiving, but for replies of the name server. The monitor waits until there is a message, and
 * looks for descriptors in it. */
#include "monitor/sockets/receiving.h"

#include "base/kernel.h"
#include "call-numbers.h"
#include "monitor/sockets/message.h"
#include "monitor/sockets/peers.h"
#include "monitor/violation.h"

#include <errno.h>
#include <poll.h>
#include <stdlib.h>
#include <sys/epoll.h>

#ifndef SO_PASSRIGHTS
#define SO_PASSRIGHTS 83
#endif

static bool has_room_for_fds(const struct request *request, size_t index)
{
    struct kernel_msghdr header;
    const int error = request_read(request, message_header_address(request, index), &header, sizeof header);

    /* The kernel can read memory that we cannot, such as a secret mapping. */
    return error != 0 || (header.msg_control != NULL && header.msg_controllen >= CMSG_LEN(sizeof(int)));
}

static bool any_has_room_for_fds(const struct request *request)
{
    for (size_t i = 0; i < message_count(request); i++)
        if (has_room_for_fds(request, i))
            return true;
    return false;
}

/* Whether the call could go on to take messages that have not arrived yet. */
static bool takes_more_later(const struct request *request, const struct held_socket *held)
{
    return message_count(request) > 1 || (held->type == SOCK_STREAM && ((message_flags(request) & MSG_WAITALL) ||
                                                                        socket_option(held->fd, SO_RCVLOWAT) > 1));
}

/* From Linux 6.16 the socket can refuse descriptors. Before that, the kernel drops those that it has no room for. */
static long shut_out_later_fds(const struct request *request, const struct held_socket *held)
{
    const size_t none = 0;
    int error = 0;

    if (held->fd >= 0 && setsockopt(held->fd, SOL_SOCKET, SO_PASSRIGHTS, &(int){0}, sizeof(int)) == 0)
        return 0;
    for (size_t i = 0; i < message_count(request) && error == 0; i++)
        if (has_room_for_fds(request, i) && request_is_live(request))
            error = request_write(request,
                                  message_header_address(request, i) + offsetof(struct kernel_msghdr, msg_controllen),
                                  &none, sizeof none);
    return error;
}

/* Descriptors are queued, but they may belong to a later call. Where a peek cannot tell, they count as this one's. */
static bool next_message_has_fds(const struct request *request, const struct held_socket *held)
{
    MESSAGE(message);

    if (held->fd < 0 || message_count(request) > 1 || socket_option(held->fd, SO_PEEK_OFF) >= 0 ||
        message_read_header(request, 0, &message) != 0 || message_read_pieces(request, &message) != 0)
        return true;
    int queued = 0;
    (void)ioctl(held->fd, FIONREAD, &queued);
    struct iovec data = {NULL, message.size < (size_t)queued ? message.size : (size_t)queued};
    struct msghdr peek = {
        .msg_iov = &data, .msg_iovlen = 1, .msg_control = message.control, .msg_controllen = CONTROL_MAX};
    data.iov_base = malloc(data.iov_len + 1);
    const bool has_peeked = recvmsg(held->fd, &peek, MSG_PEEK | MSG_DONTWAIT | MSG_CMSG_CLOEXEC) >= 0;
    free(data.iov_base);
    message.control_length = has_peeked ? peek.msg_controllen : 0;
    return message_adopt_fds(&message) != NULL || !has_peeked;
}

/* An epoll set does not keep the socket open, so it closes with its caller. Gives 0 once it is readable. */
static long await_message(struct request *request, struct held_socket *held)
{
    const int timeout = socket_timeout(held, SO_RCVTIMEO);
    SCOPED int waiting = epoll_create1(EPOLL_CLOEXEC);
    struct epoll_event event = {.events = EPOLLIN | EPOLLRDHUP};

    if (waiting < 0 || epoll_ctl(waiting, EPOLL_CTL_ADD, held->fd, &event) != 0)
        return -ENOMEM;
    socket_release(held);
    request->has_timeout = timeout >= 0;
    const long ready = or_errno(epoll_wait(waiting, &event, 1, timeout));
    return ready > 0 ? 0 : ready == 0 ? -EAGAIN : ready;
}

static bool would_wait(const struct request *request, const struct held_socket *held)
{
    return held->fd >= 0 && !(message_flags(request) & MSG_OOB) &&
           poll(&(struct pollfd){.fd = held->fd, .events = POLLIN | POLLRDHUP}, 1, 0) == 0 &&
           socket_option(held->fd, SO_ACCEPTCONN) != 1;
}

/* Gives 0 if the socket had to be waited for, and must be looked at again. */
static long judge_receive(struct request *request)
{
    HELD struct held_socket held;
    const int error = socket_hold(request, &held);

    if (error != 0 || held.domain != AF_UNIX)
        return error != 0 ? error : ANSWER_CONTINUE;
    if (would_wait(request, &held)) {
        if ((message_flags(request) & MSG_DONTWAIT) || !socket_blocks(&held))
            return -EAGAIN;
        return request->may_block ? await_message(request, &held) : ANSWER_BLOCKS;
    }
    const long failure = held.fd < 0 || takes_more_later(request, &held) ? shut_out_later_fds(request, &held) : 0;
    if (failure != 0)
        return failure;
    if (process_queued_fds(request->tid, (int)request->arguments[0]) != 0 && next_message_has_fds(request, &held))
        return report_violation(request, P(RECVFD), NULL);
    return ANSWER_CONTINUE;
}

/* For a long batch, a look at the socket is cheaper than one at each header. */
static bool is_batch_of_packets(struct request *request)
{
    HELD struct held_socket held = {.fd = -1};

    return message_count(request) > 2 && socket_hold(request, &held) == 0 && held.domain != AF_UNIX;
}

static long receive_reply(struct request *request)
{
    while (peers_may_matter(request)) {
        HELD struct held_socket held;
        long answer = socket_hold(request, &held) == 0 ? peers_receive(request, &held) : ANSWER_CONTINUE;
        if (answer != -EAGAIN || (message_flags(request) & MSG_DONTWAIT) || !socket_blocks(&held))
            return answer;
        if (poll(&(struct pollfd){.fd = held.fd, .events = POLLRDHUP}, 1, 0) != 0)
            break; /* it is shut down */
        answer = request->may_block ? await_message(request, &held) : ANSWER_BLOCKS;
        if (answer != 0)
            return answer;
    }
    return ANSWER_CONTINUE;
}

long answer_peer(struct request *request)
{
    return request->call == CALL_getpeername ? peers_name(request) : receive_reply(request);
}

long answer_receive(struct request *request)
{
    long answer = receive_reply(request);

    if (answer != ANSWER_CONTINUE || plan_holds(request->plan, P(RECVFD)))
        return answer;
    answer = !is_batch_of_packets(request) && any_has_room_for_fds(request) ? 0 : ANSWER_CONTINUE;
    while (answer == 0)
        answer = judge_receive(request);
    return answer;
}
