/* The options that would allow what was refused, as words for a shell. */
#pragma once

#include "monitor/event.h"
#include "plan/plan.h"

struct cure {
    char text[2 * MESSAGE_MAX]; /* empty if there is none, or if it would not fit */
};

void cure_add_promises(struct cure *cure, const struct policy *policy, promise_set promises);
/* adds puts a + after the letters. */
void cure_add_unveil(struct cure *cure, const char *path, letter_set letters, bool adds);
void cure_add_directory(struct cure *cure, const struct directory_grant *grant, letter_set letters);
void cure_add_traffic(struct cure *cure, const struct policy *policy, const struct traffic *traffic);
void cure_add_lookup(struct cure *cure, const char *name);
