#include "plan/gates.h"

#include "base/kernel.h"

#include <errno.h>

#define ALLOW SECCOMP_RET_ALLOW
#define ASK SECCOMP_RET_USER_NOTIF
#define REFUSE(number) (SECCOMP_RET_ERRNO | (uint32_t)(number))

struct setter {
    struct gates *gates;
    const struct plan *plan;
};

/* Sends a topic to the monitor if it needs one. Where there is none, otherwise must be safe. */
static void ask_if(const struct setter *setter, enum topic topic, bool needed, uint32_t otherwise)
{
    if (needed)
        setter->gates->promised[topic] = setter->plan->has_monitor ? ASK : otherwise;
}

static void refuse_if(const struct setter *setter, enum topic topic, bool refused, int number)
{
    if (refused)
        setter->gates->promised[topic] = REFUSE(number);
}

static bool is_handed(const struct plan *plan, mode_t type)
{
    FOR_EACH (const struct handed_fd, handed, plan->handed)
        if (handed->type == type && (type != S_IFSOCK || handed->is_unix_socket))
            return true;
    return false;
}

static bool is_handed_roaming_socket(const struct plan *plan)
{
    FOR_EACH (const struct handed_fd, handed, plan->handed)
        if (handed->can_roam)
            return true;
    return false;
}

static bool landlock_misses_truncation(const struct plan *plan)
{
    return plan->host.landlock_abi < ABI_TRUNCATE && (plan->is_veiled || !plan_holds(plan, P(WPATH)));
}

bool gates_distrust_opens(const struct plan *plan)
{
    const bool exec_brings_reading = plan_holds(plan, P(EXEC)) && !plan_holds(plan, P(RPATH));

    return exec_brings_reading || (plan_holds(plan, P(PS)) && !plan_holds(plan, P(RPATH)));
}

/* Landlock judges openat2 by the promises too, but not O_TMPFILE or a set-id mode. */
bool gates_distrust_openat2(const struct plan *plan)
{
    const bool writes = plan_holds(plan, P(WPATH) | P(CPATH) | P(TMPPATH) | P(IPC));

    return landlock_misses_truncation(plan) || (plan->is_pledged && (writes || gates_distrust_opens(plan)));
}

static bool has_unlistable_directory(const struct plan *plan)
{
    FOR_EACH (const struct directory_grant, grant, plan->policy->directories)
        if (!(grant->letters & LETTER_R))
            return true;
    return plan->policy->directories.count > 0 && !plan_holds(plan, P(RPATH));
}

static void set_file_gates(const struct setter *setter)
{
    const struct plan *plan = setter->plan;
    const bool every_path = plan->in_capmode || plan->paths.any_by_name;
    const bool sees_outside = plan->is_veiled && (!plan->namespaces.mount || is_handed(plan, S_IFDIR));
    const bool attributes = sees_outside || (plan->is_veiled && !plan->mounts_guard_attributes);
    const bool truncation = landlock_misses_truncation(plan);

    ask_if(setter, TOPIC_OPEN, every_path, ALLOW);
    ask_if(setter, TOPIC_ENTRY, every_path, ALLOW);
    ask_if(setter, TOPIC_NODE, every_path, ALLOW);
    ask_if(setter, TOPIC_LOOK, every_path, plan->in_capmode ? REFUSE(EACCES) : ALLOW);
    /* Told the truth about /tmp, gcc and others put their temporary files elsewhere. */
    ask_if(setter, TOPIC_MAY_WRITE, every_path || (plan->is_veiled && !plan->namespaces.mount),
           plan->in_capmode ? REFUSE(EACCES) : ALLOW);
    ask_if(setter, TOPIC_FSTAT, plan->in_capmode, ALLOW);
    ask_if(setter, TOPIC_EXEC, plan->in_capmode, ALLOW);
    ask_if(setter, TOPIC_LIST, has_unlistable_directory(plan), ALLOW);
    ask_if(setter, TOPIC_PEEK, every_path || sees_outside, REFUSE(EOPNOTSUPP));
    ask_if(setter, TOPIC_ATTRIBUTES, attributes, REFUSE(EACCES));
    ask_if(setter, TOPIC_OWNER, attributes, REFUSE(EACCES));
    refuse_if(setter, TOPIC_INODE_FLAGS, attributes, EACCES);
    ask_if(setter, TOPIC_TRUNCATE, every_path || truncation, truncation ? REFUSE(EACCES) : ALLOW);
    ask_if(setter, TOPIC_SET_ID, plan->is_pledged || attributes || truncation, REFUSE(EPERM));

    const bool beyond_landlock = gates_distrust_openat2(plan);
    ask_if(setter, TOPIC_OPEN_HOW, every_path || beyond_landlock || !plan_holds(plan, P(RPATH)),
           beyond_landlock ? REFUSE(ENOSYS) : ALLOW);
}

