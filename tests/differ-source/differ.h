/* What the families of the differential test share. A family is a file of its own, listed in tests/sockets.am. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

#define COUNT(array) (sizeof(array) / sizeof(array)[0])

/* Defines the function that makes one case. It runs in a process of its own, and must clean up the files it makes. */
#define FAMILY(name)                                                                                                   \
    static void family_##name(void);                                                                                   \
    __attribute__((constructor)) static void add_##name(void)                                                          \
    {                                                                                                                  \
        add_family(#name, family_##name);                                                                              \
    }                                                                                                                  \
    static void family_##name(void)
void add_family(const char *name, void (*make_case)(void));

/* The same seed gives the same choices. */
size_t below(size_t limit);
bool one_in(size_t odds);
#define ANY_OF(...) ((const long[]){__VA_ARGS__}[below(sizeof((const long[]){__VA_ARGS__}) / sizeof(long))])
void fill(void *bytes, size_t size);

/* Adds a line to the transcript. It must hold nothing that differs between two runs, such as a port or a process id. */
__attribute__((format(printf, 1, 2))) void note(const char *format, ...);
/* Notes a call's result or its errno, and gives the result. */
long note_call(const char *what, long result);
unsigned checksum(const void *bytes, size_t size);

/* Ends the run if a step that only prepares a case has failed. */
long must(long result);
/* An address at which nothing is mapped. */
void *bad_pointer(void);
/* Returns once a process sleeps in this call. */
void await_call(int pid, long call);
