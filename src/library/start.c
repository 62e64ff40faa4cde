/*
 * This runs in somebody else's process, perhaps in the child of a fork with threads. So it takes no lock, allocates
 * only by mmap, and makes raw calls, which are no cancellation points.
 *
 * A courier shares the caller's memory and descriptors, so nothing is copied. It starts the monitor, which its end
 * leaves an orphan. And as it stays outside the filter, it can send the listener, which the caller could not do
 * unheard.
 */
#include "library/start.h"

#include "base/kernel.h"
#include "library/image.h"
#include "policy/calls.h"

#include <errno.h>
#include <limits.h>
#include <linux/futex.h>
#include <sched.h>
#include <signal.h>
#include <stdalign.h>
#include <stdatomic.h>
#include <stddef.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/wait.h>

#ifndef MFD_EXEC
#define MFD_EXEC 0x10U
#endif
#ifndef MADV_POPULATE_READ
#define MADV_POPULATE_READ 22
#endif

enum {
    STACK_SIZE = 64 * 1024,
    UNDECIDED = INT_MIN
};

struct errand {
    alignas(16) char courier_stack[STACK_SIZE], monitor_stack[STACK_SIZE];
    struct library_filter filter;
    struct library_greeting greeting;
    int ours, theirs; /* the ends of a socket pair */
    atomic_int listener;
    atomic_int monitor;
};

long heard_prctl(int option, long first, const void *second, uintptr_t third)
{
    long result;

    do
        result = syscall(SYS_prctl, (long)option, first, second, third, 0L);
    while (result < 0 && errno == EINTR);
    return result;
}

long library_call(enum library_operation operation, const void *first, uintptr_t second)
{
    return heard_prctl(PRCTL_LIBRARY, operation, first, second);
}

static void raise_limit(int resource)
{
    struct rlimit limit;

    if (syscall(SYS_prlimit64, 0, resource, NULL, &limit) == 0)
        (void)syscall(SYS_prlimit64, 0, resource, &(struct rlimit){limit.rlim_max, limit.rlim_max}, NULL);
}

static int open_image(void)
{
    long fd = syscall(SYS_memfd_create, "libpledge", MFD_CLOEXEC | MFD_EXEC);

    if (fd < 0)
        fd = syscall(SYS_memfd_create, "libpledge", MFD_CLOEXEC);
    const size_t size = (size_t)(monitor_image_end - monitor_image);
    const uintptr_t page = (uintptr_t)monitor_image & ~(uintptr_t)(getpagesize() - 1);
    /* One fault for all of it. */
    (void)syscall(SYS_madvise, page, (uintptr_t)monitor_image_end - page, MADV_POPULATE_READ);
    return syscall(SYS_write, fd, monitor_image, size) == (long)size ? (int)fd : -1;
}

/* no_new_privs keeps root's exec from bringing back capabilities. With mixed ids it would take the effective one. */
static int become_monitor(void *argument)
{
    const struct errand *errand = argument;
    char name[] = "libpledge", *words[] = {name, NULL};

    if (syscall(SYS_getuid) == syscall(SYS_geteuid) && syscall(SYS_getgid) == syscall(SYS_getegid))
        (void)syscall(SYS_prctl, PR_SET_NO_NEW_PRIVS, 1L, 0L, 0L, 0L);
    (void)syscall(SYS_setpgid, 0, 0); /* out of the way of signals to the job */
    raise_limit(RLIMIT_NOFILE);
    raise_limit(RLIMIT_FSIZE);
    raise_limit(RLIMIT_CPU);
    if (errand->theirs == MONITOR_SOCKET ? syscall(SYS_fcntl, MONITOR_SOCKET, F_SETFD, 0) == 0
                                         : syscall(SYS_dup3, errand->theirs, MONITOR_SOCKET, 0) >= 0)
        (void)syscall(SYS_execveat, open_image(), "", words, words + 1, AT_EMPTY_PATH);
    return 1;
}

