/* The monitor's copy of a socket address. */
#pragma once

#include "monitor/sockets/held.h"

enum {
    NAME_OFFSET = offsetof(struct sockaddr_un, sun_path)
};

struct address {
    struct sockaddr_storage bytes;
    socklen_t length;
    int anchor; /* holds the socket file that the bytes now name through /proc, or -1 */
    bool is_service_manager;
    bool is_relayed; /* a connection to it is carried by the monitor */
    bool is_void;    /* a datagram to it counts as sent, and goes nowhere */
};

/* Gives 0 or the answer to the call. */
int address_read(const struct request *request, uint64_t from, uint64_t length, struct address *address);
void address_release(struct address *address);

bool has_unix_name(const struct address *address);
const char *unix_name(const struct address *address);
/* The path in a unix address. False for any other address. */
bool address_path(const struct address *address, char path[static sizeof(struct sockaddr_un)]);
bool address_endpoint(const struct held_socket *held, const struct address *address, struct endpoint *endpoint);
/* Puts another host, of the same IP version, into an address. */
void address_set_host(struct address *address, const struct held_socket *held, const struct endpoint *endpoint);

/* A socket's own address, and its peer's. */
bool address_of(const struct held_socket *held, struct address *address);
bool address_of_peer(const struct held_socket *held, struct address *address);
bool endpoint_of(const struct held_socket *held, struct endpoint *endpoint);
