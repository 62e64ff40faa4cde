/*
 * Renaming a parent, or replacing a link on the way, would leave a narrower rule's name free for something else. So
 * each that could be moved becomes a mount point.
 */
#pragma once

#include "plan/plan.h"

/* Adds a rule to pins for each directory above child that could be renamed. */
bool pins_add_parents(struct plan *plan, const char *child, struct paths *pins);
/* Fills plan->pinned_links, and adds their parents. */
bool pins_add_links(struct plan *plan, struct paths *pins);
