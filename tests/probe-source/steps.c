/* The probe's steps that take more than one call, or a structure with pointers in it. */
#include "probe.h"

#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <sys/time.h>
#include <sys/wait.h>
#include <unistd.h>

/* The remaining steps run in a child, and the parent ends as a shell would report it. */
static long in_child(const long *unused)
{
    int status;
    const pid_t child = fork();

    (void)unused;
    if (child <= 0)
        return child;
    waitpid(child, &status, 0);
    _exit(WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status));
}

static long start_thread(void *(*function)(void *), const long *arguments)
{
    long *copy = malloc(6 * sizeof *copy);
    pthread_t thread;

    errno = pthread_create(&thread, NULL, function, memcpy(copy, arguments, 6 * sizeof *copy));
    return errno == 0 ? 0 : -1;
}

static void *idle(void *unused)
{
    sigset_t all;

    sigfillset(&all);
    pthread_sigmask(SIG_BLOCK, &all, NULL);
    pause();
    return unused;
}

static void *flip_memory(void *given)
{
    const long *a = given;

    for (unsigned long turn = 0;; turn++)
        for (long i = 0; i < a[2]; i++)
            ((volatile char *)flipping)[i] = ((const char *)a[turn / 8 % 2])[i];
    return NULL;
}

static void *flip_descriptor(void *given)
{
    const long *a = given;

    for (unsigned long turn = 0;; turn++)
        dup2((int)a[turn % 2], (int)a[2]);
    return NULL;
}

static long thread(const long *a)
{
    return start_thread(idle, a);
}

/* flip FIRST SECOND LENGTH */
static long flip(const long *a)
{
    memcpy(flipping, (const char *)a[0], (size_t)a[2]);
    return start_thread(flip_memory, a);
}

/* flip-fd FIRST SECOND NUMBER */
static long flip_fd(const long *a)
{
    return dup2((int)a[0], (int)a[2]) < 0 ? -1 : start_thread(flip_descriptor, a);
}

static void announce(int signal_number)
{
    (void)signal_number;
    (void)!write(STDOUT_FILENO, "handler\n", 8);
}

/* catch SIGNAL FLAGS */
static long catch_signal(const long *a)
{
    return sigaction((int)a[0], &(struct sigaction){.sa_handler = announce, .sa_flags = (int)a[1]}, NULL);
}

/* alarm-in MICROSECONDS */
static long alarm_in(const long *a)
{
    return setitimer(ITIMER_REAL, &(struct itimerval){.it_value.tv_usec = a[0]}, NULL);
}

union control {
    struct cmsghdr header;
    char room[CMSG_SPACE(sizeof(int))];
};

/* send-message SOCKET ADDRESS LENGTH DESCRIPTOR-OR-MINUS-1 FLAGS AS-SENDMMSG */
static long send_message(const long *a)
{
    union control control = {
        .header = {.cmsg_len = CMSG_LEN(sizeof(int)), .cmsg_level = SOL_SOCKET, .cmsg_type = SCM_RIGHTS}};
    struct iovec pieces[] = {{"READY", 5}, {"=1", 2}};
    struct mmsghdr message = {.msg_hdr = {.msg_name = (void *)a[1],
                                          .msg_namelen = (socklen_t)a[2],
                                          .msg_iov = pieces,
                                          .msg_iovlen = 2,
                                          .msg_control = &control,
                                          .msg_controllen = a[3] < 0 ? 0 : sizeof control}};

    memcpy(CMSG_DATA(&control.header), &(int){(int)a[3]}, sizeof(int));
    return a[5] ? syscall(SYS_sendmmsg, (int)a[0], &message, 1, (int)a[4])
                : sendmsg((int)a[0], &message.msg_hdr, (int)a[4]);
}

/* receive-message SOCKET: the text goes into the buffer. Gives the descriptor that came with it, or 0. */
static long receive_message(const long *a)
{
    union control control = {0};
    struct msghdr message = {.msg_iov = &(struct iovec){memset(buffer, 0, sizeof buffer), 100},
                             .msg_iovlen = 1,
                             .msg_control = &control,
                             .msg_controllen = sizeof control};
    int fd = 0;

    if (recvmsg((int)a[0], &message, 0) < 0)
        return -1;
    if (message.msg_controllen > 0)
        memcpy(&fd, CMSG_DATA(&control.header), sizeof fd);
    return fd;
}

/* run PATH, run-at DIRECTORY PATH FLAGS */
static long run_at(const long *a)
{
    return syscall(SYS_execveat, a[0], a[1], (char *[]){"probe", "getpid", NULL}, environ, a[2]);
}

static long run_path(const long *a)
{
    return run_at((long[]){AT_FDCWD, a[0], 0});
}

/* getpid through the 32-bit entry. */
static long foreign_call(const long *unused)
{
    long result = -1;

    (void)unused;
    errno = ENOSYS;
#ifdef __x86_64__
    __asm__ volatile("int $0x80" : "=a"(result) : "a"(20) : "r8", "r9", "r10", "r11", "memory");
#endif
    return result;
}

step_function *find_step(const char *name)
{
    static const struct {
        const char *name;
        step_function *function;
    } steps[] = {
        {"in-child", in_child},
        {"thread", thread},
        {"flip", flip},
        {"flip-fd", flip_fd},
        {"catch", catch_signal},
        {"alarm-in", alarm_in},
        {"send-message", send_message},
        {"receive-message", receive_message},
        {"run", run_path},
        {"run-at", run_at},
        {"foreign-call", foreign_call},
    };

    for (size_t i = 0; i < sizeof steps / sizeof steps[0]; i++)
        if (strcmp(name, steps[i].name) == 0)
            return steps[i].function;
    return NULL;
}
