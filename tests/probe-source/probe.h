#pragma once

extern char buffer[4096], flipping[256];

/* Like a system call: -1 and errno for a failure. */
typedef long step_function(const long *arguments);

/* NULL if the name is none of the special steps. */
step_function *find_step(const char *name);

/* The whole command line. */
extern char **probe_words;
