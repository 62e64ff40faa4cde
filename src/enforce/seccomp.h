/* Installing the filter, and the few calls that the launcher still makes behind it. */
#pragma once

#include "plan/gates/gates.h"

/* The process id is left to whichever process becomes the command. */
bool seccomp_draw_values(const struct plan *plan, struct launch_values *values);
/* Gives the monitor's listener, or -1 if the plan has no monitor. */
bool seccomp_install(const struct plan *plan, const struct launch_values *values, int *listener);
/* write, which the ticket lets through under any pledge. */
bool seccomp_write(const struct launch_values *values, int fd, const void *bytes, size_t size);
/* Whether a call that the monitor has taken is safe from signals, as it is from Linux 5.19. */
bool seccomp_has_killable_wait(void);
