/* The gates for calls on processes. */
#pragma once

#include "plan/gates/gate.h"

void set_process_gates(const struct setter *setter);
