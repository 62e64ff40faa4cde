/* Opening a file for the caller. */
#pragma once

#include "monitor/path_call.h"
#include "monitor/standing.h"

long open_for_caller(struct request *request, const struct path_call *call, const struct standing *standing);
