/* Where --log and --learn write. An earlier run, or a checkout, may have left links there. */
#pragma once

#include "plan/plan.h"

/* Whether it is the like of /dev/stdout or /dev/fd/3, whose links are the system's. */
bool output_is_stream(const char *spelled);
/* Resolves all but the last component. trail may be NULL. False after fail(). */
bool output_find(const char *spelled, char path[static PATH_MAX], struct trail *trail);
/* Refuses a way that leaves the command's own directories through a link that it could have made. */
bool output_check_way(const struct plan *plan, const char *spelled);

/* Hides the log from the command, as --hide would, by a restriction with this source. */
extern const char output_log_source[];
bool outputs_guard_log(struct policy *policy);
