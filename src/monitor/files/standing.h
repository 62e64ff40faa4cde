/* What the policy gives at a place that a lookup found. */
#pragma once

#include "monitor/files/lookup.h"

struct standing {
    letter_set letters, waived;
    bool is_visible;   /* stat may see it */
    bool is_by_name;   /* a file that is remembered by name */
    bool is_immovable; /* a mount point of the view, which the monitor's own namespace would let it move */
};

struct standing standing_of(const struct request *request, const struct target *target,
                            const struct location *location);
/* 0 if the letters are there, and otherwise the negated errno. */
int standing_allows(const struct standing *standing, letter_set needed);

/* Whether Landlock would keep the caller from this file in /proc, as it does not keep the monitor. */
bool is_private_to_another_process(struct request *request, struct location *location);
