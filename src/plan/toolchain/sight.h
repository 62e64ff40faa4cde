/* What the command will find at a path. Good enough for warnings; nothing is enforced by it. */
#pragma once

#include "plan/plan.h"

/* The letters where the path leads, or none if a link on the way is hidden. st_mode is 0 if it does not exist. */
letter_set sight_letters(const struct plan *plan, const char *path, struct resolved *real);
