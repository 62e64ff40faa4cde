#include "learn/fence.h"

#include "enforce/ruleset.h"

/* Any Landlock domain stops the tracing. This one gives all that it handles, everywhere. */
static bool enter_open_domain(int abi)
{
    const struct ruleset_attributes handled = {.files = abi >= ABI_REFER ? RIGHT_REFER : RIGHT_MAKE_BLOCK};
    SCOPED int ruleset = (int)syscall(SYS_landlock_create_ruleset, &handled, sizeof handled, 0);
    SCOPED int root = open("/", O_PATH | O_CLOEXEC);
    const struct beneath_rule rule = {handled.files, root};

    return (ruleset >= 0 && root >= 0 && syscall(SYS_landlock_add_rule, ruleset, RULE_BENEATH, &rule, 0) == 0 &&
            syscall(SYS_landlock_restrict_self, ruleset, 0) == 0) ||
           fail_errno("cannot enforce Landlock");
}

bool fence_enforce(const struct plan *plan)
{
    return plan->host.landlock_abi == 0 || enter_open_domain(plan->host.landlock_abi);
}
