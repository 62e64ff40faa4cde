/* What a run needed and the policy beside it lacks. */
#pragma once

#include "learn/fold.h"

struct lacks {
    promise_set promises;
    learnt_rules rules;
    LIST(struct directory_grant) directories;
    host_rules hosts;
    endpoint_rules connects, binds;
    bool needs_host_network;
};

/* Changes the record, and adds a warning to it for each wide grant. */
bool lacks_find(struct record *record, struct lacks *lacks);
