/* Files in /proc. Landlock keeps the caller from those of a process outside, and does not keep the monitor. */
#pragma once

#include "monitor/request.h"

bool is_on_procfs(int fd, const struct stat *status);
/* Whether a canonical path lies in the directory of the caller, or of another process of the sandbox. */
bool procfs_is_inside(struct request *request, const char *path);
/* Whether the monitor may open a file of procfs for the caller. */
bool procfs_may_open(struct request *request, const char *path, mode_t type);
