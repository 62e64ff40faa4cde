/* Reading the command line. */
#pragma once

#include "cli/options.h"

/* words leaves out the program's name, and ends with NULL. */
bool arguments_read(struct invocation *invocation, char *const *words);
