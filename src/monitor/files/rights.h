/* What the caller may do at a place that a lookup found: the verdict, with what only shows while the command runs. */
#pragma once

#include "monitor/files/location.h"

struct rights {
    const struct path_rule *rule; /* the one that decides, or NULL */
    letter_set letters, waived;
    letter_set kernel;    /* those that Landlock gives there */
    bool is_visible;      /* stat may see it */
    bool is_narrowed;     /* the user took letters away */
    bool is_by_name;      /* the very name of such a rule */
    bool is_shared_entry; /* it lies directly in a private directory that is the host's */
    bool is_strangers;    /* it is or lies below another's entry there */
};

struct rights rights_at(const struct request *request, const struct target *target, const struct location *location);
/* 0 if the letters are there, and otherwise the negated errno. */
int rights_allow(const struct plan *plan, const struct rights *rights, letter_set needed);
/* Whether the entry must stay where it is, whatever its letters. */
bool rights_pin_entry(const struct plan *plan, const struct rights *rights, const struct location *location);
