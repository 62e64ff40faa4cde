/*
 * Entering a user namespace cannot be undone, and some hosts grant one only to refuse its use. So a short-lived child
 * that shares our memory and descriptors does all that can fail, and the launcher joins the result.
 */
#include "enforce/namespaces.h"

#include "base/bequest.h"
#include "base/decimal.h"
#include "base/stack.h"
#include "enforce/loopback.h"
#include "enforce/reopen.h"
#include "enforce/view.h"

#include <errno.h>
#include <sched.h>
#include <signal.h>
#include <string.h>
#include <sys/wait.h>

struct builder {
    struct plan *plan;
    struct namespaces *namespaces;
    struct namespace_set wanted;
    bool succeeded;
};

static bool map_to_itself(const char *file, unsigned id)
{
    const struct decimal number = decimal(id);
    const char *line = ARENA_JOIN(number.text, " ", number.text, " 1");

    return line != NULL && write_text(file, line);
}

static bool map_ids(const struct host *host)
{
    return (map_to_itself("/proc/self/uid_map", host->uid) && write_text("/proc/self/setgroups", "deny") &&
            map_to_itself("/proc/self/gid_map", host->gid)) ||
           fail_errno("user namespaces cannot be used here");
}

static bool hold(const char *path, int *fd)
{
    *fd = open(path, O_RDONLY | O_CLOEXEC);
    return *fd >= 0 || fail_errno("cannot open %s", path);
}

static bool build_network(const struct builder *builder)
{
    struct namespaces *namespaces = builder->namespaces;

    if (builder->plan->notify_socket != NULL)
        namespaces->relay_socket = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    return hold("/proc/self/ns/net", &namespaces->network) && loopback_bring_up() &&
           (builder->plan->policy->names.count == 0 || loopback_prepare_names(&builder->plan->network.doors));
}

static bool build_view(const struct builder *builder)
{
    struct namespaces *namespaces = builder->namespaces;

    namespaces->host_root = open("/", O_PATH | O_CLOEXEC);
    namespaces->host_cwd = open(".", O_PATH | O_CLOEXEC);
    return (namespaces->host_root >= 0 || fail_errno("cannot open /")) &&
           hold("/proc/self/ns/mnt", &namespaces->mount) &&
           view_build(builder->plan, &namespaces->root, &namespaces->cwd) &&
           reopen_handed(builder->plan, namespaces->root);
}

/* Joining a mount namespace moves a process to that namespace's root, which need not be the view's. */
static bool enter_all_but_user(const struct namespaces *namespaces)
{
    if (namespaces->network >= 0 && setns(namespaces->network, CLONE_NEWNET) != 0)
        return fail_errno("cannot enter the private network");
    return namespaces->mount < 0 ||
           (setns(namespaces->mount, CLONE_NEWNS) == 0 && fchdir(namespaces->root) == 0 && chroot(".") == 0 &&
            fchdir(namespaces->cwd) == 0) ||
           fail_errno("cannot enter the view");
}

bool namespaces_enter(const struct namespaces *namespaces)
{
    if (namespaces->user >= 0 && setns(namespaces->user, CLONE_NEWUSER) != 0)
        return fail_errno("cannot enter the user namespace");
    return enter_all_but_user(namespaces);
}

/* The last step is a rehearsal: an outer filter that refuses setns or chroot shows while we can still do without. */
static int build(void *argument)
{
    struct builder *builder = argument;
    const struct namespace_set wanted = builder->wanted;

    builder->succeeded =
        (!wanted.user || (map_ids(&builder->plan->host) && hold("/proc/self/ns/user", &builder->namespaces->user))) &&
        (!wanted.network || build_network(builder)) && (!wanted.mount || build_view(builder)) &&
        enter_all_but_user(builder->namespaces);
    return 0;
}

static bool run_builder(struct builder *builder)
{
    const struct namespace_set wanted = builder->wanted;
    const int flags = (wanted.user ? CLONE_NEWUSER : 0) | (wanted.mount ? CLONE_NEWNS : 0) |
                      (wanted.network ? CLONE_NEWNET : 0) | CLONE_VM | CLONE_VFORK | CLONE_FILES;
    int status = 0;

    /* Under an outer pledge, even the attempt could be a violation. */
    if (builder->plan->host.in_sandbox)
        return fail("an outer sandbox allows no namespaces");
    const pid_t child = clone(build, spare_stack(), flags, builder);
    if (child < 0 && (errno == EPERM || errno == ENOSPC || errno == EINVAL || errno == EACCES))
        return fail("%snamespaces are not allowed here", wanted.user ? "user " : "");
    if (child < 0)
        return fail_errno("cannot make namespaces");
    while (waitpid(child, &status, __WALL) < 0 && errno == EINTR)
        continue;
    return WIFSIGNALED(status) ? fail("an outer filter forbids a call that namespaces need") : builder->succeeded;
}

static void discard(struct namespaces *namespaces, struct doors *doors)
{
    int *const fds[] = {&namespaces->user, &namespaces->mount,        &namespaces->network,   &namespaces->root,
                        &namespaces->cwd,  &namespaces->relay_socket, &namespaces->host_root, &namespaces->host_cwd};

    for (size_t i = 0; i < COUNT(fds); i++)
        close_fd(fds[i]);
    for (size_t i = 0; i < 4; i++)
        close_fd(&doors->sockets[i / 2][i % 2]);
}

static bool bequeath_doors(const struct doors *doors)
{
    for (size_t i = 0; i < 4; i++)
        if (doors->sockets[i / 2][i % 2] >= 0 && !bequeath(doors->sockets[i / 2][i % 2]))
            return false;
    return true;
}

bool namespaces_make(struct namespaces *namespaces, struct plan *plan)
{
    struct builder builder = {plan, namespaces, plan->wanted, false};

    *namespaces = (struct namespaces){-1, -1, -1, -1, -1, -1, -1, -1, {0}, "the command would lose its capabilities"};
    plan->network.doors = (struct doors)NO_DOORS;
    /* The monitor must hold a socket to turn it, and one of its own making would be in the host's network. */
    if (plan->policy->names.count > 0 && !plan->host.can_borrow_fds)
        builder.wanted =
            (struct namespace_set){builder.wanted.user && builder.wanted.mount, builder.wanted.mount, false};
    while ((builder.wanted.mount || builder.wanted.network) && !run_builder(&builder)) {
        discard(namespaces, &plan->network.doors);
        namespaces->refusal = arena_string(last_error()->cause);
        if (namespaces->refusal == NULL)
            return false;
        /* It may be only the view that is refused. */
        builder.wanted = builder.wanted.mount && builder.wanted.network
                             ? (struct namespace_set){.user = builder.wanted.user, .network = true}
                             : (struct namespace_set){0};
    }
    namespaces->granted = builder.wanted;
    return bequeath_doors(&plan->network.doors);
}
