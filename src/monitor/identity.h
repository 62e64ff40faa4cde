/* Keeping the monitor's privilege down to its caller's. These act on the calling thread and those it starts. */
#pragma once

#include "monitor/request.h"

#include <sys/resource.h>

bool identity_start(struct monitor *monitor);
bool identity_follow(struct request *request);
/* Sets one of the caller's limits, once its ids are followed. */
bool identity_set_limit(const struct request *request, limit_resource resource, const struct rlimit *limit);
/* Goes without a capability, or has it as far as the caller does, until this is called again. */
bool identity_lend(const struct request *request, capability_set capability, bool is_lent);
