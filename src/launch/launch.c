#include "launch/launch.h"

#include "base/text.h"
#include "enforce/affinity.h"
#include "enforce/descriptors.h"
#include "enforce/exec.h"
#include "enforce/landlock.h"
#include "enforce/privilege.h"
#include "enforce/rlimits.h"
#include "enforce/scratch.h"
#include "enforce/seccomp.h"
#include "launch/beside.h"
#include "launch/supervisor.h"
#include "learn/fence.h"
#include "learn/learn.h"
#include "plan/planner.h"
#include "report/log_file.h"
#include "report/open_home.h"
#include "report/report.h"

static struct stage stage;
static struct limits limits;

bool launch_settle(struct plan *plan, struct namespaces *namespaces)
{
    affinity_hold(&plan->host);
    return namespaces_make(namespaces, plan) && plan_settle(plan, namespaces->granted, namespaces->refusal) &&
           open_home_warn(plan);
}

static bool accept_losses(void)
{
    FOR_EACH (const struct loss, loss, stage.plan.losses) {
        if (!stage.plan.policy->best_effort)
            return fail_with_cure(loss->cure, "%s", loss->cause);
        if (!stage.plan.policy->quiet)
            say("warning: %s", loss->cause);
    }
    for (size_t i = 0; i < stage.plan.warnings.count && !stage.plan.policy->quiet; i++)
        say("warning: %s", stage.plan.warnings.items[i]);
    return true;
}

/* Each step needs something that a later one takes away. */
static bool become_command(void)
{
    struct exec exec;

    stage.is_confining = true;
    return affinity_release() && namespaces_enter(&stage.namespaces) && /* needs capabilities */
           exec_prepare(&exec, &stage.plan) &&                          /* opens the command inside the view */
           privilege_drop(&stage.plan) &&                               /* sets no_new_privs for the next two */
           (stage.plan.is_learning ? fence_enforce : landlock_enforce)(&stage.plan) && /* opens each rule's path */
           seccomp_install(&stage.plan, &stage.monitor.values,
                           &stage.monitor.listener) && /* from here on, only calls with the ticket */
           limits_apply(&limits, &stage.monitor.values) &&
           exec_command(&exec, &stage.monitor.values);
}

static bool start_processes(void)
{
    sigset_t all;

    stage.monitor.values.self = (uint32_t)getpid();
    if (!stage.plan.has_monitor && stage.plan.supervision == NULL)
        return become_command();
    sigfillset(&all);
    if (sigprocmask(SIG_SETMASK, &all, &stage.inherited_mask) != 0)
        return fail_errno("cannot start the monitor");
    return stage.plan.supervision != NULL ? supervisor_launch(&stage) : beside_launch(&stage);
}

/* Once there is a monitor, clearing up is its job: this process may by then be confined. */
static bool start_with_scratch(void)
{
    if (scratch_make(&stage.plan) && start_processes())
        return true;
    if (!stage.is_confining)
        stage_clear(&stage);
    return false;
}

/* A mount can hide the log only if it is there, and only a plan can tell whether it is safe to make. */
static bool make_plan(struct plan *plan, const struct policy *policy, char *const *command)
{
    bool is_new = false;

    if (policy->learn_into != NULL)
        return learn_plan(policy, command, plan) && (policy->log == NULL || log_file_make(plan, &is_new));
    return plan_make(plan, policy, command) && (policy->log == NULL || log_file_make(plan, &is_new)) &&
           (!is_new || plan_make(plan, policy, command));
}

bool launch(const struct policy *policy, char *const *command)
{
    struct plan *plan = &stage.plan;

    stage.become_command = become_command;
    stage.monitor = (struct monitor){.plan = plan, .listener = -1, .command = -1, .root = -1};
    return make_plan(plan, policy, command) && limits_prepare(&limits, policy) && descriptors_arrange(plan) &&
           report_prepare(plan) && launch_settle(plan, &stage.namespaces) && accept_losses() &&
           seccomp_draw_values(plan, &stage.monitor.values) &&
           (!plan->is_learning || (stage.monitor.observer = learn_start(plan)) != NULL) && start_with_scratch();
}

void launch_complain(const char *text)
{
    char line[LINE_MAX_LENGTH];

    if (text != NULL)
        (void)seccomp_write(&stage.monitor.values, STDERR_FILENO, line, format_line(line, text));
}
