/* Python's virtual environments, which borrow an interpreter and its standard library from elsewhere. */
#pragma once

#include "plan/plan.h"

/* Warns if this is the bin directory of one that is visible, and whose interpreter is not. */
bool virtual_env_warn(struct plan *plan, const char *directory);
/* The same for the one that the command, or its #! line, names. */
bool virtual_env_warn_for_command(struct plan *plan);
