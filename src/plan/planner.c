#include "plan/planner.h"

#include "base/kernel.h"
#include "plan/aliases.h"
#include "plan/directories.h"
#include "plan/environment.h"
#include "plan/gates/gates.h"
#include "plan/grants.h"
#include "plan/layers.h"
#include "plan/layout.h"
#include "plan/network.h"
#include "plan/restrictions.h"
#include "plan/toolchain/shadows.h"
#include "plan/verdict.h"
#include "plan/ways.h"

#include <errno.h>
#include <string.h>

static bool find_cwd(struct plan *plan)
{
    char cwd[PATH_MAX];

    /* The raw call, because libc's would go searching through "..". */
    if (syscall(SYS_getcwd, cwd, sizeof cwd) < 0)
        return errno == ENOENT || errno == ENAMETOOLONG || fail_errno("cannot find the current directory");
    return cwd[0] != '/' || (plan->cwd = arena_string(cwd)) != NULL;
}

/* PATH:+ gives no letter. It shows the links that lead to the path, and a directory with nothing in it. */
static bool show_way(struct plan *plan, const struct unveil *unveil)
{
    struct resolved resolved;

    if (!path_resolve(plan->cwd, unveil->path, &resolved, &plan->paths.trail) || resolved.status.st_mode == 0)
        return unveil->optional || fail_errno("cannot unveil %s", unveil->path) || error_blame(unveil->source);
    if (!S_ISDIR(resolved.status.st_mode))
        return true;
    const struct waypoint directory = {arena_string(resolved.path), NULL};
    return directory.path != NULL && APPEND(plan->paths.trail.waypoints, directory);
}

/* The newest rule adds its letters to the others for its path, if there are any. One that hides stays as it is. */
static void join_newest(struct paths *paths)
{
    const struct path_rule *newest = &paths->rules.items[paths->rules.count - 1];
    bool has_joined = false;

    for (struct path_rule *rule = paths->rules.items; rule < newest; rule++) {
        if (strcmp(rule->path, newest->path) != 0)
            continue;
        if (rule->letters == 0)
            return;
        rule->letters |= newest->letters;
        has_joined = true;
    }
    paths->rules.count -= has_joined;
}

static bool add_unveil(struct plan *plan, const struct unveil *unveil)
{
    const struct path_rule rule = {
        .spelled = unveil->path, .source = unveil->source, .letters = unveil->letters, .is_users_choice = true};
    const size_t count = plan->paths.rules.count;

    if (unveil->adds && unveil->letters == 0)
        return show_way(plan, unveil);
    if (!paths_add(&plan->paths, plan->cwd, rule, unveil->optional))
        return false;
    if (unveil->adds && plan->paths.rules.count > count)
        join_newest(&plan->paths);
    return true;
}

/* Those that add come last, so that their place among the options does not matter. */
static bool add_user_rules(struct plan *plan)
{
    FOR_EACH (const struct unveil, unveil, plan->policy->unveils)
        if (!unveil->adds && !add_unveil(plan, unveil))
            return false;
    FOR_EACH (const struct unveil, unveil, plan->policy->unveils)
        if (unveil->adds && !add_unveil(plan, unveil))
            return false;
    return restrictions_add(plan);
}

static bool may_lack_x(const struct plan *plan)
{
    FOR_EACH (const struct path_rule, rule, plan->paths.rules)
        if (rule_hides(rule) || (rule->holds_code && rule->origin == ORIGIN_USER && !S_ISDIR(rule->type)))
            return true;
    return plan->policy->no_runtime || plan->command.ungranted.count > 0;
}

/* The trail is not extended: a look at a hidden path must not show its way. */
static struct verdict verdict_on(const struct plan *plan, const char *spelled)
{
    struct resolved resolved;

    if (!path_resolve(plan->cwd, spelled, &resolved, NULL) || resolved.nameless)
        return (struct verdict){.letters = ALL_LETTERS};
    return verdict_at(&plan->paths, resolved.path);
}

/* Said here, because a script that env would start never meets the kernel's check, and the kernel's error is vague. */
static bool check_command_may_run(struct plan *plan)
{
    if (plan->is_learning || !may_lack_x(plan))
        return true;
    FOR_EACH (const char *const, file, plan->command.executables) {
        const struct verdict verdict = verdict_on(plan, *file);
        if (verdict.letters == 0 && verdict.is_narrowed)
            return fail_as(STATUS_NOT_EXECUTABLE,
                           "%s: the command needs x on it to start, and the rule for %s hides it", *file,
                           verdict.rule->spelled);
        if (!(verdict.letters & LETTER_X))
            return fail_as(STATUS_NOT_EXECUTABLE, "%s: the veil does not give it x", *file);
    }
    FOR_EACH (const char *const, library, plan->libraries) {
        const struct verdict verdict = verdict_on(plan, *library);
        if (verdict.letters == 0 && verdict.is_narrowed &&
            !plan_warn(plan, "the command needs %s, and the rule for %s hides it", *library, verdict.rule->spelled))
            return false;
    }
    return true;
}

