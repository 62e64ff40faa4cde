/* The reader of the monitor's events that prints them, and writes the log. */
#pragma once

#include "monitor/monitor.h"

/* In the launcher, once the command's descriptors are arranged. */
bool report_prepare(struct plan *plan);
/* In the monitor. */
void report_start(struct monitor *monitor);
