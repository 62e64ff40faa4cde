/* Giving the calling process a monitor, and the filter that leads there. */
#pragma once

#include "policy/library_call.h"

#include <stdbool.h>

bool start_monitor(unsigned prospects);
/* For a process that has one, which does not hear enough. */
bool start_hearing(enum hearing_level hearing, unsigned prospects);
/* The monitor's reply, or -1. */
long library_call(enum library_operation operation, const void *first, uintptr_t second);
