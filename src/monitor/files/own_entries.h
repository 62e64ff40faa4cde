/*
 * Where a private directory cannot be a mount, it is the host's own. The monitor then makes each entry for the command
 * and remembers it, and all the others are strangers'. Each function takes the canonical path of an entry.
 */
#pragma once

#include "monitor/request.h"

enum entry_owner {
    ENTRY_FREE,
    ENTRY_OWN,
    ENTRY_STRANGERS
};

enum entry_owner own_entries_owner(const struct monitor *monitor, const char *path);
/* After the monitor has made, replaced or removed it. */
void own_entries_note(const struct monitor *monitor, const char *path, bool is_there);
/* After it has opened ptmx. */
void own_entries_note_terminal(const struct monitor *monitor, int master);
void own_entries_remove(void);
