/* Telling a repeated event from a new one, in a fixed amount of memory. */
#pragma once

#include "monitor/event.h"

/* Whichever process it came from. Once the table is full, every event that is not in it counts as new. */
bool seen_before(const struct event *event);
