#include "plan/gates/gates.h"

#include "plan/gates/file_gates.h"
#include "plan/gates/process_gates.h"
#include "plan/gates/socket_gates.h"

#include <errno.h>

static void set_capmode_gates(const struct setter *setter)
{
    static const enum topic global_names[] = {
        TOPIC_CONNECT, TOPIC_CONNECT_IP,   TOPIC_BIND,           TOPIC_BIND_IP, TOPIC_ODD_NET,    TOPIC_UDP_LITE,
        TOPIC_VSOCK,   TOPIC_ROUTE_SOCKET, TOPIC_NETLINK_SOCKET, TOPIC_GLOBAL,  TOPIC_QUEUE_NAME,
    };

    for (size_t i = 0; i < COUNT(global_names); i++)
        refuse_if(setter, global_names[i], true, EPERM);
    refuse_if(setter, TOPIC_ASK_CAPMODE, true, 0);
}

static void set_appeals(const struct setter *setter)
{
    static const enum topic excusable[] = {
        TOPIC_OPEN,     TOPIC_OPEN_PATH, TOPIC_OPEN_WRITE, TOPIC_OPEN_CREATE, TOPIC_RELINK,     TOPIC_GIVE,
        TOPIC_TRUNCATE, TOPIC_ENTRY,     TOPIC_LOOK,       TOPIC_PEEK,        TOPIC_ATTRIBUTES, TOPIC_OWNER,
        TOPIC_TERMINAL, TOPIC_IDENTITY,  TOPIC_SIGNAL,     TOPIC_STEER,       TOPIC_PROCESS,    TOPIC_ATTACH,
    };
    uint32_t *appeal = setter->gates->appeal;

    if (!setter->plan->has_monitor) {
        /* Landlock holds these to the promises, and no capability is left to change an id with. */
        if (setter->plan->host.landlock_abi > 0)
            appeal[TOPIC_OPEN] = appeal[TOPIC_OPEN_PATH] = appeal[TOPIC_OPEN_WRITE] = appeal[TOPIC_OPEN_CREATE] =
                appeal[TOPIC_RELINK] = appeal[TOPIC_ENTRY] = ALLOW;
        /* An outer monitor opens files beneath a capability, where our Landlock rules do not reach. */
        if (setter->plan->host.in_capmode)
            setter->gates->appealable = P(RPATH);
        appeal[TOPIC_IDENTITY] = ALLOW;
        return;
    }
    for (size_t i = 0; i < COUNT(excusable); i++)
        appeal[excusable[i]] = ASK;
}

static void set_learning_gates(struct gates *gates)
{
    gates->promises = P(STDIO);
    gates->observes = true;
    for (enum topic topic = FIRST_PATH_TOPIC; topic <= LAST_PATH_TOPIC; topic++)
        gates->promised[topic] = ASK;
    gates->promised[TOPIC_LIST] = gates->promised[TOPIC_SEND] = gates->promised[TOPIC_RECEIVE] = ASK;
    gates->promised[TOPIC_OWN_LISTENER] = REFUSE(EBUSY);
    gates->promised[TOPIC_PEER] = ASK;
    gates->promised[TOPIC_ASK_MONITORED] = REFUSE(0);
}

void gates_set(struct gates *gates, const struct plan *plan)
{
    const struct setter setter = {gates, plan};

    *gates = (struct gates){
        .promises = plan->promises, .appealable = NAMED_PROMISES, .foreign_abi = SECCOMP_RET_KILL_PROCESS};
    gates->violation = plan->has_monitor ? ASK : SECCOMP_RET_KILL_PROCESS;
    if (plan_holds(plan, P(ERROR)))
        gates->violation = REFUSE(ENOSYS);
    for (size_t topic = 0; topic < TOPIC_COUNT; topic++)
        gates->promised[topic] = ALLOW;
    if (plan->is_learning) {
        set_learning_gates(gates);
        return;
    }
    gates->tells = plan->tells_refusals && plan->has_monitor;
    gates->watches_signals = gates->tells && plan->is_veiled && plan->host.landlock_abi >= ABI_SCOPES;
    set_file_gates(&setter);
    set_socket_gates(&setter);
    set_process_gates(&setter);
    if (plan->in_capmode)
        set_capmode_gates(&setter);
    set_appeals(&setter);
    set_socket_appeals(&setter);
}

bool gates_want_monitor(const struct plan *plan)
{
    return plan->is_pledged || plan->limits_paths || plan->network.limits_ip || plan->is_learning ||
           plan->tells_refusals || (plan->policy->loopback && !plan->namespaces.network) ||
           (plan->policy->timeout > 0 && plan->notify_socket != NULL);
}
