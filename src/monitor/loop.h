/* The notification loop. */
#pragma once

#include "monitor/monitor.h"

/* Returns when the last process behind the filter is gone. */
void loop_serve(struct monitor *monitor);