/* A filter makes newfstatat fail with one byte of its path's address, and the descriptor's number says which. */
static uint64_t find_empty_path(void)
{
    enum {
        UNUSED_FD = INT_MAX - 63,
        FD = offsetof(struct seccomp_data, args[0]),
        PATH = offsetof(struct seccomp_data, args[1])
    };
    struct sock_filter code[] = {
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_newfstatat, 1, 0),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, FD),
        BPF_STMT(BPF_ALU | BPF_AND | BPF_K, 31),
        BPF_STMT(BPF_MISC | BPF_TAX, 0),
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, FD),
        BPF_JUMP(BPF_JMP | BPF_JSET | BPF_K, 32, 2, 0),
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, PATH),
        BPF_STMT(BPF_JMP | BPF_JA, 1),
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, PATH + sizeof(uint32_t)),
        BPF_STMT(BPF_ALU | BPF_RSH | BPF_X, 0),
        BPF_STMT(BPF_ALU | BPF_AND | BPF_K, UINT8_MAX),
        BPF_STMT(BPF_ALU | BPF_OR | BPF_K, SECCOMP_RET_ERRNO),
        BPF_STMT(BPF_RET | BPF_A, 0),
    };
    const struct sock_fprog program = {sizeof code / sizeof code[0], code};
    struct stat unused;
    uint64_t address = 0;

    if (syscall(SYS_prctl, PR_SET_NO_NEW_PRIVS, 1L, 0L, 0L, 0L) != 0 ||
        syscall(SYS_seccomp, SECCOMP_SET_MODE_FILTER, 0, &program) != 0)
        return 0;
    for (int bit = 0; bit < 64; bit += 8)
        address |= fstat(UNUSED_FD + bit, &unused) == 0 ? 0 : (uint64_t)errno << bit;
    return address;
}

static bool send_message(int socket, void *bytes, size_t size, int fd)
{
    union {
        struct cmsghdr header;
        char room[CMSG_SPACE(sizeof fd)];
    } control = {.header = {.cmsg_len = CMSG_LEN(sizeof fd), .cmsg_level = SOL_SOCKET, .cmsg_type = SCM_RIGHTS}};
    const struct msghdr message = {.msg_iov = &(struct iovec){bytes, size},
                                   .msg_iovlen = 1,
                                   .msg_control = &control,
                                   .msg_controllen = fd < 0 ? 0 : sizeof control};

    memcpy(CMSG_DATA(&control.header), &fd, sizeof fd);
    return syscall(SYS_sendmsg, socket, &message, MSG_NOSIGNAL) == (long)size;
}

static int run_courier(void *argument)
{
    struct errand *errand = argument;

    (void)syscall(SYS_prctl, PR_SET_PDEATHSIG, (long)SIGKILL, 0L, 0L, 0L);
    errand->monitor = clone(become_monitor, errand->monitor_stack + STACK_SIZE, CLONE_VM | CLONE_VFORK, errand);
    (void)syscall(SYS_close, errand->theirs);
    if (errand->greeting.prospects & MAY_VEIL)
        errand->greeting.empty_path = find_empty_path();
    if (!send_message(errand->ours, &errand->greeting, sizeof errand->greeting, -1))
        (void)syscall(SYS_shutdown, errand->ours, SHUT_RDWR);
    while (errand->listener == UNDECIDED)
        (void)syscall(SYS_futex, &errand->listener, FUTEX_WAIT_PRIVATE, UNDECIDED, NULL);
    return errand->listener >= 0 && send_message(errand->ours, &(char){0}, 1, errand->listener) ? 0 : 1;
}

static long install(struct library_filter *filter, unsigned long flags)
{
    const struct sock_fprog program = {(unsigned short)filter->length, filter->code};

    /* Before Linux 5.16, a filter also turns on slow mitigations unless it is told not to. */
    flags |= SECCOMP_FILTER_FLAG_TSYNC | SECCOMP_FILTER_FLAG_TSYNC_ESRCH | SECCOMP_FILTER_FLAG_SPEC_ALLOW;
    return syscall(SYS_seccomp, SECCOMP_SET_MODE_FILTER, flags, &program);
}

