/* The caller's sockets, and the addresses that it gives them. */
#pragma once

#include "monitor/request.h"

#include <sys/un.h>

struct held_socket {
    int fd; /* -1 where the host lets us borrow none: we can then only look, and let the call continue */
    int domain, type;
};

struct address {
    struct sockaddr_storage bytes;
    socklen_t length;
    int anchor; /* holds the socket file that the bytes now name through /proc, or -1 */
    bool is_service_manager;
};

enum address_use {
    USE_CONNECT,
    USE_SEND,
    USE_BIND
};

/* Takes the socket in the call's first argument. All three give 0 or the answer to the call. */
int socket_hold(struct request *request, struct held_socket *held);
int address_read(const struct request *request, uint64_t from, uint64_t length, struct address *address);
/* May rewrite the address into one that leads to the same socket from the monitor, whatever is renamed meanwhile. */
long address_judge(struct request *request, const struct held_socket *held, struct address *address,
                   enum address_use use);

void socket_release(struct held_socket *held);
void address_release(struct address *address);

bool socket_blocks(const struct held_socket *held);
bool socket_leads_to_service_manager(const struct plan *plan, const struct held_socket *held);
/* Whether the policy could refuse an address for this socket. */
bool addresses_matter(const struct plan *plan, const struct held_socket *held);

/* The path in a unix address. False for any other address. */
bool address_path(const struct address *address, char path[static sizeof(struct sockaddr_un)]);
bool address_endpoint(const struct held_socket *held, const struct address *address, struct endpoint *endpoint);
/* Whether libc asks here for users and hosts before it reads the files. */
bool is_name_service(const char *path);