static capability_set useful_capabilities(const struct plan *plan)
{
    static const struct {
        promise_set promises;
        capability_set capabilities;
        bool needs_pledge; /* too strong to keep unless it was asked for by name */
    } uses[] = {
        {P(UNPLEDGED), CAPABILITY(FSETID) | CAPABILITY(NET_RAW) | CAPABILITY(IPC_LOCK), false},
        {P(CHOWN), CAPABILITY(CHOWN), false},
        {P(DPATH), CAPABILITY(MKNOD), true},
        {P(PROC), CAPABILITY(KILL), false},
        {P(PROC) | P(ID), CAPABILITY(SYS_NICE), false},
        {P(ID), CAPABILITY(SETUID) | CAPABILITY(SETGID), false},
        {P(ID), CAPABILITY(SYS_RESOURCE), true},
        {P(INET), CAPABILITY(NET_BIND_SERVICE), false},
        {P(IPC), CAPABILITY(IPC_OWNER), false},
        {P(SETTIME), CAPABILITY(SYS_TIME), true},
        {P(WROUTE) | P(PF), CAPABILITY(NET_ADMIN), true},
    };
    capability_set kept = CAPABILITY(DAC_OVERRIDE) | CAPABILITY(DAC_READ_SEARCH) | CAPABILITY(FOWNER);

    for (size_t i = 0; i < COUNT(uses); i++)
        if (plan_holds(plan, uses[i].promises) && (plan->is_pledged || plan->is_learning || !uses[i].needs_pledge))
            kept |= uses[i].capabilities;
    if (plan->limits_paths)
        kept &= ~CAPABILITY(MKNOD); /* a device file of one's own would open the whole disk */
    if (plan->network.limits_ip || plan->in_capmode)
        kept &= ~CAPABILITY(NET_RAW);
    if (plan->policy->limits.count > 0)
        kept &= ~CAPABILITY(SYS_RESOURCE);
    return kept;
}

/*
 * A user namespace would cost the command its capabilities: root's power over files, or a service's right to bind port
 * 80. The monitor can do without one.
 */
static void choose_namespaces(struct plan *plan)
{
    const struct policy *policy = plan->policy;
    const bool needs_user = !(plan->host.capabilities.effective & CAPABILITY(SYS_ADMIN));
    const bool is_free = !needs_user || plan->kept_capabilities == 0;
    const bool is_required = policy->view == VIEW_REQUIRE && plan->limits_paths && plan->host.uid != 0;
    const bool has_use = policy->has_veil || policy->private_directories.count > 0 ||
                         (plan->in_capmode ? policy->view == VIEW_REQUIRE : policy->restrictions.count > 0);

    plan->wanted.mount = policy->view != VIEW_OFF && has_use && (is_free || is_required);
    plan->wanted.network = policy->loopback && (is_free || plan->wanted.mount);
    plan->wanted.user = needs_user && (plan->wanted.mount || plan->wanted.network);
}

static bool check_host(struct plan *plan)
{
    if (!plan->host.has_seccomp && !plan_lose(plan, NULL, "this host has no seccomp filters (see sandbox-run --check)"))
        return false;
    return plan->host.landlock_abi > 0 || plan->is_learning ||
           plan_lose(plan, NULL, "this host has no Landlock, or has it turned off (see sandbox-run --check)");
}

static bool needs_handed_paths(const struct plan *plan)
{
    FOR_EACH (const struct handed_fd, handed, plan->handed)
        if (handed->is_terminal)
            return true;
    return plan_holds(plan, P(FATTR) | P(CHOWN));
}

static void read_policy(struct plan *plan, const struct policy *policy)
{
    plan->policy = policy;
    plan->promises = policy_promises(policy);
    plan->is_pledged = !plan_holds(plan, P(UNPLEDGED));
    plan->in_capmode = policy->capmode && !plan->host.in_capmode;
    plan->is_veiled = policy->has_veil || plan->in_capmode;
    plan->limits_paths = plan->is_veiled || policy->restrictions.count > 0;
    network_read_policy(plan);
    plan->is_learning = policy->learn_into != NULL;
    plan->tells_refusals = policy->verbose || policy->log != NULL;
    plan->kept_capabilities = useful_capabilities(plan) & plan->host.capabilities.permitted;
}

