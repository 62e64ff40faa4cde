/* The gates for calls on sockets. */
#pragma once

#include "plan/gates/gate.h"

void set_socket_gates(const struct setter *setter);
/* For calls that lack their promise. Runs once all gates are set. */
void set_socket_appeals(const struct setter *setter);
