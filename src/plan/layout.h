/* Which mounts make up the view. */
#pragma once

#include "plan/plan.h"

bool layout_plan(struct plan *plan);

/* The rule itself or the nearest above it that is a mount, or NULL. */
const struct path_rule *layout_nearest_mount(const struct path_rule *rule);
/* Whether the view itself must make this path, because no mount from the host brings it. */
bool layout_must_create(const struct path_rule *nearest);
