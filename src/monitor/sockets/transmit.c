#include "monitor/sockets/transmit.h"

#include "base/kernel.h"
#include "monitor/sockets/kept.h"
#include "monitor/sockets/naming.h"

#include <errno.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/mman.h>

enum {
    PIECE = 64 * 1024,         /* a stream is copied this much at a time, so little is copied that does not fit */
    MOST_IN_LOOP = 16 * PIECE, /* of a call that could wait, before other callers get their turn */
};

/* With MSG_ZEROCOPY the kernel goes on reading the pages after the call, so they must never be used again. */
static char *take_buffer(size_t size, int flags)
{
    if (!(flags & MSG_ZEROCOPY))
        return malloc(size + 1);
    char *pages = mmap(NULL, size + 1, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    return pages == MAP_FAILED ? NULL : pages;
}

static void release_buffer(char *buffer, size_t size, int flags)
{
    if (flags & MSG_ZEROCOPY)
        munmap(buffer, size + 1);
    else
        free(buffer);
}

/* The address and the control messages go with the first byte, and the marks that end a message with the last. */
static long send_piece(struct request *request, const struct held_socket *held, struct message *message, size_t size)
{
    const size_t offset = request->sent.bytes;
    const int flags = (message_flags(request) & ~(offset > 0 ? MSG_FASTOPEN | MSG_ZEROCOPY : 0) &
                       ~(offset + size < message->size ? MSG_OOB | MSG_EOR : 0)) |
                      MSG_NOSIGNAL | (request->may_block ? 0 : MSG_DONTWAIT);
    char *buffer = take_buffer(size, flags);
    struct iovec data = {buffer, size};
    struct msghdr ours = {.msg_iov = &data, .msg_iovlen = 1};

    if (buffer == NULL)
        return -ENOBUFS;
    if (offset == 0) {
        ours.msg_name = message->address.length > 0 ? &message->address.bytes : NULL;
        ours.msg_namelen = message->address.length;
        ours.msg_control = message->control;
        ours.msg_controllen = message->control_length;
    }
    /* The kernel is given a bad pointer for a bad pointer, because it may find another fault first. */
    if (message_read_data(request, message, offset, data) != 0)
        data.iov_base = NULL;
    long result = -ESRCH;
    if (message->address.is_void)
        result = data.iov_base == NULL ? -EFAULT : (long)size;
    else if (request_is_live(request))
        result = or_errno(sys_sendmsg(held->fd, &ours, flags));
    release_buffer(buffer, size, flags);
    return result;
}

static long send_stream(struct request *request, const struct held_socket *held, struct message *message, bool defers)
{
    size_t *sent = &request->sent.bytes;

    for (;;) {
        const size_t size = message->size - *sent < PIECE ? message->size - *sent : PIECE;
        const long result = send_piece(request, held, message, size);
        if (result > 0)
            *sent += (size_t)result;
        if (defers && (result == -EAGAIN ||
                       (result >= 0 && *sent < message->size && ((size_t)result < size || *sent >= MOST_IN_LOOP))))
            return ANSWER_BLOCKS;
        if (result < 0 && *sent == 0)
            return result;
        if (result < (long)size || *sent == message->size)
            return (long)*sent;
    }
}

static long send_datagram(struct request *request, const struct held_socket *held, struct message *message, bool defers)
{
    if (message->size > PIECE && message->size > (size_t)socket_option(held->fd, SO_SNDBUF))
        return -EMSGSIZE;
    const long result = send_piece(request, held, message, message->size);
    return defers && result == -EAGAIN ? ANSWER_BLOCKS : result;
}

long transmit(struct request *request, const struct held_socket *held, struct message *message)
{
    const int flags = message_flags(request);
    const bool defers = !request->may_block && !(flags & MSG_DONTWAIT) && socket_blocks(held);
    const bool connects = (flags & MSG_FASTOPEN) && held->type == SOCK_STREAM && held->domain != AF_UNIX;

    if (request->sent.bytes > message->size) /* another thread has changed the message */
        return (long)request->sent.bytes;
    if (defers && connects)
        return ANSWER_BLOCKS;
    request->has_timeout = request->may_block && socket_timeout(held, SO_SNDTIMEO) >= 0;
    naming_prepare(request, held);
    const long result = (held->type == SOCK_STREAM ? send_stream : send_datagram)(request, held, message, defers);
    if (connects)
        kept_drop_when_connected(held->inode);
    if (result == -EPIPE && held->type == SOCK_STREAM && !(flags & MSG_NOSIGNAL) && request_caller(request) != NULL)
        (void)syscall(SYS_tgkill, request->caller.pid, request->tid, SIGPIPE);
    return result;
}
