/* The checked variants that glibc's headers made libnl and c-ares call. */
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/select.h>

/* NOLINTBEGIN(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp,misc-unused-parameters): glibc's names */
#define WITH_ARGUMENTS(call)                                                                                           \
    va_list arguments;                                                                                                 \
    va_start(arguments, format);                                                                                       \
    const int length = call;                                                                                           \
    va_end(arguments);                                                                                                 \
    return length

static size_t within(size_t size, size_t room)
{
    if (size > room)
        abort();
    return size;
}

long __fdelt_chk(long fd)
{
    return (long)(within((size_t)fd, FD_SETSIZE - 1) / (8 * sizeof(long)));
}

void *__memcpy_chk(void *to, const void *from, size_t size, size_t room)
{
    return memcpy(to, from, within(size, room));
}

int __vasprintf_chk(char **text, int level, const char *format, va_list arguments)
{
    return vasprintf(text, format, arguments);
}

int __vfprintf_chk(FILE *file, int level, const char *format, va_list arguments)
{
    return vfprintf(file, format, arguments);
}

int __fprintf_chk(FILE *file, int level, const char *format, ...)
{
    WITH_ARGUMENTS(vfprintf(file, format, arguments));
}

int __snprintf_chk(char *text, size_t size, int level, size_t room, const char *format, ...)
{
    WITH_ARGUMENTS(vsnprintf(text, within(size, room), format, arguments));
}

int __sprintf_chk(char *text, int level, size_t room, const char *format, ...)
{
    WITH_ARGUMENTS(vsnprintf(text, room > 0x7fffffff ? 0x7fffffff : room, format, arguments));
}
/* NOLINTEND(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp,misc-unused-parameters) */
