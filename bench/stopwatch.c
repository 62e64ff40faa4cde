/*
 * stopwatch launch ROUNDS COMMAND... [::: COMMAND...]...   each command in turn; prints a line of nanoseconds a round
 * stopwatch getppid|open COUNT                             nanoseconds for one call; open is of "file" beneath 3
 */
#include "now.h"

#include <fcntl.h>
#include <spawn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

enum {
    MOST_COMMANDS = 16,
    SETTLING_MICROSECONDS = 3000
};

static double time_launch(char *const *command)
{
    pid_t child;
    int status;

    usleep(SETTLING_MICROSECONDS); /* so that none pays for what the one before left the kernel to clear up */
    const double start = now();
    if (command[0] == NULL || posix_spawnp(&child, command[0], NULL, NULL, command, environ) != 0 ||
        waitpid(child, &status, 0) < 0 || status != 0) {
        (void)fprintf(stderr, "stopwatch: %s failed\n", command[0] != NULL ? command[0] : "an empty command");
        exit(EXIT_FAILURE);
    }
    return (now() - start) * 1e9;
}

static void time_launches(long rounds, char **words)
{
    char **commands[MOST_COMMANDS] = {words};
    size_t count = 1;

    for (; *words != NULL && count < MOST_COMMANDS; words++) {
        if (strcmp(*words, ":::") == 0) {
            *words = NULL;
            commands[count++] = words + 1;
        }
    }
    for (long round = 0; round < rounds; round++) {
        double times[MOST_COMMANDS];
        for (size_t i = 0; i < count; i++) {
            const size_t turn = (i + (size_t)round) % count;
            times[turn] = time_launch(commands[turn]);
        }
        for (size_t i = 0; i < count; i++)
            printf("%.0f%c", times[i], i + 1 < count ? ' ' : '\n');
    }
}

static void time_calls(long count, int opens)
{
    const double start = now();

    for (long i = 0; i < count; i++)
        if (opens ? close(openat(3, "file", O_RDONLY)) != 0 : syscall(SYS_getppid) < 0)
            exit(EXIT_FAILURE);
    printf("%.2f\n", (now() - start) * 1e9 / (double)count);
}

int main(int argc, char **argv)
{
    if (argc > 3 && strcmp(argv[1], "launch") == 0)
        time_launches(strtol(argv[2], NULL, 10), argv + 3);
    else if (argc == 3)
        time_calls(strtol(argv[2], NULL, 10), strcmp(argv[1], "open") == 0);
    else
        return EXIT_FAILURE;
    return EXIT_SUCCESS;
}
