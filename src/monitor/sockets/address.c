#include "monitor/sockets/address.h"

#include <errno.h>
#include <string.h>

int address_read(const struct request *request, uint64_t from, uint64_t length, struct address *address)
{
    *address = (struct address){.length = (socklen_t)length, .anchor = -1};
    if (address->length > sizeof address->bytes)
        return -EINVAL;
    return request_read(request, from, &address->bytes, address->length);
}

void address_release(struct address *address)
{
    close_fd(&address->anchor);
}

const char *unix_name(const struct address *address)
{
    return (const char *)&address->bytes + NAME_OFFSET;
}

bool has_unix_name(const struct address *address)
{
    return address->bytes.ss_family == AF_UNIX && address->length > NAME_OFFSET &&
           address->length <= sizeof(struct sockaddr_un);
}

bool address_path(const struct address *address, char path[static sizeof(struct sockaddr_un)])
{
    if (!has_unix_name(address))
        return false;
    *(char *)mempcpy(path, unix_name(address), address->length - NAME_OFFSET) = '\0';
    return path[0] != '\0';
}

/* IP sockets take AF_UNSPEC for their own family, except in connect. */
static int family_of(const struct held_socket *held, const struct address *address)
{
    return address->bytes.ss_family == AF_UNSPEC ? held->domain : address->bytes.ss_family;
}

bool address_endpoint(const struct held_socket *held, const struct address *address, struct endpoint *endpoint)
{
    return endpoint_from(&address->bytes, address->length, family_of(held, address), endpoint);
}

void address_set_host(struct address *address, const struct held_socket *held, const struct endpoint *endpoint)
{
    char *bytes = (char *)&address->bytes;

    if (family_of(held, address) == AF_INET)
        memcpy(bytes + offsetof(struct sockaddr_in, sin_addr), &endpoint->address.s6_addr32[3], sizeof(struct in_addr));
    else
        memcpy(bytes + offsetof(struct sockaddr_in6, sin6_addr), &endpoint->address, sizeof endpoint->address);
}

bool address_of(const struct held_socket *held, struct address *address)
{
    *address = (struct address){.length = sizeof address->bytes, .anchor = -1};
    return getsockname(held->fd, (struct sockaddr *)&address->bytes, &address->length) == 0;
}

bool address_of_peer(const struct held_socket *held, struct address *address)
{
    *address = (struct address){.length = sizeof address->bytes, .anchor = -1};
    return getpeername(held->fd, (struct sockaddr *)&address->bytes, &address->length) == 0;
}

bool endpoint_of(const struct held_socket *held, struct endpoint *endpoint)
{
    struct address own;

    return address_of(held, &own) && address_endpoint(held, &own, endpoint);
}
