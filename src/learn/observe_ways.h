/* Noting what a lookup passes, which a view must hold too: links, and directories that it leaves by "..". */
#pragma once

#include "learn/record.h"
#include "monitor/files/location.h"

void observe_way(struct record *record, struct request *request, const struct target *target);
void observe_link(struct record *record, const char *path);
/* Records a path of the host's by its spelling, with the way there. */
void observe_spelled(struct record *record, const char *path, letter_set letters);
