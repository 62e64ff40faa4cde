#include "monitor/sockets/message.h"

#include "call-numbers.h"

#include <errno.h>
#include <sys/mman.h>

enum {
    DATA_MAX = 64 << 20
};

void message_start(struct message *message)
{
    message->theirs = (struct msghdr){0};
    message->address = (struct address){.anchor = -1};
    message->data = (struct iovec){message->small, 0};
    message->control_length = message->fd_count = 0;
}

void message_release(struct message *message)
{
    address_release(&message->address);
    if (message->data.iov_base != message->small)
        munmap(message->data.iov_base, message->data.iov_len);
    for (size_t i = 0; i < message->fd_count; i++)
        close(message->fds[i]);
}

int message_read_header(const struct request *request, uint64_t address, struct message *message)
{
    struct msghdr *theirs = &message->theirs;
    int error = request_read(request, address, theirs, sizeof *theirs);

    if (error == 0 && theirs->msg_iovlen > UIO_MAXIOV)
        return -EMSGSIZE;
    if (error == 0)
        error = request_read(request, (uintptr_t)theirs->msg_iov, message->pieces,
                             theirs->msg_iovlen * sizeof(struct iovec));
    theirs->msg_iov = message->pieces;
    if (theirs->msg_name == NULL)
        theirs->msg_namelen = 0;
    return error;
}

int message_make_room(struct message *message)
{
    size_t total = 0;

    for (size_t i = 0; i < message->theirs.msg_iovlen; i++) {
        if (message->pieces[i].iov_len > SSIZE_MAX)
            return -EINVAL;
        total += message->pieces[i].iov_len < DATA_MAX - total ? message->pieces[i].iov_len : DATA_MAX - total;
    }
    /* Mapped, so that the memory goes back at once. */
    void *room = total <= sizeof message->small
                     ? message->small
                     : mmap(NULL, total, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    if (room == MAP_FAILED)
        return -ENOBUFS;
    message->data = (struct iovec){room, total};
    return 0;
}

int message_read_data(const struct request *request, struct message *message)
{
    const ssize_t length =
        process_vm_readv(request->tid, &message->data, 1, message->pieces, message->theirs.msg_iovlen, 0);

    return length == (ssize_t)message->data.iov_len ? 0 : -EFAULT;
}

int message_write_data(const struct request *request, const struct message *message, size_t length)
{
    const struct iovec data = {message->data.iov_base, length < message->data.iov_len ? length : message->data.iov_len};

    return process_vm_writev(request->tid, &data, 1, message->pieces, message->theirs.msg_iovlen, 0) ==
                   (ssize_t)data.iov_len
               ? 0
               : -EFAULT;
}

/* The kernel must not find a control message that we passed over, so the whole must parse. */
int message_read_control(const struct request *request, struct message *message)
{
    size_t end = 0;

    if (message->theirs.msg_controllen > CONTROL_MAX)
        return -ENOBUFS;
    message->control_length = message->theirs.msg_controllen;
    const int error =
        request_read(request, (uintptr_t)message->theirs.msg_control, message->control, message->control_length);
    if (error != 0)
        return error;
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

bool is_directory(int fd)
{
    struct stat status;

    return fstat(fd, &status) != 0 || S_ISDIR(status.st_mode);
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
