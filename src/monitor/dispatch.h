/* From a call's topic to the code that answers it. */
#pragma once

#include "monitor/request.h"

long dispatch(struct request *request);
