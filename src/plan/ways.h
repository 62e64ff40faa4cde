/*
 * No run may change where its own rules lead. A link in place of a rule's path would turn the next run's rule towards
 * anything, and a parent that is renamed would leave a narrower rule's name free for something else.
 */
#pragma once

#include "plan/plan.h"

/* Keeps only the ways that the command could change, and warns of a link there that leads out. */
bool ways_examine(struct plan *plan);

/* Whether a canonical path may be removed, or renamed to another. */
bool ways_allow_removing(const struct paths *paths, const char *path);
bool ways_allow_moving(const struct paths *paths, const char *path);
/* Whether a link or a rename may put something of this type there. */
bool ways_allow_placing(const struct paths *paths, const char *path, mode_t type);
/* What another run of this policy would give a file that was moved there. */
letter_set ways_letters_next_time(const struct paths *paths, const char *path);
