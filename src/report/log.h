/* --log: one line of JSON for each event. docs/log.md gives the shape. */
#pragma once

#include "report/advice.h"

void log_start(int fd);
/* Whether this is the log, or a directory above it. A device is nobody's to keep. */
bool log_is(const struct stat *status);
bool log_lies_in(const char *directory);
/* Whether there is a log, with room for such an entry. If it has none, the event is counted as dropped. */
bool log_admits(enum heading heading);
void log_event(const struct event *event, const char *program, const struct advice *advice);
void log_count_repeat(void);
/* Writes the counts, if they have changed. Gives the errno of the first write that failed since the last call, or 0. */
int log_settle(void);
