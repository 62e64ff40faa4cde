#include "monitor/sockets/abstract.h"

#include "base/kernel.h"
#include "monitor/sockets/bound.h"
#include "monitor/sockets/refused.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>

static bool are_equal(const struct address *a, const struct address *b)
{
    return a->length == b->length && memcmp(&a->bytes, &b->bytes, a->length) == 0;
}

/* Each type of socket has names of its own. */
static bool is_same_name(const struct bound_socket *bound, const void *argument)
{
    const struct bound_socket *wanted = argument;

    return bound->type == wanted->type && are_equal(&bound->name, &wanted->name);
}

/* The kernel names one end of a pair at a plain write, which the monitor does not hear. */
static bool is_peer(const struct held_socket *held, const struct address *address)
{
    struct address peer;

    return held->type == SOCK_DGRAM && address_of_peer(held, &peer) && are_equal(&peer, address);
}

/* This only chooses between two errors, so it does not matter that a name could forge a line. */
static bool is_taken(pid_t tid, const struct address *address)
{
    char path[sizeof "/proc/-2147483648/net/unix"], wanted[sizeof(struct sockaddr_un) + 1] = " ", line[256];
    const size_t length = address->length - NAME_OFFSET;
    bool found = false;

    for (size_t i = 0; i < length; i++)
        wanted[1 + i] = (char)(unix_name(address)[i] == '\0' ? '@' : unix_name(address)[i]);
    wanted[1 + length] = '\n';
    (void)snprintf(path, sizeof path, "/proc/%d/net/unix", tid);
    FILE *sockets = fopen(path, "re");
    if (sockets == NULL)
        return true;
    while (!found && fgets(line, sizeof line, sockets) != NULL)
        found = strstr(line, wanted) != NULL;
    (void)fclose(sockets);
    return found;
}

int abstract_judge(struct request *request, const struct held_socket *held, const struct address *address,
                   enum address_use use)
{
    const struct plan *plan = request->plan;

    if (!plan->network.closes_abstract || (held->fd < 0 && plan->is_veiled && plan->host.landlock_abi >= ABI_SCOPES))
        return 0;
    if (bound_any(is_same_name, &(struct bound_socket){.name = *address, .type = held->type}) || is_peer(held, address))
        return 0;
    if (!is_taken(request->tid, address))
        return -ECONNREFUSED;
    return refuse_address(request, held, address, use, "an abstract socket outside the sandbox", EPERM);
}
