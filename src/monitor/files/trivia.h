/* Paths that say little about what a program needs. */
#pragma once

#include "monitor/files/path_call.h"

/* Whether the text stands somewhere in the caller's command line. */
bool caller_was_given(const struct request *request, const char *text);
/* Common libraries read these as they start, and do as well without. It is different if the user named one. */
bool call_is_trivia(const struct request *request, const struct path_call *call);
/* The same for a located call: libc looks at the root, and a shell at its directories, only to see if they changed. */
bool look_is_trivia(const struct request *request, const struct path_call *call);
/* The same for a socket's path: libc tries nscd before every lookup. */
bool socket_is_trivia(const struct request *request, const char *path);
/* Whether a name holds what mkstemp or a process id would put there. */
bool name_looks_random(const char *name);
/* Whether the next run would make a file of another name in place of this one. */
bool name_is_one_off(struct request *request, const char *name, bool is_exclusive);
/* The same for the call that makes it. */
bool call_makes_one_off(struct request *request, const struct path_call *call, const char *name);
/* The six letters that mkstemp draws can look like a word, but its flags and mode tell. */
bool call_is_like_mkstemp(const struct path_call *call);
