#include "plan/plan.h"

#include <stdarg.h>
#include <stdio.h>

const char see_check[] = "run \"sandbox-run --check\" to see how to allow them";

bool plan_holds(const struct plan *plan, promise_set any_of)
{
    return plan->promises & any_of;
}

bool plan_cwd_is_within(const struct plan *plan, const char *path)
{
    return plan->cwd != NULL && path_within(plan->cwd, path);
}

bool plan_resolves_names(const struct plan *plan)
{
    return plan->is_pledged && plan_holds(plan, P(DNS));
}

bool plan_could_alter(const struct plan *plan, const struct handed_fd *handed)
{
    return handed->path != NULL && plan_holds(plan, P(FATTR) | P(CHOWN)) &&
           (!handed->is_plain_device || handed->owner == plan->host.uid || plan->kept_capabilities != 0);
}

bool plan_lose(struct plan *plan, const char *cure, const char *format, ...)
{
    char text[MESSAGE_MAX];
    va_list arguments;

    va_start(arguments, format);
    (void)vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    const struct loss loss = {arena_string(text), cure};
    return loss.cause != NULL && APPEND(plan->losses, loss);
}

bool plan_is_handed(const struct plan *plan, mode_t type)
{
    FOR_EACH (const struct handed_fd, handed, plan->handed)
        if (handed->type == type && (type != S_IFSOCK || handed->is_unix_socket))
            return true;
    return false;
}

bool plan_warn(struct plan *plan, const char *format, ...)
{
    char text[MESSAGE_MAX];
    va_list arguments;

    va_start(arguments, format);
    (void)vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    if (string_list_has(&plan->warnings, text))
        return true;
    const char *warning = arena_string(text);
    return warning != NULL && APPEND(plan->warnings, warning);
}

const struct capability *plan_nearest_capability(const struct plan *plan, const char *path)
{
    const struct capability *nearest = NULL;

    FOR_EACH (const struct capability, capability, plan->capabilities)
        if (path_within(path, capability->path) && (nearest == NULL || path_below(capability->path, nearest->path)))
            nearest = capability;
    return nearest;
}
