/*
 * Makes seeded random calls and prints what came of each, to be compared with a run on the bare kernel:
 *
 *     differ FAMILY SEED CASES
 */
#include "differ.h"

#include "../errno_name.h"

#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <signal.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

static struct {
    const char *name;
    void (*make_case)(void);
} families[32];
static size_t family_count;
static unsigned short state[3];

void add_family(const char *name, void (*make_case)(void))
{
    families[family_count].name = name;
    families[family_count++].make_case = make_case;
}

size_t below(size_t limit)
{
    return (size_t)nrand48(state) % limit;
}

bool one_in(size_t odds)
{
    return below(odds) == 0;
}

void fill(void *bytes, size_t size)
{
    size_t value = below(1 << 30);

    for (size_t i = 0; i < size; i++)
        ((unsigned char *)bytes)[i] = (unsigned char)((value = value * 1103515245 + 12345) >> 16);
}

void note(const char *format, ...)
{
    char line[512];
    va_list arguments;

    va_start(arguments, format);
    (void)vsnprintf(line, sizeof line, format, arguments);
    va_end(arguments);
    dprintf(STDOUT_FILENO, "%s\n", line);
}

long note_call(const char *what, long result)
{
    if (result < 0)
        note("%s: %s", what, errno_name(errno));
    else
        note("%s: %ld", what, result);
    return result;
}

unsigned checksum(const void *bytes, size_t size)
{
    unsigned sum = 0;

    for (size_t i = 0; i < size; i++)
        sum = sum * 31 + ((const unsigned char *)bytes)[i];
    return sum;
}

long must(long result)
{
    if (result < 0) {
        perror("differ");
        _exit(EXIT_FAILURE);
    }
    return result;
}

void *bad_pointer(void)
{
    return (void *)4096;
}

/* Not every host lets a process see which call another is in. There, a long enough sleep stands for it. */
void await_call(int pid, long call)
{
    char path[64];

    (void)snprintf(path, sizeof path, "/proc/%d/syscall", pid);
    for (int naps = 0; naps < 100; naps++) {
        char text[16] = "";
        const int fd = open(path, O_RDONLY);
        const bool is_there = read(fd, text, sizeof text - 1) > 0 && strtol(text, NULL, 10) == call;
        close(fd);
        usleep(2000);
        if (is_there)
            return;
    }
}

static void *idle(void *unused)
{
    pause();
    return unused;
}

/* The monitor takes other ways for a caller that has a second thread. */
static void run_case(void (*make_case)(void), unsigned long seed, unsigned long number)
{
    sigset_t all, before;
    pthread_t thread;

    memcpy(state, (unsigned short[]){(unsigned short)(number * 40503), (unsigned short)seed, (unsigned short)number},
           sizeof state);
    (void)below(2);
    const bool has_thread = one_in(2);
    note("case %lu%s", number, has_thread ? " with a thread" : "");
    sigfillset(&all);
    pthread_sigmask(SIG_BLOCK, &all, &before);
    if (has_thread && pthread_create(&thread, NULL, idle, NULL) != 0)
        must(-1);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    make_case();
    _exit(EXIT_SUCCESS);
}

int main(int argc, char **argv)
{
    size_t family = 0;

    while (argc == 4 && family < family_count && strcmp(families[family].name, argv[1]) != 0)
        family++;
    if (argc != 4 || family == family_count) {
        (void)fputs("usage: differ FAMILY SEED CASES\n", stderr);
        return EXIT_FAILURE;
    }
    for (unsigned long number = 0; number < strtoul(argv[3], NULL, 10); number++) {
        int status;
        const pid_t child = (pid_t)must(fork());
        if (child == 0)
            run_case(families[family].make_case, strtoul(argv[2], NULL, 10), number);
        must(waitpid(child, &status, 0));
        if (status != 0)
            note("ended with status %#x", (unsigned)status);
    }
    return EXIT_SUCCESS;
}
