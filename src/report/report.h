/* Telling the user of the monitor's events. */
#pragma once

#include "monitor/monitor.h"

/* Runs in the monitor, before it answers a call. */
void report_start(struct monitor *monitor);
