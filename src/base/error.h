/*
 * The error convention.
 *
 * Set-up functions return false (or NULL, or -1 for a descriptor) after recording why with fail(). Their callers pass
 * that on untouched, and main() prints the record. Code that answers a system call for the command returns a negated
 * errno instead, as the kernel does.
 */
#pragma once

#include <stdbool.h>

#define PRINTF_LIKE(format_index) __attribute__((format(printf, format_index, (format_index) + 1)))

enum exit_status {
    STATUS_TIMED_OUT = 124,
    STATUS_LAUNCHER = 125,
    STATUS_NOT_EXECUTABLE = 126,
    STATUS_NOT_FOUND = 127,
};

enum {
    MESSAGE_MAX = 1024
};

struct error {
    char cause[MESSAGE_MAX];
    const char *cure; /* or NULL */
    enum exit_status status;
};

const struct error *last_error(void);

/* Cold, so that the compiler moves what leads to them off the pages that a launch touches. */
__attribute__((cold)) PRINTF_LIKE(1) void error_record(const char *format, ...);
__attribute__((cold)) PRINTF_LIKE(1) void error_record_errno(const char *format, ...);
__attribute__((cold)) PRINTF_LIKE(1) void error_prefix(const char *format, ...);
void error_set_cure(const char *cure);
void error_set_status(enum exit_status status);

/* Puts FILE:LINE, unless that is NULL, before the error. Gives false. */
bool error_blame(const char *source);

/* Macros, so that readers and analysers alike see the false. */
#define fail(...) (error_record(__VA_ARGS__), false)
#define fail_errno(...) (error_record_errno(__VA_ARGS__), false)
#define fail_as(status, ...) (error_record(__VA_ARGS__), error_set_status(status), false)
#define fail_with_cure(cure, ...) (error_record(__VA_ARGS__), error_set_cure(cure), false)
