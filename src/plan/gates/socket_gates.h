/* The gates for calls on sockets. */
#pragma once

#include "plan/gates/gate.h"

void set_socket_gates(const struct setter *setter);
