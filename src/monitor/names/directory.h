/* The addresses that allowed names lead to, by /etc/hosts or by an answer that the command was given. For any thread.
 */
#pragma once

#include "monitor/names/dns.h"
#include "plan/plan.h"

enum {
    MOST_ROUTES = 8
};

/* The ways to a named host: the address that was asked for, and then others of the same name. */
struct routes {
    struct host_name name;
    size_t count;
    struct endpoint endpoints[MOST_ROUTES];
};

enum standing {
    ADDRESS_UNKNOWN,
    ADDRESS_CLOSED, /* an allowed name leads there, and is given in the routes, but no rule opens this endpoint */
    ADDRESS_OPEN,
};

enum standing directory_find(const struct plan *plan, const struct endpoint *endpoint, struct routes *routes);
/* Whether this very name leads to the endpoint, and is allowed there. */
bool directory_leads(const struct plan *plan, const char *name, const struct endpoint *endpoint);
/* Finds a name whose wildcard rule would open this endpoint, if it were not on this machine or its link. */
bool directory_withholds(const struct plan *plan, const struct endpoint *endpoint, struct host_name *name);
/* Whether it is localhost, or another of the names that /etc/hosts gives to loopback. */
bool directory_is_own(const struct plan *plan, const char *name);
/* Visits the names of an address. Those in /etc/hosts count only if asked for, and if no other does. */
void directory_visit_names(const struct plan *plan, const struct in6_addr *address, bool with_hosts_file,
                           void (*visit)(void *context, const char *name), void *context);

/* Makes the reply from /etc/hosts. False if the name is not there. */
bool directory_answer(const struct plan *plan, const struct dns_query *query, struct dns_reply *reply);
/* Notes a server's reply, under the name by which a rule knows the host. */
void directory_note(const char *name, const struct dns_query *query, const struct dns_reply *reply);
