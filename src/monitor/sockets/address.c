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
bool address_endpoint(const struct held_socket *held, const struct address *address, struct endpoint *endpoint)
{
    const int family = address->bytes.ss_family == AF_UNSPEC ? held->domain : address->bytes.ss_family;

    return endpoint_from(&address->bytes, address->length, family, endpoint);
}
