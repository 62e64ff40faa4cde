/* Making a path call for the caller, other than open. */
#pragma once

#include "monitor/files/path_call.h"
#include "monitor/files/standing.h"

long perform_for_caller(struct request *request, struct path_call *call, const struct standing *standing);
