#include "monitor/sockets/sending.h"

#include "base/kernel.h"
#include "call-numbers.h"
#include "monitor/sockets/addresses.h"
#include "monitor/violation.h"

#include <errno.h>
#include <signal.h>
#include <string.h>

int sending_read(const struct request *request, size_t index, struct message *message)
{
    const uint64_t *arguments = request->arguments;

    if (request->call == CALL_sendto) {
        message->pieces[0] = (struct iovec){(void *)(uintptr_t)arguments[1], arguments[2]};
        message->theirs.msg_iovlen = 1;
        return address_read(request, arguments[4], arguments[5], &message->address);
    }
    int error = message_read_header(request, message_header_address(request, index), message);
    if (error == 0)
        error =
            address_read(request, (uintptr_t)message->theirs.msg_name, message->theirs.msg_namelen, &message->address);
    return error != 0 ? error : message_read_control(request, message);
}

static long take_fds(struct request *request, struct message *message, struct cmsghdr *control)
{
    if (!plan_holds(request->plan, P(SENDFD)))
        return report_violation(request, P(SENDFD), NULL);
    for (size_t i = 0; i < control_fd_count(control); i++) {
        int fd;
        if (message->fd_count == MOST_PASSED_FDS)
            return -EINVAL;
        memcpy(&fd, CMSG_DATA(control) + i * sizeof fd, sizeof fd);
        fd = request->plan->host.can_borrow_fds ? request_borrow(request, fd) : request_locate(request, fd);
        if (fd < 0)
            return fd;
        message->fds[message->fd_count++] = fd;
        if (request->plan->is_pledged && is_directory(fd))
            return -EINVAL;
        memcpy(CMSG_DATA(control) + i * sizeof fd, &fd, sizeof fd);
    }
    return 0;
}

/* The kernel lets a sender name only itself. */
static void take_credentials(struct request *request, struct cmsghdr *control)
{
    struct ucred sender;

    if (control->cmsg_len != CMSG_LEN(sizeof sender) || request_caller(request) == NULL)
        return;
    memcpy(&sender, CMSG_DATA(control), sizeof sender);
    sender.pid = sender.pid == request->caller.pid ? getpid() : 0;
    memcpy(CMSG_DATA(control), &sender, sizeof sender);
}

static bool is_source_route(const struct cmsghdr *control)
{
    return (control->cmsg_level == SOL_IP && control->cmsg_type == IP_RETOPTS) ||
           (control->cmsg_level == SOL_IPV6 &&
            (control->cmsg_type == IPV6_RTHDR || control->cmsg_type == IPV6_2292RTHDR));
}

static long judge_controls(struct request *request, struct message *message)
{
    for (struct cmsghdr *control = NULL; (control = message_next_control(message, control)) != NULL;) {
        const long refusal = control_holds_fds(control) ? take_fds(request, message, control) : 0;
        if (refusal != 0)
            return refusal;
        if (control->cmsg_level == SOL_SOCKET && control->cmsg_type == SCM_CREDENTIALS)
            take_credentials(request, control);
        if (is_source_route(control) && (request->plan->network.limits_ip || request->plan->in_capmode))
            return -EACCES;
    }
    return 0;
}

static long transmit(struct request *request, const struct held_socket *held, struct message *message)
{
    enum {
        NEVER_SPLIT = 1024
    };
    const int flags = message_flags(request);
    const bool defers = !request->may_block && !(flags & MSG_DONTWAIT) && socket_blocks(held);
    const struct msghdr ours = {.msg_name = message->address.length > 0 ? &message->address.bytes : NULL,
                                .msg_namelen = message->address.length,
                                .msg_iov = &message->data,
                                .msg_iovlen = 1,
                                .msg_control = message->control,
                                .msg_controllen = message->control_length};

    /* A stream that may not wait could take just a part, which the caller of a blocking send does not expect. */
    if (defers && held->type == SOCK_STREAM && (held->domain != AF_UNIX || message->data.iov_len > NEVER_SPLIT))
        return ANSWER_BLOCKS;
    const int error = message_read_data(request, message);
    if (error != 0 || !request_is_live(request))
        return error != 0 ? error : -ESRCH;
    const long sent =
        or_errno(sendmsg(held->fd, &ours, flags | MSG_NOSIGNAL | (request->may_block ? 0 : MSG_DONTWAIT)));
    if (sent == -EPIPE && held->type == SOCK_STREAM && !(flags & MSG_NOSIGNAL) && request_caller(request) != NULL)
        (void)syscall(SYS_tgkill, request->caller.pid, request->tid, SIGPIPE);
    return sent == -EAGAIN && defers ? ANSWER_BLOCKS : sent;
}

static long send_one(struct request *request, const struct held_socket *held, size_t index)
{
    __attribute__((cleanup(message_release))) struct message message;

    message_start(&message);
    long answer = sending_read(request, index, &message);
    if (answer == 0 && message.address.length > 0)
        answer = address_judge(request, held, &message.address, USE_SEND);
    else
        message.address.is_service_manager = socket_leads_to_service_manager(request->plan, held);
    if (request_missing(request) != 0 && answer != -ENOSYS)
        return report_unmet(request, NULL);
    if (answer == 0)
        answer = judge_controls(request, &message);
    if (answer != 0)
        return answer;
    /* systemd believes only its service's main process, so that must be the sender. */
    if (held->fd < 0 || (message.address.is_service_manager && !call_has_many_messages(request)))
        return ANSWER_CONTINUE;
    answer = message_make_room(&message);
    return answer != 0 ? answer : transmit(request, held, &message);
}

static bool contents_matter(const struct request *request, const struct held_socket *held)
{
    const struct plan *plan = request->plan;

    if (held->domain != AF_UNIX)
        return addresses_matter(plan, held);
    return (plan->is_pledged && request->call != CALL_sendto) ||
           (held->type == SOCK_DGRAM && addresses_matter(plan, held));
}

long answer_send(struct request *request)
{
    __attribute__((cleanup(socket_release))) struct held_socket held;
    const int error = socket_hold(request, &held);
    size_t done = 0;

    if (error != 0)
        return request_missing(request) != 0 ? report_unmet(request, NULL) : error;
    if (request_missing(request) == 0 && !contents_matter(request, &held) && request_is_alone(request))
        return ANSWER_CONTINUE;
    if (!call_has_many_messages(request))
        return send_one(request, &held, 0);
    for (size_t i = 0; i < message_count(request); i++) {
        const long sent = send_one(request, &held, i);
        if (sent == ANSWER_CONTINUE)
            continue;
        if (sent < 0 || message_write_length(request, i, sent) != 0)
            return done > 0 ? (long)done : sent;
        done++;
    }
    return held.fd < 0 ? ANSWER_CONTINUE : (long)done;
}
