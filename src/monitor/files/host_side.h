/* Files as the host has them. A name that a rule follows may lead to another file there than in the view. */
#pragma once

#include "plan/plan.h"

/* catch_up makes the view show what the host has. */
bool host_side_start(const struct plan *plan, void (*catch_up)(void));
/* Takes a canonical path. */
int host_side_open_directory(const struct plan *plan, const char *path);
void host_side_changed(void);
