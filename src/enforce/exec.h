/* Starting the command. */
#pragma once

#include "plan/plan.h"
#include "policy/calls.h"

struct exec {
    const char *path;
    int fd; /* -1 to start it by its path */
    string_list arguments, environment;
};

/* Runs inside the view, so that /proc/self/exe leads there too. */
bool exec_prepare(struct exec *exec, const struct plan *plan);
/* Returns only if it failed. */
bool exec_command(const struct exec *exec, const struct launch_values *values);
