/* Keeping the monitor's privilege down to its caller's. Both act on the calling thread and those it starts. */
#pragma once

#include "monitor/request.h"

bool identity_start(struct monitor *monitor);
bool identity_follow(struct request *request);
