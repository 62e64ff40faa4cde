/*
 * Before Linux 5.19 a signal takes a caller away while the monitor makes its call, and the caller then asks again. The
 * first outcome waits here for it, so that the call is not made twice.
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>
#include <sys/types.h>

struct outcome {
    long value;
    int fd; /* the result in place of the value, or -1 */
    bool close_on_exec;
};

/* The descriptor passes to the keeper, and then to the taker. */
void undelivered_keep(pid_t tid, int call, const uint64_t arguments[static 6], struct outcome outcome);
bool undelivered_take(pid_t tid, int call, const uint64_t arguments[static 6], struct outcome *outcome);
/* Drops what nobody came back for. Gives the milliseconds until it is due again, or -1. */
int undelivered_expire(void);
