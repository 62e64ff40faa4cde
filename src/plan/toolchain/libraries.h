/* Finding a program's libraries as its loader will. */
#pragma once

#include "base/path.h"
#include "plan/command.h"

/* Lists the libraries that the program needs, and theirs, as the loader will spell them. */
bool libraries_find(const struct command *command, const char *cwd, const string_list *environment, struct trail *trail,
                    string_list *found);
