/* Path calls that lack a promise, and are still no violation. */
#pragma once

#include "monitor/files/path_call.h"
#include "monitor/files/rights.h"

/* Whether grants that need no promise cover the call. */
bool call_is_waived(const struct path_call *call, const struct rights *rights, promise_set missing);
/* Whether it is one of the reads that libc and runtimes try, and can do without. */
bool call_is_probe(const struct plan *plan, const struct path_call *call);

enum owner_change {
    OWNER_UNCHANGED,
    OWNER_TO_CALLER,
    OWNER_TO_OTHER
};
enum owner_change owner_change(struct request *request, const struct path_call *call);
