#include "cli/arguments.h"
#include "cli/check.h"
#include "cli/explain.h"
#include "cli/help.h"
#include "cli/profiles/profile.h"
#include "enforce/descriptors.h"
#include "launch/launch.h"
#include "plan/planner.h"

#include <stdio.h>
#include <stdlib.h>

static bool print(const struct invocation *invocation)
{
    static struct plan plan;
    static struct namespaces namespaces;

    if (invocation->task == TASK_HELP)
        print_help();
    else if (invocation->task == TASK_VERSION)
        print_version();
    else if (invocation->task == TASK_LIST_PROFILES)
        return print_profiles();
    else if (invocation->task == TASK_PRINT_PROFILE)
        return profile_print(invocation->profile_to_print);
    else if (invocation->task == TASK_CHECK)
        return check_host_features(invocation->wants_json);
    else if (!plan_make(&plan, &invocation->policy, invocation->command) || !launch_settle(&plan, &namespaces))
        return false;
    else
        (invocation->wants_json ? explain_as_json : explain_as_text)(&plan, &namespaces);
    return true;
}

int main(int argc, char **argv)
{
    struct invocation invocation;

    if (descriptors_reserve_standard() && arguments_read(&invocation, argv + (argc > 0)) &&
        (invocation.task == TASK_RUN ? launch(&invocation.policy, invocation.command) : print(&invocation)) &&
        ((fflush(stdout) == 0 && !ferror(stdout)) || fail_errno("cannot write to standard output")))
        return EXIT_SUCCESS;
    launch_complain(last_error()->cause);
    launch_complain(last_error()->cure);
    _exit((int)last_error()->status);
}
