/*
 * Makes the system calls that its arguments spell out, and prints "ok" or an errno for each:
 *
 *     probe openat -100 s:notes 0 \; read %0 %buffer 10 \; show
 *
 * An argument is a number, s:TEXT, x:HEX, %N (the result of call N), %pid, %tid, %buffer, %int0 or %int1 (the first
 * ints in the buffer), or @ (memory that "flip" keeps changing). steps.c has the steps that are no single call.
 */
#include "probe.h"

#include "../errno_name.h"

#include "call-numbers.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum {
    MOST_STEPS = 4096,
    MOST_ERRNO = 600
};

struct planned {
    const char *name;
    char **words;
    long fixed[6], result;
    size_t count;
};

char buffer[4096] __attribute__((aligned(16))), flipping[256];
static struct planned plan[MOST_STEPS];
static size_t step_count;

static long fixed_value(const char *word)
{
    if (word[0] == 's')
        return (long)(word + 2);
    if (word[0] != 'x')
        return (long)strtoull(word, NULL, 0);
    char *bytes = calloc(1, strlen(word) + sizeof flipping);
    for (size_t i = 0; word[2 + 2 * i] != '\0'; i++)
        bytes[i] = (char)strtoul((char[]){word[2 + 2 * i], word[3 + 2 * i], '\0'}, NULL, 16);
    return (long)bytes;
}

static long value(const struct planned *step, size_t index)
{
    const char *word = step->words[index];

    if (word[0] == '@')
        return (long)flipping;
    if (word[0] != '%')
        return step->fixed[index];
    if (strcmp(word, "%pid") == 0 || strcmp(word, "%tid") == 0)
        return word[1] == 'p' ? getpid() : gettid();
    if (strncmp(word, "%int", 4) == 0)
        return ((int *)buffer)[word[4] - '0'];
    return word[1] == 'b' ? (long)buffer : plan[strtoul(word + 1, NULL, 10)].result;
}

static long call_number(const char *name)
{
#define X(call) {#call, CALL_##call},
    static const struct {
        const char *name;
        long number;
    } calls[] = {FOR_EACH_CALL(X)};

    for (size_t i = 0; i < sizeof calls / sizeof calls[0]; i++)
        if (strcmp(name, calls[i].name) == 0)
            return calls[i].number;
    if (name[0] < '0' || name[0] > '9')
        abort();
    return strtol(name, NULL, 0);
}

/* Gives the errno, or 0. */
static int run(struct planned *step)
{
    long a[6] = {0};

    for (size_t i = 0; i < step->count; i++)
        a[i] = value(step, i);
    step_function *special = find_step(step->name);
    step->result = special != NULL ? special(a) : syscall(call_number(step->name), a[0], a[1], a[2], a[3], a[4], a[5]);
    return step->result == -1 ? errno : 0;
}

static void print(int number)
{
    const char *name = number == 0 ? "ok" : errno_name(number);

    dprintf(STDOUT_FILENO, "%s\n", name != NULL ? name : "unknown");
}

/* "repeat N" runs the remaining steps N times, and prints each way in which any of them ended. */
static void repeat(size_t first, long times)
{
    static char seen[MOST_ERRNO];

    while (times-- > 0)
        for (size_t i = first; i < step_count; i++)
            seen[run(&plan[i]) % MOST_ERRNO] = 1;
    for (int number = 0; number < MOST_ERRNO; number++)
        if (seen[number])
            print(number);
}

char **probe_words;

int main(int argc, char **argv)
{
    probe_words = argv;
    for (int i = 1; i < argc && step_count < MOST_STEPS; i++) {
        struct planned *step = &plan[step_count++];
        step->name = argv[i++];
        for (step->words = argv + i; i < argc && strcmp(argv[i], ";") != 0 && step->count < 6; i++)
            step->fixed[step->count++] = fixed_value(argv[i]);
    }
    for (size_t i = 0; i < step_count; i++) {
        if (strcmp(plan[i].name, "repeat") == 0) {
            repeat(i + 1, plan[i].fixed[0]);
            break;
        }
        if (strcmp(plan[i].name, "show") == 0)
            dprintf(STDOUT_FILENO, "%s\n", buffer);
        else if (strcmp(plan[i].name, "result") == 0)
            dprintf(STDOUT_FILENO, "%ld\n", value(&plan[i], 0));
        else
            print(run(&plan[i]));
    }
    _exit(EXIT_SUCCESS);
}
