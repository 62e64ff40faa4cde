#include "monitor/sockets/addresses.h"

#include "base/text.h"
#include "monitor/files/socket_files.h"
#include "monitor/sockets/abstract.h"
#include "monitor/sockets/ip.h"
#include "monitor/sockets/refused.h"
#include "monitor/violation.h"

#include <errno.h>
#include <string.h>

static const char in_capmode[] = "capability mode allows no address";

/* Where copies are kept, each socket that the command made has one for as long as it could take an address. */
bool address_may_go_unheld(const struct request *request, const struct held_socket *held)
{
    const struct plan *plan = request->plan;

    return plan->network.access != SOCKETS_KEPT ||
           (!plan->network.limits_ip && socket_was_handed(plan, held) &&
            (plan->network.is_handed_roaming_socket || held->domain != AF_UNIX));
}

static bool spells_service_manager(const struct plan *plan, const struct address *address)
{
    const char *name = plan->notify_socket;
    char path[sizeof(struct sockaddr_un)];

    if (name == NULL || !has_unix_name(address))
        return false;
    if (address_path(address, path))
        return strcmp(path, name) == 0;
    return name[0] == '@' && strlen(name) == address->length - NAME_OFFSET &&
           memcmp(name + 1, unix_name(address) + 1, strlen(name + 1)) == 0;
}

bool socket_leads_to_service_manager(const struct plan *plan, const struct held_socket *held)
{
    struct address peer;

    return plan->notify_socket != NULL && held->type == SOCK_DGRAM && address_of_peer(held, &peer) &&
           spells_service_manager(plan, &peer);
}

bool is_system_log(const char *path)
{
    return strcmp(path, "/dev/log") == 0;
}

bool is_name_service(const char *path)
{
    static const char *const places[] = {"/var/run/nscd/",        "/run/nscd/",
                                         "/run/systemd/userdb/",  "/run/systemd/resolve/",
                                         "/run/systemd/machine/", "/var/lib/sss/pipes/"};

    for (size_t i = 0; i < COUNT(places); i++)
        if (starts_with(path, places[i]))
            return true;
    return false;
}

bool is_resolver_service(const char *path)
{
    static const char *const places[] = {"/run/nscd/", "/run/systemd/resolve/", "/run/avahi-daemon/"};

    for (size_t i = 0; i < COUNT(places); i++)
        if (starts_with(path + (starts_with(path, "/var/") ? strlen("/var") : 0), places[i]))
            return true;
    return false;
}

/* systemd-resolved answers on the system bus too. Under a veil, that is in reach only by the user's own choice. */
static bool leads_round_names(const struct plan *plan, const char *path)
{
    return plan->policy->names.count > 0 &&
           (is_resolver_service(path) || (!plan->is_veiled && strcmp(path, "/run/dbus/system_bus_socket") == 0));
}

static long judge_path(struct request *request, struct address *address, const char *path)
{
    const char *service_manager = request->plan->notify_socket;
    char canonical[PATH_MAX];
    const int anchor = socket_file_find(request, path, canonical);

    if (anchor < 0)
        return anchor;
    address->anchor = anchor;
    if (leads_round_names(request->plan, canonical) || leads_round_names(request->plan, path))
        return -ENOENT; /* libc then asks a name server, which is ours */
    address->is_service_manager = service_manager != NULL && strcmp(canonical, service_manager) == 0;
    const struct fd_link link = fd_link(address->anchor);
    address->length = (socklen_t)(NAME_OFFSET + strlen(link.path) + 1);
    memcpy((char *)&address->bytes + NAME_OFFSET, link.path, strlen(link.path) + 1);
    return 0;
}

static long judge_abstract(struct request *request, const struct held_socket *held, struct address *address,
                           enum address_use use)
{
    address->is_service_manager = spells_service_manager(request->plan, address);
    return address->is_service_manager ? 0 : abstract_judge(request, held, address, use);
}

static void turn_to_relay(struct request *request, struct address *address)
{
    const struct unix_name *relay = &request->monitor->relay;

    address->is_service_manager = false; /* we send it ourselves, in either case */
    if (request_caller(request) != NULL && request->caller.pid == (pid_t)request->monitor->values.self) {
        memcpy(&address->bytes, &relay->address, relay->length);
        address->length = relay->length;
    }
}

static long judge_unix(struct request *request, const struct held_socket *held, struct address *address,
                       enum address_use use)
{
    char path[sizeof(struct sockaddr_un)];
    const bool has_path = address_path(address, path);

    /* stdio brings the system log, which programs that think they only print may use. */
    if (!plan_holds(request->plan, P(UNIX)) &&
        !(has_path && use != USE_BIND && is_system_log(path) && plan_holds(request->plan, P(STDIO))))
        return has_path && is_name_service(path) ? -ENOENT : report_violation(request, P(UNIX), has_path ? path : NULL);
    if (request->plan->in_capmode)
        return refuse_address(request, held, address, use, in_capmode, EPERM);
    if (use == USE_BIND)
        return 0;
    if (!has_unix_name(address))
        return -EINVAL;
    const long refusal = has_path ? judge_path(request, address, path) : judge_abstract(request, held, address, use);
    if (refusal == 0 && address->is_service_manager && request->plan->network.relays_notifications)
        turn_to_relay(request, address);
    return refusal;
}

long address_judge(struct request *request, const struct held_socket *held, struct address *address,
                   enum address_use use)
{
    const struct plan *plan = request->plan;
    const int domain = held->domain;

    if (!plan_holds(plan, SOCKET_PROMISES) && domain != AF_UNIX && !family_is_ip(domain))
        return report_violation(request, promise_for_family(domain), NULL);
    if (plan->in_capmode && plan_holds(plan, SOCKET_PROMISES))
        return refuse_address(request, held, address, use, in_capmode, EPERM);
    if (use == USE_CONNECT && address->bytes.ss_family == AF_UNSPEC && request_missing(request) == 0)
        return 0; /* which only dissolves the connection */
    if (domain == AF_UNIX)
        return judge_unix(request, held, address, use);
    return family_is_ip(domain) ? ip_judge(request, held, address, use) : 0;
}