static void set_socket_gates(const struct setter *setter)
{
    const struct plan *plan = setter->plan;
    const bool has_unix = plan_holds(plan, P(UNIX));
    const bool has_peers = has_unix || is_handed(plan, S_IFSOCK); /* descriptors could cross the sandbox's edge */
    const bool handed_could_roam = is_handed_roaming_socket(plan) && (plan->is_veiled || !has_unix);
    const bool addresses =
        plan->limits_ip || (plan->is_veiled && has_unix) || handed_could_roam || plan->relays_notifications;
    const bool pair_could_roam = plan_holds(plan, SOCKET_PROMISES) && !has_unix;
    const uint32_t unchecked_address = plan->limits_ip || handed_could_roam ? REFUSE(EACCES) : ALLOW;

    /* With no monitor to judge where a unix socket connects, a veil allows none that could. */
    refuse_if(setter, TOPIC_UNIX_SOCKET, plan->is_veiled && !setter->plan->has_monitor, EACCES);
    setter->gates->promised[TOPIC_NSS_SOCKET] = setter->gates->promised[TOPIC_UNIX_SOCKET];
    ask_if(setter, TOPIC_DATAGRAM_PAIR, pair_could_roam && !addresses, REFUSE(EACCES));
    refuse_if(setter, TOPIC_DATAGRAM_PAIR, !setter->plan->has_monitor && (plan->is_veiled || !has_unix), EACCES);

    ask_if(setter, TOPIC_CONNECT, addresses, unchecked_address);
    ask_if(setter, TOPIC_BIND, plan->limits_ip || (plan->is_veiled && has_unix), unchecked_address);
    ask_if(setter, TOPIC_LISTEN, plan->limits_ip || plan->in_capmode, REFUSE(EACCES));
    const bool send_matters =
        plan->limits_ip || plan->in_capmode || (plan->is_pledged && has_peers) || handed_could_roam;
    ask_if(setter, TOPIC_SEND, addresses || plan->is_pledged || plan->in_capmode,
           send_matters ? REFUSE(EACCES) : ALLOW);
    ask_if(setter, TOPIC_RECEIVE, plan->is_pledged && (has_peers || plan_holds(plan, P(SENDFD))),
           has_peers ? REFUSE(EACCES) : ALLOW);
    ask_if(setter, TOPIC_SHARED_FDS, true, ALLOW);

    refuse_if(setter, TOPIC_ODD_NET, plan->limits_ip, EACCES);
    refuse_if(setter, TOPIC_VSOCK, plan->limits_ip || plan->policy->loopback, EACCES);
}

static void set_process_gates(const struct setter *setter)
{
    const struct plan *plan = setter->plan;
    const bool is_privileged = plan->kept_capabilities != 0 || plan->host.has_mixed_ids;

    ask_if(setter, TOPIC_SIGNAL, plan->in_capmode && plan->host.landlock_abi < ABI_SCOPES, REFUSE(EPERM));
    ask_if(setter, TOPIC_STEER, plan->is_veiled, REFUSE(EPERM));
    ask_if(setter, TOPIC_PROCESS, plan->in_capmode, REFUSE(EPERM));
    refuse_if(setter, TOPIC_TRACE, plan->host.landlock_abi == 0, EPERM);
    /* The monitor acts for the command, so it must hear when the command gives up privilege. */
    ask_if(setter, TOPIC_IDENTITY, is_privileged, ALLOW);
    ask_if(setter, TOPIC_QUEUE_NAME, plan->is_veiled || plan->is_pledged, ALLOW);
    ask_if(setter, TOPIC_WAIT_ALL, plan->supervision == NULL, ALLOW);
    /* The kernel refuses this too, but only while ours lives. The newest listener would get our calls to answer. */
    refuse_if(setter, TOPIC_OWN_LISTENER, plan->has_monitor, EBUSY);
    ask_if(setter, TOPIC_OWN_LANDLOCK, true, ALLOW);
    refuse_if(setter, TOPIC_ASK_MONITORED, setter->plan->has_monitor, 0);
}

