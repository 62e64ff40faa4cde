/* Whether the policy allows an address. */
#pragma once

#include "monitor/sockets/address.h"

/*
 * Gives 0 or the answer to the call. May rewrite the address into one that leads to the same socket from the monitor,
 * whatever is renamed meanwhile.
 */
long address_judge(struct request *request, const struct held_socket *held, struct address *address,
                   enum address_use use);

bool socket_leads_to_service_manager(const struct plan *plan, const struct held_socket *held);
/* Whether a call with an address may continue after a look, where the monitor has no copy of its socket. */
bool address_may_go_unheld(const struct request *request, const struct held_socket *held);
/* Whether syslog(3) writes here. */
bool is_system_log(const char *path);
/* Whether a service here would send a query for any name. */
bool is_resolver_service(const char *path);
/* Whether libc asks here for users and hosts before it reads the files. */
bool is_name_service(const char *path);
