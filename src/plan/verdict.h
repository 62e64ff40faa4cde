/* What the policy gives at a path. Every layer must come to this answer; it depends on nothing but the rules. */
#pragma once

#include "plan/paths.h"

struct verdict {
    const struct path_rule *rule; /* the one that decides, or NULL */
    letter_set letters;
    letter_set waived; /* which of those need no promise */
    bool is_narrowed;  /* the user took letters away here, so what is missing is missing on purpose */
};

/* Takes a canonical path. */
struct verdict verdict_at(const struct paths *paths, const char *path);
/* The same, if the nearest rule were this one. */
struct verdict verdict_under(const struct paths *paths, const struct path_rule *rule, const char *path);
/* Whether a directory's listing leaves this path out, because the user hid it. */
bool verdict_unlists(const struct paths *paths, const char *path);
