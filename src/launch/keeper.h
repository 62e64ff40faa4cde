/*
 * The keeper: a thread of the monitor that watches the names of the kept rules, and has their mounts renewed. It alone
 * holds on to the privilege that mounting takes, and it answers no call.
 */
#pragma once

#include "enforce/namespaces.h"

/* Whether it keeps a narrower rule, and not only files that are granted. */
bool keeper_guards(const struct plan *plan);
/* command is the process to end if a narrower rule cannot be kept. */
void keeper_start(const struct plan *plan, const struct namespaces *namespaces, pid_t command);
/* Returns once the view shows what the monitor has just changed. */
void keeper_catch_up(void);
