/* The paths that are granted without being asked for: by the runtime, and by promises. */
#pragma once

#include "plan/plan.h"

struct grant {
    char path[32];
    letter_set letters;
    promise_set promises; /* any of these brings it; 0 for the runtime */
    bool holds_code;
};

extern const struct grant standing_grants[];
extern const size_t standing_grant_count;

bool grants_add(struct plan *plan);
/* Runs once the paths are linked, because a user's rule for the same file overrides this. */
void grants_give_handed(struct plan *plan);
