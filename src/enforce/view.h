/* The view: a tree of mounts that holds only what is unveiled. */
#pragma once

#include "plan/plan.h"

/* Runs in a new mount namespace. Gives the view's root, and the current directory in it. */
bool view_build(const struct plan *plan, int *root, int *cwd);
