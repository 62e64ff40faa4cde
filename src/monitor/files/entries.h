/* Making, removing and renaming a directory's entries for the caller. */
#pragma once

#include "monitor/files/path_call.h"
#include "monitor/files/rights.h"

long change_entry_for_caller(struct request *request, struct path_call *call, const struct rights *rights);
/* Brings what the monitor remembers, and the view, up to date with an entry that it has made or removed. */
void entries_changed(const struct request *request, const struct rights *rights, const struct location *location,
                     bool is_there);
