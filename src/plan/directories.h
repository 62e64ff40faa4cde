/* The directories that become capabilities: those of --dir, and those that are inherited. */
#pragma once

#include "plan/plan.h"

bool directories_find(struct plan *plan);
/* A capability has the same letters throughout, so each narrower rule beneath one is a loss. */
bool directories_lose_narrowing(struct plan *plan);
