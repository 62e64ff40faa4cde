/* The monitor's last descriptors, which the command's sockets may not use up: every other call needs a few. */
#pragma once

#include "monitor/request.h"

/* Takes a new descriptor that would stay open, or a negated errno. One of the last is closed, and becomes -EMFILE. */
int reserve_spare(int fd);
/* Gives the answer back. If it says that the monitor has no descriptor left, that is told, once. */
long reserve_tell(struct request *request, long answer);
