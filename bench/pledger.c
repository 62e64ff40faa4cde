/* Times libpledge from inside, and prints seconds: pledger first MIB | later CALL | stdio MODE | open MODE | server
 * COUNT */
#include "library/pledge.h"
#include "now.h"

#include <err.h>
#include <fcntl.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

static void check(int result)
{
    if (result < 0)
        err(1, "a call failed");
}

static void confine(const char *mode)
{
    struct sock_filter allow = BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW);

    if (strcmp(mode, "filter") == 0) {
        check(prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0));
        check(prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &(struct sock_fprog){1, &allow}, 0, 0));
    }
    if (strcmp(mode, "veiled") == 0)
        check(unveil(".", "r"));
    if (strcmp(mode, "veiled") == 0 || strcmp(mode, "pledged") == 0)
        check(pledge("stdio rpath", NULL));
}

static double time_first(const char *mebibytes)
{
    const size_t size = (strtoul(mebibytes, NULL, 10) << 20) + 1;

    if (mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_POPULATE, -1, 0) == MAP_FAILED)
        err(1, "mmap");
    const double start = now();
    check(pledge("stdio rpath", NULL));
    return now() - start;
}

/* Each makes a state that is new. */
static double time_later(const char *call)
{
    check(pledge("stdio rpath wpath unveil", NULL));
    const double start = now();
    check(strcmp(call, "unveil") == 0 ? unveil(".", "r") : pledge("stdio rpath", NULL));
    return now() - start;
}

/* The best of many short rounds, which is what a busy machine disturbs least. */
static double time_stdio(const char *mode)
{
    enum {
        ROUNDS = 100,
        CALLS = 500
    };
    const int fd = open("/dev/zero", O_RDWR);
    struct stat status;
    double best = 1;
    char byte = 0;

    confine(mode);
    for (int round = 0; round < ROUNDS; round++) {
        const double start = now();
        for (int i = 0; i < CALLS; i++)
            check(read(fd, &byte, 1) == 1 && write(fd, &byte, 1) == 1 && getppid() > 0 ? fstat(fd, &status) : -1);
        const double each = (now() - start) / CALLS / 4;
        best = each < best ? each : best;
    }
    return best;
}

static double time_open(const char *mode)
{
    enum {
        OPENS = 2000
    };

    confine(mode);
    const double start = now();
    for (int i = 0; i < OPENS; i++)
        check(close(open("file", O_RDONLY)));
    return (now() - start) / OPENS;
}

/* Waits for a line after the first hundredth and at the end, for its monitor to be measured. */
static double time_server(const char *text)
{
    const long count = strtol(text, NULL, 10);
    const double start = now();
    char byte = '\n';
    int status;

    check(pledge("stdio rpath proc", NULL));
    for (long i = 1; i <= count; i++) {
        const pid_t child = fork();
        if (child == 0)
            _exit(pledge("stdio", NULL) != 0);
        check(child > 0 && waitpid(child, &status, 0) == child && status == 0 ? 0 : -1);
        if (i == count / 100 || i == count)
            check(write(STDOUT_FILENO, &byte, 1) == 1 ? (int)read(STDIN_FILENO, &byte, 1) : -1);
    }
    return (now() - start) / (double)count;
}

int main(int argc, char **argv)
{
    static const struct {
        const char *name;
        double (*time)(const char *argument);
    } parts[] = {
        {"first", time_first}, {"later", time_later},   {"stdio", time_stdio},
        {"open", time_open},   {"server", time_server},
    };

    for (size_t i = 0; argc == 3 && i < sizeof parts / sizeof parts[0]; i++)
        if (strcmp(argv[1], parts[i].name) == 0)
            return printf("%.12f\n", parts[i].time(argv[2])) < 0;
    return 2;
}
