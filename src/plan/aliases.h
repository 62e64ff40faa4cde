/* A bind mount gives a directory a second name, and Landlock's rules hold under both. So must a narrower rule. */
#pragma once

#include "plan/plan.h"

/* Runs once the paths are linked, and links them again if it adds any. */
bool aliases_add(struct plan *plan);
