/* Opening a file for the caller. */
#pragma once

#include "monitor/files/path_call.h"
#include "monitor/files/rights.h"

long open_for_caller(struct request *request, const struct path_call *call, const struct rights *rights);
