/* Replacing inherited descriptors that would lead round the view's mounts by ones that do not. */
#pragma once

#include "plan/plan.h"

/* Runs in the view's mount namespace. If a device cannot be reopened, the plan leaves attributes to the monitor. */
bool reopen_handed(struct plan *plan, int root);
