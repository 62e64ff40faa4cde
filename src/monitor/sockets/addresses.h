/* Whether the policy allows an address. */
#pragma once

#include "monitor/sockets/address.h"

enum address_use {
    USE_CONNECT,
    USE_SEND,
    USE_BIND
};

/*
 * Gives 0 or the answer to the call. May rewrite the address into one that leads to the same socket from the monitor,
 * whatever is renamed meanwhile.
 */
long address_judge(struct request *request, const struct held_socket *held, struct address *address,
                   enum address_use use);

bool socket_leads_to_service_manager(const struct plan *plan, const struct held_socket *held);
/* Whether the policy could refuse an address for this socket. */
bool addresses_matter(const struct plan *plan, const struct held_socket *held);
/* Whether libc asks here for users and hosts before it reads the files. */
bool is_name_service(const char *path);
