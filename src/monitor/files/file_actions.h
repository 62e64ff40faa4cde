/* Making a path call for the caller, other than open and those that change entries. */
#pragma once

#include "monitor/files/path_call.h"
#include "monitor/files/rights.h"

long perform_for_caller(struct request *request, struct path_call *call, const struct rights *rights);
