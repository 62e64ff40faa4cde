#include "monitor/sockets/message.h"

#include "base/kernel.h"
#include "call-numbers.h"

#include <errno.h>
#include <string.h>

enum {
    MOST_BYTES = 0x7ffff000 /* the kernel cuts every transfer off here */
};

void message_start(struct message *message)
{
    message->theirs = (struct kernel_msghdr){0};
    message->address = (struct address){.anchor = -1};
    message->passed = message->size = message->control_length = message->fd_count = 0;
}

void message_release(struct message *message)
{
    address_release(&message->address);
    for (size_t i = 0; i < message->fd_count; i++)
        close(message->fds[i]);
}

int message_read_header(const struct request *request, size_t index, struct message *message)
{
    struct kernel_msghdr *theirs = &message->theirs;
    const int error = request_read(request, message_header_address(request, index), theirs, sizeof *theirs);

    if (theirs->msg_name == NULL)
        theirs->msg_namelen = 0;
    if (error != 0 || theirs->msg_namelen > INT_MAX)
        return error != 0 ? error : -EINVAL;
    if (theirs->msg_namelen > sizeof message->address.bytes)
        theirs->msg_namelen = sizeof message->address.bytes;
    return theirs->msg_iovlen > UIO_MAXIOV ? -EMSGSIZE : 0;
}

int message_read_pieces(const struct request *request, struct message *message)
{
    const size_t count = message->theirs.msg_iovlen;
    const int error =
        request_read(request, (uintptr_t)message->theirs.msg_iov, message->pieces, count * sizeof(struct iovec));

    for (size_t i = 0; i < count && error == 0; i++) {
        size_t *length = &message->pieces[i].iov_len;
        if (*length > SSIZE_MAX)
            return -EINVAL;
        if (*length > MOST_BYTES - message->size)
            *length = MOST_BYTES - message->size;
        message->size += *length;
    }
    return error;
}

int message_read_address(const struct request *request, size_t index, struct message *message)
{
    if (request->call == CALL_sendto)
        return address_read(request, request->arguments[4], request->arguments[5], &message->address);
    const int error = message_read_header(request, index, message);
    return error != 0 ? error
                      : address_read(request, (uintptr_t)message->theirs.msg_name, message->theirs.msg_namelen,
                                     &message->address);
}

int message_read(const struct request *request, size_t index, struct message *message)
{
    const uint64_t *arguments = request->arguments;
    int error = message_read_address(request, index, message);

    if (request->call == CALL_sendto) {
        message->size = arguments[2] < MOST_BYTES ? arguments[2] : MOST_BYTES;
        message->pieces[0] = (struct iovec){(void *)(uintptr_t)arguments[1], message->size};
        message->theirs.msg_iovlen = 1;
        return error;
    }
    if (error == 0)
        error = message_read_pieces(request, message);
    return error != 0 ? error : message_read_control(request, message);
}

int message_read_data(const struct request *request, struct message *message, size_t offset, struct iovec into)
{
    for (size_t i = 0; i < message->theirs.msg_iovlen && message->passed < offset; i++) {
        struct iovec *piece = &message->pieces[i];
        const size_t cut = piece->iov_len < offset - message->passed ? piece->iov_len : offset - message->passed;
        *piece = (struct iovec){(void *)((uintptr_t)piece->iov_base + cut), piece->iov_len - cut};
        message->passed += cut;
    }
    return process_vm_readv(request->tid, &into, 1, message->pieces, message->theirs.msg_iovlen, 0) ==
                   (ssize_t)into.iov_len
               ? 0
               : -EFAULT;
}

/* The kernel must not find a control message that we passed over, so the whole must parse. */
int message_read_control(const struct request *request, struct message *message)
{
    size_t end = 0;

    if (message->theirs.msg_controllen > CONTROL_MAX)
        return -ENOBUFS;
    const int error =
        request_read(request, (uintptr_t)message->theirs.msg_control, message->control, message->theirs.msg_controllen);
    if (error != 0)
        return error;
    message->control_length = message->theirs.msg_controllen;
    for (const struct cmsghdr *control = NULL; (control = message_next_control(message, control)) != NULL;)
        end += CMSG_ALIGN(control->cmsg_len);
    return end + sizeof(struct cmsghdr) <= message->control_length ? -EINVAL : 0;
}

struct cmsghdr *message_next_control(struct message *message, const struct cmsghdr *previous)
{
    const size_t offset =
        previous == NULL ? 0 : (size_t)((const char *)previous - message->control) + CMSG_ALIGN(previous->cmsg_len);

    if (offset + sizeof(struct cmsghdr) > message->control_length)
        return NULL;
    struct cmsghdr *control = (void *)(message->control + offset);
    return control->cmsg_len >= sizeof *control && control->cmsg_len <= message->control_length - offset ? control
                                                                                                         : NULL;
}

bool control_holds_fds(const struct cmsghdr *control)
{
    return control->cmsg_level == SOL_SOCKET && control->cmsg_type == SCM_RIGHTS && control_fd_count(control) > 0;
}

size_t control_fd_count(const struct cmsghdr *control)
{
    return (control->cmsg_len - sizeof *control) / sizeof(int);
}

struct cmsghdr *message_adopt_fds(struct message *message)
{
    struct cmsghdr *passed = NULL;

    for (struct cmsghdr *control = NULL; (control = message_next_control(message, control)) != NULL;) {
        if (control_holds_fds(control))
            passed = control;
        else if (control->cmsg_level != SOL_SOCKET || control->cmsg_type != SCM_PIDFD)
            continue;
        memcpy(&message->fds[message->fd_count], CMSG_DATA(control), control_fd_count(control) * sizeof(int));
        message->fd_count += control_fd_count(control);
    }
    return passed;
}

bool call_has_many_messages(const struct request *request)
{
    return request->call == CALL_sendmmsg || request->call == CALL_recvmmsg;
}

uint64_t message_header_address(const struct request *request, size_t index)
{
    return request->arguments[1] + index * sizeof(struct mmsghdr);
}

size_t message_count(const struct request *request)
{
    const size_t asked = call_has_many_messages(request) ? (uint32_t)request->arguments[2] : 1;

    return asked < UIO_MAXIOV ? asked : UIO_MAXIOV;
}

int message_flags(const struct request *request)
{
    return (int)request->arguments[request->call == CALL_sendmsg || request->call == CALL_recvmsg ? 2 : 3];
}

int message_write_length(const struct request *request, size_t index, long length)
{
    const unsigned value = (unsigned)length;

    return request_write(request, message_header_address(request, index) + offsetof(struct mmsghdr, msg_len), &value,
                         sizeof value);
}
