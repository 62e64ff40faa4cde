/* One path call, with what the monitor has found out about it. */
#pragma once

#include "monitor/files/path_call.h"
#include "monitor/files/rights.h"

struct hearing {
    struct request *request;
    struct path_call call;
    struct rights rights[2];
    promise_set missing;
};
