/* Who listens on a loopback port, inside a private network or outside it. Only for telling: no verdict rests on it. */
#pragma once

#include "policy/endpoint.h"

#include <sys/types.h>

/* In the monitor's own network. type is SOCK_STREAM or SOCK_DGRAM. */
bool listener_is_outside(const struct endpoint *endpoint, int type);
/* In that of a thread. */
bool listener_is_beside(pid_t tid, const struct endpoint *endpoint, int type);
