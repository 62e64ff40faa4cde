#include "monitor/sockets/receiving.h"

#include "base/kernel.h"
#include "monitor/sockets/message.h"
#include "monitor/violation.h"

#include <errno.h>
#include <string.h>

static bool brings_fds(const struct cmsghdr *control)
{
    return control_holds_fds(control) || (control->cmsg_level == SOL_SOCKET && control->cmsg_type == SCM_PIDFD);
}

/* Notes them all first, so that none stays open here, whatever the verdict. */
static long judge_fds(struct request *request, struct message *message)
{
    bool any_passed = false;

    for (struct cmsghdr *control = NULL; (control = message_next_control(message, control)) != NULL;) {
        any_passed |= control_holds_fds(control);
        for (size_t i = 0; brings_fds(control) && i < control_fd_count(control); i++)
            memcpy(&message->fds[message->fd_count++], CMSG_DATA(control) + i * sizeof(int), sizeof(int));
    }
    if (any_passed && !plan_holds(request->plan, P(RECVFD)))
        return report_violation(request, P(RECVFD), NULL);
    for (size_t i = 0; i < message->fd_count; i++)
        if (is_directory(message->fds[i]))
            return -EPERM;
    return 0;
}

static int install_fds(const struct request *request, struct message *message)
{
    size_t next = 0;

    for (struct cmsghdr *control = NULL; (control = message_next_control(message, control)) != NULL;) {
        for (size_t i = 0; brings_fds(control) && i < control_fd_count(control); i++) {
            const int number =
                request_install(request, message->fds[next++], message_flags(request) & MSG_CMSG_CLOEXEC);
            if (number < 0)
                return number;
            memcpy(CMSG_DATA(control) + i * sizeof number, &number, sizeof number);
        }
    }
    return 0;
}

static int write_back(const struct request *request, uint64_t header, const struct message *message,
                      const struct msghdr *ours)
{
    const struct msghdr *theirs = &message->theirs;
    const int flags = (ours->msg_flags & ~MSG_CMSG_CLOEXEC) | (message_flags(request) & MSG_CMSG_CLOEXEC);
    const struct {
        uint64_t address;
        const void *bytes;
        size_t size;
    } parts[] = {
        {(uintptr_t)theirs->msg_name, ours->msg_name,
         ours->msg_namelen < theirs->msg_namelen ? ours->msg_namelen : theirs->msg_namelen},
        {header + offsetof(struct msghdr, msg_namelen), &ours->msg_namelen,
         theirs->msg_name != NULL ? sizeof ours->msg_namelen : 0},
        {(uintptr_t)theirs->msg_control, ours->msg_control, ours->msg_controllen},
        {header + offsetof(struct msghdr, msg_controllen), &ours->msg_controllen, sizeof ours->msg_controllen},
        {header + offsetof(struct msghdr, msg_flags), &flags, sizeof flags},
    };
    int error = 0;

    for (size_t i = 0; i < COUNT(parts) && error == 0; i++)
        error = request_write(request, parts[i].address, parts[i].bytes, parts[i].size);
    return error;
}

static long take_message(struct request *request, const struct held_socket *held, struct msghdr *ours, int flags)
{
    const bool defers = !request->may_block && !(flags & (MSG_DONTWAIT | MSG_ERRQUEUE)) && socket_blocks(held);

    if (defers && ((flags & MSG_WAITALL) || (call_has_many_messages(request) && !(flags & MSG_WAITFORONE))))
        return ANSWER_BLOCKS;
    if (!request_is_live(request))
        return -ESRCH;
    const int our_flags = (flags & ~MSG_WAITFORONE) | MSG_CMSG_CLOEXEC | (request->may_block ? 0 : MSG_DONTWAIT);
    const long length = or_errno(recvmsg(held->fd, ours, our_flags));
    return length == -EAGAIN && defers ? ANSWER_BLOCKS : length;
}

static long receive_one(struct request *request, const struct held_socket *held, size_t index)
{
    const uint64_t header = message_header_address(request, index);
    const int flags = message_flags(request);
    __attribute__((cleanup(message_release))) struct message message;

    message_start(&message);
    long answer = message_read_header(request, header, &message);
    if (answer != 0 || (answer = message_make_room(&message)) != 0)
        return answer;

    const size_t room = message.theirs.msg_control == NULL ? 0 : message.theirs.msg_controllen;
    struct msghdr ours = {&message.address.bytes,
                          sizeof message.address.bytes,
                          &message.data,
                          1,
                          memset(message.control, 0, CONTROL_MAX),
                          room < CONTROL_MAX ? room : CONTROL_MAX,
                          0};
    const long length =
        take_message(request, held, &ours, index > 0 && (flags & MSG_WAITFORONE) ? flags | MSG_DONTWAIT : flags);
    if (length < 0)
        return length;
    message.control_length = ours.msg_controllen;
    if ((answer = judge_fds(request, &message)) != 0 || (answer = install_fds(request, &message)) != 0 ||
        (answer = message_write_data(request, &message, (size_t)length)) != 0)
        return answer;
    answer = write_back(request, header, &message, &ours);
    return answer != 0 ? answer : length;
}

/* Without the socket we cannot receive for the caller, so no message may have room for descriptors. */
static long judge_unheld(const struct request *request)
{
    for (size_t i = 0; i < message_count(request) && !plan_holds(request->plan, P(RECVFD)); i++) {
        struct msghdr header;
        const int error = request_read(request, message_header_address(request, i), &header, sizeof header);
        if (error != 0 || header.msg_controllen != 0)
            return error != 0 ? error : -EACCES;
    }
    return ANSWER_CONTINUE;
}

long answer_receive(struct request *request)
{
    __attribute__((cleanup(socket_release))) struct held_socket held;
    const int error = socket_hold(request, &held);
    size_t done = 0;

    if (error != 0)
        return error;
    if (held.domain != AF_UNIX && (held.fd < 0 || request_is_alone(request)))
        return ANSWER_CONTINUE;
    if (held.fd < 0)
        return judge_unheld(request);
    if (!call_has_many_messages(request))
        return receive_one(request, &held, 0);
    for (; done < message_count(request); done++) {
        const long length = receive_one(request, &held, done);
        if (length < 0 || message_write_length(request, done, length) != 0)
            return done > 0 ? (long)done : length;
    }
    return (long)done;
}
