#include "monitor/sockets/peers.h"

#include "call-numbers.h"
#include "monitor/names/name_server.h"
#include "monitor/names/tunnel.h"
#include "monitor/sockets/message.h"

#include <errno.h>

/* As the kernel does: the address is cut to the room that there is, and its whole length is given back. */
static int write_address(const struct request *request, const struct held_socket *held, struct destination peer,
                         uint64_t to, uint64_t length_at)
{
    struct sockaddr_storage address;
    const socklen_t length = socket_address(&address, held->domain, &peer.endpoint, peer.scope);
    int room;
    int error = request_read(request, length_at, &room, sizeof room);

    if (error != 0 || room < 0)
        return error != 0 ? error : -EINVAL;
    if (!request_is_live(request))
        return -ESRCH;
    error = request_write(request, to, &address, (socklen_t)room < length ? (size_t)room : length);
    return error != 0 ? error : request_write(request, length_at, &length, sizeof length);
}

static bool stands_for(const struct held_socket *held, const struct address *source, struct destination *peer)
{
    struct endpoint own, door;

    return endpoint_of(held, &own) && address_endpoint(held, source, &door) &&
           name_server_stands_for(own.port, &door, peer);
}

static bool find_peer(const struct held_socket *held, struct destination *peer)
{
    struct stat status = {.st_ino = held->inode};
    struct address actual;

    if (held->type == SOCK_DGRAM)
        return address_of_peer(held, &actual) && stands_for(held, &actual, peer);
    (void)fstat(held->fd, &status);
    return tunnel_destination(status.st_ino, &peer->endpoint, &peer->scope);
}

long peers_name(struct request *request)
{
    HELD struct held_socket held;
    struct destination peer;

    if (socket_hold(request, &held) != 0 || !family_is_ip(held.domain) || !find_peer(&held, &peer))
        return ANSWER_CONTINUE;
    return write_address(request, &held, peer, request->arguments[1], request->arguments[2]);
}

bool peers_may_matter(const struct request *request)
{
    struct kernel_msghdr header;

    if (!name_server_is_in_use() || (message_flags(request) & (MSG_ERRQUEUE | MSG_OOB)))
        return false;
    return request->call == CALL_recvfrom ||
           (message_count(request) > 0 &&
            request_read(request, message_header_address(request, 0), &header, sizeof header) == 0 &&
            header.msg_name != NULL);
}

static int read_room(const struct request *request, struct message *message)
{
    if (request->call != CALL_recvfrom) {
        const int error = message_read_header(request, 0, message);
        return error != 0 ? error : message_read_pieces(request, message);
    }
    message->size = request->arguments[2];
    message->pieces[0] = (struct iovec){(void *)(uintptr_t)request->arguments[1], message->size};
    message->theirs.msg_iovlen = 1;
    return 0;
}

static int write_header(const struct request *request, const struct held_socket *held, const struct message *message,
                        struct destination peer, int flags)
{
    const uint64_t header = message_header_address(request, 0);
    const size_t none = 0;

    if (request->call == CALL_recvfrom)
        return write_address(request, held, peer, request->arguments[4], request->arguments[5]);
    int error = write_address(request, held, peer, (uintptr_t)message->theirs.msg_name,
                              header + offsetof(struct kernel_msghdr, msg_namelen));
    if (error == 0)
        error = request_write(request, header + offsetof(struct kernel_msghdr, msg_controllen), &none, sizeof none);
    return error != 0
               ? error
               : request_write(request, header + offsetof(struct kernel_msghdr, msg_flags), &flags, sizeof flags);
}

/* A call for several messages gets one. */
static long take_reply(struct request *request, const struct held_socket *held, struct destination peer)
{
    const int flags = message_flags(request);
    char bytes[NS_PACKETSZ];
    MESSAGE(message);
    int error = read_room(request, &message);
    const long size =
        error != 0 ? error : or_errno(recv(held->fd, bytes, sizeof bytes, MSG_DONTWAIT | (flags & MSG_PEEK)));

    if (size < 0)
        return size;
    const struct iovec data = {bytes, (size_t)size < message.size ? (size_t)size : message.size};
    const long length = flags & MSG_TRUNC ? size : (long)data.iov_len;
    error = write_header(request, held, &message, peer, data.iov_len < (size_t)size ? MSG_TRUNC : 0);
    if (error == 0 && process_vm_writev(request->tid, &data, 1, message.pieces, message.theirs.msg_iovlen, 0) !=
                          (ssize_t)data.iov_len)
        error = -EFAULT;
    if (error == 0 && call_has_many_messages(request))
        error = message_write_length(request, 0, length);
    return error != 0 ? error : call_has_many_messages(request) ? 1 : length;
}

long peers_receive(struct request *request, const struct held_socket *held)
{
    struct address source = {.length = sizeof source.bytes};
    struct destination peer;
    struct endpoint own;

    if (held->type != SOCK_DGRAM || !endpoint_of(held, &own) || !name_server_expects(own.port))
        return ANSWER_CONTINUE;
    if (recvfrom(held->fd, NULL, 0, MSG_PEEK | MSG_DONTWAIT, (struct sockaddr *)&source.bytes, &source.length) < 0)
        return -errno;
    return stands_for(held, &source, &peer) ? take_reply(request, held, peer) : ANSWER_CONTINUE;
}
