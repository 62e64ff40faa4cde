/* How the library's monitor gets its lines to the standard error of the process that they are about. */
#pragma once

#include "monitor/monitor.h"

/* Once the monitor has its root. Sets those who listen. */
void voice_start(struct monitor *monitor);
