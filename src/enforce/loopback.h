/* The one interface of a private network. */
#pragma once

#include "plan/network_plan.h"

bool loopback_bring_up(void);
/* Readies a private network for name rules. */
bool loopback_prepare_names(struct doors *doors);
/* Opens a socket for the monitor, on a port that the kernel chooses. Sets errno and records no error. */
int loopback_open_door(int type, bool is_ipv6);