static bool find_command(struct plan *plan, char *const *words)
{
    for (size_t i = 0; i < plan->environment.count; i++)
        if (!APPEND(plan->users_environment, plan->environment.items[i]))
            return false;
    return command_find(&plan->command, words, &plan->environment);
}

bool plan_make(struct plan *plan, const struct policy *policy, char *const *words)
{
    *plan = (struct plan){0};
    if (!host_examine(&plan->host))
        return false;
    read_policy(plan, policy);
    if (!check_host(plan) || !find_cwd(plan) || !environment_build(policy, &plan->environment) ||
        !handed_list_build(policy, &plan->handed) || !add_user_rules(plan) || !directories_find(plan))
        return false;
    if (plan->limits_paths && needs_handed_paths(plan) && !handed_find_paths(&plan->handed))
        return false;
    if (!find_command(plan, words) || !grants_add(plan) || !paths_link(&plan->paths, plan->promises) ||
        !aliases_add(plan) || !ways_examine(plan) || !layout_plan(plan) || !directories_lose_narrowing(plan))
        return false;
    grants_give_handed(plan);
    choose_namespaces(plan);
    return check_command_may_run(plan) && shadows_warn(plan);
}

static bool lose_view(struct plan *plan, const char *refusal)
{
    const bool is_required =
        plan->policy->view == VIEW_REQUIRE && (plan->limits_paths || plan->policy->private_directories.count > 0);

    return plan->namespaces.mount || !is_required ||
           plan_lose(plan, see_check, "cannot make the view that --view require asks for: %s", refusal);
}

/* Yama lets a process read only its own descendants, unless it has a capability over them. */
static bool yama_restricts(const struct plan *plan)
{
    const bool is_capable = plan->namespaces.user || (plan->host.capabilities.permitted & CAPABILITY(SYS_PTRACE));

    return plan->host.yama_scope >= (is_capable ? 3 : 1);
}

static const char *why_no_monitor(const struct plan *plan)
{
    const struct host *host = &plan->host;

    if (!host->has_seccomp)
        return "there is no seccomp";
    if (!host->listener_is_free)
        return "an outer sandbox has the only one that there can be";
    if (!host->has_proc)
        return "/proc is not mounted";
    if (!host->can_read_memory)
        return "an outer filter refuses process_vm_readv";
    return yama_restricts(plan) && host->yama_scope > 1 ? "Yama's ptrace_scope forbids it" : NULL;
}

/* Without a monitor, most of its calls are simply denied. These options would then not do what they say. */
static bool lose_monitor(struct plan *plan, const char *obstacle)
{
    if (obstacle == NULL)
        return true;
    if (plan->is_learning)
        return fail("--learn needs a monitor, and %s", obstacle);
    if (plan->tells_refusals &&
        !plan_lose(plan, NULL, "%s needs a monitor, and %s", plan->policy->log != NULL ? "--log" : "-v", obstacle))
        return false;
    return plan->policy->directories.count == 0 || plan_lose(plan, NULL, "--dir needs a monitor, and %s", obstacle);
}

static bool lose_timeout(struct plan *plan)
{
    return plan->policy->timeout == 0 || plan->host.can_list_processes ||
           plan_lose(plan, NULL, "--timeout cannot find the command's children, because /proc cannot be read");
}

static const char *why_supervised(const struct plan *plan)
{
    if (plan->is_learning)
        return "--learn writes the profile when the command has ended";
    if (plan->policy->timeout > 0)
        return "--timeout must find the whole process tree";
    if (plan->tells_refusals && plan->has_monitor)
        return "-v and --log must have told all by the time that the launcher ends";
    if (plan->layers.shares_private)
        return "what the command leaves in its private directories must be removed";
    if (plan->has_monitor && yama_restricts(plan) && plan_holds(plan, P(PROC)))
        return "under Yama, only an ancestor can answer for the command's children";
    if (plan->has_monitor && plan->is_pledged && getpid() == 1)
        return "a violation could not end process 1";
    return NULL;
}

bool plan_settle(struct plan *plan, struct namespace_set granted, const char *refusal)
{
    plan->namespaces = granted;
    if (granted.user)
        plan->kept_capabilities = 0;
    const char *obstacle = why_no_monitor(plan);
    if (!layers_assign(plan, obstacle))
        return false;
    plan->has_monitor = gates_want_monitor(plan) && obstacle == NULL;
    plan->monitor_obstacle = gates_want_monitor(plan) ? obstacle : NULL;
    plan->supervision = why_supervised(plan);
    return network_settle(plan, refusal, obstacle) && lose_view(plan, refusal) && lose_monitor(plan, obstacle) &&
           lose_timeout(plan);
}
