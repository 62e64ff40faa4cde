/* Planning for sockets. */
#pragma once

#include "plan/plan.h"

void network_read_policy(struct plan *plan);
/* Runs once it is known why a namespace was refused, and why there can be no monitor (or NULL). */
bool network_settle(struct plan *plan, const char *refusal, const char *obstacle);
/* Whether only the ports that rules name are open. Name rules alone leave all of a private network open. */
bool network_has_port_rules(const struct plan *plan);
/* Whether the policy could refuse an address to a socket of this family. */
bool network_limits_family(const struct plan *plan, int family);
