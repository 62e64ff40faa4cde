/* Giving the calling process a monitor, and the filter that leads there. */
#pragma once

#include "policy/library_call.h"

#include <stdbool.h>

bool start_monitor(unsigned prospects);
/* For a process that has one, which does not hear enough. */
bool start_hearing(enum hearing_level hearing, unsigned prospects);
/* A signal can interrupt a call on its way to the monitor, so this tries again. */
long heard_prctl(int option, long first, const void *second, uintptr_t third);
/* The monitor's reply, or -1. */
long library_call(enum library_operation operation, const void *first, uintptr_t second);
