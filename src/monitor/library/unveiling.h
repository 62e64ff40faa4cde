/* Adding a path to a process's veil. */
#pragma once

#include "monitor/library/terms.h"
#include "monitor/request.h"

/* Gives 0 or a positive errno. The path is looked up past the process's own veil, but not past sandbox-run's. */
int unveiling_add(struct request *request, struct terms *terms, const char *path, const char *permissions);
