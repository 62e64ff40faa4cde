/* Adding to a profile that an editor, or another run, may have changed since the launch. */
#pragma once

#include "learn/lacks.h"

/*
 * Locks the file of that name, and reads it. Where it is gone, the text stays as it was. The lock lasts until the
 * descriptor is closed, which may be -1.
 */
bool merge_lock_and_read(int directory, const char *name, int *locked, const char **text);
/* Fits the learnt rules to those that the text has gained, so that none repeats or narrows another. */
bool merge_rules(const struct record *record, const char *text, learnt_rules *rules);
