#include "base/error.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

static struct error record;

const struct error *last_error(void)
{
    return &record;
}

/* A long message loses its middle, which is a path or a value, and keeps its end, which is the reason. */
__attribute__((format(printf, 1, 0))) static void set_cause(const char *format, va_list arguments, const char *ending)
{
    enum {
        KEPT = MESSAGE_MAX / 2 - 4
    };
    char text[16 * MESSAGE_MAX];

    (void)vsnprintf(text, sizeof text - MESSAGE_MAX - 2, format, arguments);
    size_t length = strlen(text);
    if (ending != NULL)
        length += (size_t)snprintf(text + length, MESSAGE_MAX + 2, ": %s", ending);
    if (length < MESSAGE_MAX)
        memcpy(record.cause, text, length + 1);
    else
        (void)snprintf(record.cause, MESSAGE_MAX, "%.*s...%.*s", KEPT, text, KEPT, text + length - KEPT);
}

static void start_record(void)
{
    record.cure = NULL;
    record.status = STATUS_LAUNCHER;
}

void error_record(const char *format, ...)
{
    va_list arguments;

    start_record();
    va_start(arguments, format);
    set_cause(format, arguments, NULL);
    va_end(arguments);
}

void error_record_errno(const char *format, ...)
{
    const int number = errno;
    va_list arguments;

    start_record();
    va_start(arguments, format);
    set_cause(format, arguments, strerror(number));
    va_end(arguments);
    errno = number;
}

void error_prefix(const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    set_cause(format, arguments, record.cause);
    va_end(arguments);
}

void error_set_cure(const char *cure)
{
    record.cure = cure;
}

void error_set_status(enum exit_status status)
{
    record.status = status;
}

bool error_blame(const char *source)
{
    if (source != NULL)
        error_prefix("%s", source);
    return false;
}
