/*
 * The rules that -v proposes. Each waits a moment before it is printed, so that the files of one directory can fold
 * into one line. Taken together they are a valid policy: none narrows another, or names a path twice without a +.
 */
#pragma once

#include "report/lines.h"

/* Takes a refused path whose cure is the advice's wish, a way, or both. */
void folding_add(const struct plan *plan, const struct place *place, const struct who *who, const struct wish *wish);
/* Prints those that wait. request may be NULL. */
void folding_flush(const struct plan *plan, struct request *request);
/* Says how many more paths each line has come to stand for since it was printed. */
void folding_settle(void);
