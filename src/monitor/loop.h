/* The notification loop. */
#pragma once

#include "monitor/monitor.h"

/* Returns when the last process behind the filter is gone. */
void loop_serve(struct monitor *monitor);
/* Waits until what the command sent last has reached the system log and the named hosts. */
void loop_deliver_last(void);
