#include "learn/fence.h"

#include "enforce/ruleset.h"
#include "monitor/tell.h"
#include "report/log.h"

#include <errno.h>
#include <stdio.h>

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

bool fence_refuses(struct request *request, const struct path_call *call)
{
    const letter_set needed = path_call_needs(call) | (path_call_opens_with(call, O_TRUNC) ? LETTER_W : 0U);

    for (size_t i = 0; i < call->target_count && (needed & CHANGING_LETTERS); i++) {
        const struct location *location = &call->locations[i];
        if (location->object < 0 ||
            !(log_is(&location->status) || (call->action == ACTION_RENAME && log_lies_in(location->path) &&
                                            (i == 0 || (call->operands[0] & RENAME_EXCHANGE)))))
            continue;
        const struct place place = {.path = location->path,
                                    .mode = location->status.st_mode,
                                    .barrier = BARRIER_PURPOSE,
                                    .needed = needed & WRITTEN_LETTERS};
        tell(caller_of(request), (struct event){.kind = EVENT_PATH, .place = &place});
        request_reply(request, -EACCES);
        return true;
    }
    return false;
}
