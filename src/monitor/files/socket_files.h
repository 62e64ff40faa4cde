/* The files of unix sockets, which the path rules govern. */
#pragma once

#include "monitor/request.h"

/* Gives an O_PATH descriptor for a socket that the caller may connect to, or a negated errno. */
int socket_file_find(struct request *request, const char *path, char canonical[static PATH_MAX]);
/* Binds our copy of the caller's socket, or gives ANSWER_CONTINUE where Landlock judges it. For the loop's thread. */
long socket_file_bind(struct request *request, int socket, const char *path);
