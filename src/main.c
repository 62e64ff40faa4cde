#include "base/text.h"
#include "cli/arguments.h"
#include "cli/check.h"
#include "cli/explain.h"
#include "cli/help.h"
#include "enforce/affinity.h"
#include "enforce/descriptors.h"
#include "enforce/exec.h"
#include "enforce/landlock.h"
#include "enforce/privilege.h"
#include "enforce/rlimits.h"
#include "enforce/seccomp.h"
#include "learn/learn.h"

#include <stdio.h>
#include <stdlib.h>

static struct plan plan;
static struct namespaces namespaces;
static struct limits limits;
static struct monitor monitor;

static bool settle(void)
{
    affinity_hold(&plan.host);
    return namespaces_make(&namespaces, &plan) && plan_settle(&plan, namespaces.granted, namespaces.refusal);
}

static bool accept_losses(void)
{
    FOR_EACH (const struct loss, loss, plan.losses) {
        if (!plan.policy->best_effort)
            return fail_with_cure(loss->cure, "%s", loss->cause);
        if (!plan.policy->quiet)
            say("warning: %s", loss->cause);
    }
    return true;
}

/* Each step needs something that a later one takes away. */
static bool become_command(void)
{
    struct exec exec;

    return affinity_release() && namespaces_enter(&namespaces) &&        /* needs capabilities */
           exec_prepare(&exec, &plan) &&                                 /* opens the command inside the view */
           privilege_drop(&plan) &&                                      /* sets no_new_privs for the next two */
           landlock_enforce(&plan) &&                                    /* opens each rule's path */
           seccomp_install(&plan, &monitor.values, &monitor.listener) && /* from here on, only calls with the ticket */
           limits_apply(&limits, &monitor.values) && exec_command(&exec, &monitor.values);
}

/* Returns only if it failed. */
static bool launch(const struct invocation *invocation)
{
    monitor = (struct monitor){.plan = &plan, .namespaces = &namespaces, .become_command = become_command};
    return plan_make(&plan, &invocation->policy, invocation->command) && limits_prepare(&limits, plan.policy) &&
           descriptors_arrange(&plan) && settle() && accept_losses() && seccomp_draw_values(&plan, &monitor.values) &&
           (!plan.is_learning || (monitor.observer = learn_start(&plan)) != NULL) && monitor_launch(&monitor);
}

static bool print(const struct invocation *invocation)
{
    if (invocation->task == TASK_HELP)
        print_help();
    else if (invocation->task == TASK_VERSION)
        print_version();
    else if (invocation->task == TASK_CHECK)
        return check_host_features(invocation->wants_json);
    else if (!plan_make(&plan, &invocation->policy, invocation->command) || !settle())
        return false;
    else
        (invocation->wants_json ? explain_as_json : explain_as_text)(&plan, &namespaces);
    return true;
}

/* The filter may be in place by now, with no promise that allows a plain write. */
static void complain(const char *text)
{
    char line[LINE_MAX_LENGTH];

    if (text != NULL)
        (void)seccomp_write(&monitor.values, STDERR_FILENO, line, format_line(line, text));
}

int main(int argc, char **argv)
{
    struct invocation invocation;

    if (descriptors_reserve_standard() && arguments_read(&invocation, argv + (argc > 0)) &&
        (invocation.task == TASK_RUN ? launch(&invocation) : print(&invocation)) &&
        ((fflush(stdout) == 0 && !ferror(stdout)) || fail_errno("cannot write to standard output")))
        return EXIT_SUCCESS;
    complain(last_error()->cause);
    complain(last_error()->cure);
    _exit((int)last_error()->status);
}
