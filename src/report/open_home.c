#include "report/open_home.h"

#include "base/text.h"
#include "plan/verdict.h"
#include "report/places.h"

#include <stdlib.h>
#include <string.h>

static bool takes_home_for_checkout(const struct plan *plan)
{
    const char *spelled = getenv("HOME");
    const struct path_rule *rule = plan->cwd == NULL ? NULL : paths_nearest(&plan->paths, plan->cwd);
    struct resolved home;

    return rule != NULL && rule->source != NULL && starts_with(rule->source, BUILT_IN_PLACE) &&
           strcmp(rule->path, plan->cwd) == 0 && spelled != NULL && path_resolve(plan->cwd, spelled, &home, NULL) &&
           path_within(home.path, plan->cwd);
}

bool open_home_warn(struct plan *plan)
{
    if (!takes_home_for_checkout(plan))
        return true;
    if (!places_start())
        return false;
    FOR_EACH (const char *const, secret, *places_secrets())
        if (path_within(*secret, plan->cwd) && (verdict_at(&plan->paths, *secret).letters & LETTER_R))
            return plan_warn(plan, "the profile opens the current directory, and with it %s; run this in the checkout",
                             *secret);
    return true;
}
