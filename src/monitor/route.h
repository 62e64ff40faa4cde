/* From a call to the code that answers it under request->plan. */
#pragma once

#include "monitor/request.h"

long route(struct request *request);