static void set_capmode_gates(const struct setter *setter)
{
    static const enum topic global_names[] = {TOPIC_CONNECT, TOPIC_BIND,   TOPIC_ODD_NET,
                                              TOPIC_VSOCK,   TOPIC_GLOBAL, TOPIC_QUEUE_NAME};

    for (size_t i = 0; i < COUNT(global_names); i++)
        refuse_if(setter, global_names[i], true, EPERM);
    refuse_if(setter, TOPIC_ASK_CAPMODE, true, 0);
}

static void set_appeals(const struct setter *setter)
{
    static const enum topic excusable[] = {
        TOPIC_OPEN,  TOPIC_TRUNCATE, TOPIC_ENTRY,    TOPIC_LOOK,   TOPIC_PEEK,  TOPIC_ATTRIBUTES,
        TOPIC_OWNER, TOPIC_TERMINAL, TOPIC_IDENTITY, TOPIC_SIGNAL, TOPIC_STEER, TOPIC_PROCESS,
    };
    uint32_t *appeal = setter->gates->appeal;

    if (!setter->plan->has_monitor) {
        /* Landlock holds these to the promises, and no capability is left to change an id with. */
        if (setter->plan->host.landlock_abi > 0)
            appeal[TOPIC_OPEN] = appeal[TOPIC_ENTRY] = ALLOW;
        /* An outer monitor opens files beneath a capability, where our Landlock rules do not reach. */
        if (setter->plan->host.in_capmode)
            setter->gates->appealable = P(RPATH);
        appeal[TOPIC_IDENTITY] = ALLOW;
        return;
    }
    for (size_t i = 0; i < COUNT(excusable); i++)
        appeal[excusable[i]] = ASK;
    /* If every connect is a violation, that is soon enough to tell nscd from a socket that the program needs. */
    if (!plan_holds(setter->plan, SOCKET_PROMISES))
        appeal[TOPIC_NSS_SOCKET] = ALLOW;
}

static void set_learning_gates(struct gates *gates)
{
    gates->promises = P(STDIO);
    gates->observes = true;
    gates->foreign_abi = ALLOW;
    for (enum topic topic = FIRST_PATH_TOPIC; topic <= LAST_PATH_TOPIC; topic++)
        gates->promised[topic] = ASK;
    gates->promised[TOPIC_LIST] = gates->promised[TOPIC_SEND] = gates->promised[TOPIC_RECEIVE] = ASK;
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
    set_file_gates(&setter);
    set_socket_gates(&setter);
    set_process_gates(&setter);
    if (plan->in_capmode)
        set_capmode_gates(&setter);
    set_appeals(&setter);
}

bool gates_want_monitor(const struct plan *plan)
{
    return plan->is_pledged || plan->is_veiled || plan->limits_ip || plan->is_learning ||
           (plan->policy->timeout > 0 && plan->notify_socket != NULL);
}

uint32_t gates_verdict(const struct gates *gates, const struct demand *demand)
{
    const promise_set missing = demand_missing(demand, gates->promises);
    const int soft_errno = demand_soft_errno(demand, gates->promises);

    if (missing == 0)
        return gates->promised[demand->topic];
    /* A run that is being learnt must fall back from the same calls as its replay will. */
    if (gates->observes)
        return soft_errno == ENOSYS ? REFUSE(ENOSYS) : ASK;
    if (gates->appeal[demand->topic] != 0 && (missing & ~gates->appealable) == 0)
        return gates->appeal[demand->topic];
    return soft_errno != 0 ? REFUSE(soft_errno) : gates->violation;
}