/* The monitor sends a filter only once it knows that it can serve. Gives the listener, or -1. */
static int take_filter(struct errand *errand)
{
    if (syscall(SYS_read, errand->ours, &errand->filter, sizeof errand->filter) <= 0 ||
        syscall(SYS_prctl, PR_SET_NO_NEW_PRIVS, 1L, 0L, 0L, 0L) != 0)
        return -1;
    long listener = install(&errand->filter, SECCOMP_FILTER_FLAG_NEW_LISTENER | SECCOMP_FILTER_FLAG_WAIT_KILLABLE_RECV);
    if (listener < 0 && errno == EINVAL)
        listener = install(&errand->filter, SECCOMP_FILTER_FLAG_NEW_LISTENER);
    if (listener >= 0)
        (void)syscall(SYS_prctl, PR_SET_PTRACER, (long)errand->monitor, 0L, 0L, 0L);
    return (int)listener;
}

/* A child with no exit signal sends none, and only this wait can see it. */
static bool run_errand(struct errand *errand)
{
    const pid_t courier = clone(run_courier, errand->courier_stack + STACK_SIZE, CLONE_VM | CLONE_FILES, errand);
    int status = 1;

    if (courier < 0) {
        (void)syscall(SYS_close, errand->theirs);
        return false;
    }
    errand->listener = take_filter(errand);
    (void)syscall(SYS_futex, &errand->listener, FUTEX_WAKE_PRIVATE, 1);
    (void)syscall(SYS_wait4, courier, &status, __WCLONE, NULL);
    if (errand->listener < 0)
        return false;
    (void)syscall(SYS_close, errand->listener);
    return syscall(SYS_sendto, errand->ours, "", 1L, MSG_NOSIGNAL, NULL, 0) == 1;
}

static void *map(size_t size)
{
    return (void *)syscall(SYS_mmap, NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1L, 0L);
}

bool start_monitor(unsigned prospects)
{
    const uint64_t all = UINT64_MAX;
    struct errand *errand = map(sizeof *errand);
    int ends[2], is_reaper = 0;
    bool is_started = false;
    uint64_t blocked;

    if (errand == MAP_FAILED)
        return false;
    errand->listener = UNDECIDED;
    errand->greeting = (struct library_greeting){
        .pid = (pid_t)syscall(SYS_getpid), .tid = (pid_t)syscall(SYS_gettid), .prospects = prospects};
    (void)syscall(SYS_rt_sigprocmask, SIG_SETMASK, &all, &blocked, sizeof all);
    /* A reaper would adopt the monitor. */
    if (syscall(SYS_prctl, PR_GET_CHILD_SUBREAPER, &is_reaper, 0L, 0L, 0L) == 0 && is_reaper)
        (void)syscall(SYS_prctl, PR_SET_CHILD_SUBREAPER, 0L, 0L, 0L, 0L);
    if (syscall(SYS_socketpair, AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, ends) == 0) {
        errand->ours = ends[0];
        errand->theirs = ends[1];
        is_started = run_errand(errand);
        (void)syscall(SYS_close, errand->ours);
    }
    if (is_reaper)
        (void)syscall(SYS_prctl, PR_SET_CHILD_SUBREAPER, 1L, 0L, 0L, 0L);
    (void)syscall(SYS_rt_sigprocmask, SIG_SETMASK, &blocked, NULL, sizeof all);
    (void)syscall(SYS_munmap, errand, sizeof *errand);
    return is_started;
}

/* Yama lets the monitor's descendants in too, and the tracer is one. */
bool start_hearing(enum hearing_level hearing, unsigned prospects)
{
    struct library_filter *filter = map(sizeof *filter);

    if (filter == MAP_FAILED)
        return false;
    (void)syscall(SYS_prctl, PR_SET_PTRACER, library_call(LIBRARY_NAME_MONITOR, NULL, 0), 0L, 0L, 0L);
    const bool is_installed =
        library_call(LIBRARY_FETCH_FILTER, filter, hearing | prospects) == 0 && install(filter, 0) == 0;
    (void)syscall(SYS_munmap, filter, sizeof *filter);
    return is_installed && library_call(LIBRARY_NOTE_FILTER, NULL, hearing) == 0;
}
