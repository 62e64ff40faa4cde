#include "monitor/request.h"

#include "base/kernel.h"
#include "monitor/umasks.h"
#include "monitor/undelivered.h"

#include <errno.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/uio.h>

long or_errno(long result)
{
    return result < 0 ? -errno : result;
}

void hold_release(struct hold *hold)
{
    if (hold != NULL && --hold->users == 0)
        hold->destroy(hold);
}

promise_set request_missing(const struct request *request)
{
    return demand_missing(request->demand, request->plan->promises);
}

const struct process_status *request_caller(struct request *request)
{
    if (request->caller.pid == 0 && !process_read_status(request->tid, &request->caller))
        return NULL;
    return &request->caller;
}

bool request_take_umask(struct request *request)
{
    mode_t mask;

    if (!request->may_block && umasks_recall(request->tid, &mask)) {
        umask(mask);
        return true;
    }
    if (request_caller(request) == NULL)
        return false;
    if (!request->may_block && !request->monitor->is_librarys)
        umasks_remember(request->monitor->plan, request->tid, &request->caller);
    umask(request->caller.umask);
    return true;
}

bool request_is_alone(const struct request *request)
{
    return !request->monitor->fds_may_be_shared && process_has_one_thread(request->tid);
}

bool request_is_live(const struct request *request)
{
    return ioctl(request->monitor->listener, SECCOMP_IOCTL_NOTIF_ID_VALID, &request->id) == 0;
}

static int copied(ssize_t result, size_t size)
{
    if (result < 0)
        return errno == EFAULT ? -EFAULT : -EACCES;
    return (size_t)result == size ? 0 : -EFAULT;
}

static struct iovec remote(uint64_t address, size_t size)
{
    return (struct iovec){(void *)(uintptr_t)address, size};
}

int request_read(const struct request *request, uint64_t address, void *bytes, size_t size)
{
    const struct iovec to = {bytes, size}, from = remote(address, size);

    return size == 0 ? 0 : copied(process_vm_readv(request->tid, &to, 1, &from, 1, 0), size);
}

int request_write(const struct request *request, uint64_t address, const void *bytes, size_t size)
{
    const struct iovec from = remote((uintptr_t)bytes, size), to = remote(address, size);

    return size == 0 ? 0 : copied(process_vm_writev(request->tid, &from, 1, &to, 1, 0), size);
}

/* In pieces that cross no page boundary, because the next page may not be mapped. */
int request_read_string(const struct request *request, uint64_t address, char *text, size_t size)
{
    enum {
        PAGE = 4096,
        USUAL_LENGTH = 256
    };

    for (size_t done = 0; done < size;) {
        size_t piece = PAGE - (address + done) % PAGE;
        if (done == 0 && piece > USUAL_LENGTH)
            piece = USUAL_LENGTH;
        if (piece > size - done)
            piece = size - done;
        const int error = request_read(request, address + done, text + done, piece);
        if (error != 0 || memchr(text + done, '\0', piece) != NULL)
            return error;
        done += piece;
    }
    return -ENAMETOOLONG;
}

static _Thread_local struct {
    pid_t tid;
    int pidfd;
} last_caller = {0, -1};

void request_forget_caller(void)
{
    close_fd(&last_caller.pidfd);
    last_caller.tid = 0;
}

/* Before Linux 6.9 only a whole process has a pidfd, and that one is not remembered under a thread's id. */
static int open_caller(struct request *request)
{
    request_forget_caller();
    last_caller.pidfd = sys_pidfd_open(request->tid, PIDFD_THREAD);
    if (last_caller.pidfd < 0)
        last_caller.pidfd = sys_pidfd_open(request->tid, 0);
    if (last_caller.pidfd >= 0)
        last_caller.tid = request->tid;
    else if (request_caller(request) != NULL)
        last_caller.pidfd = sys_pidfd_open(request->caller.pid, 0);
    return last_caller.pidfd;
}

int request_borrow(struct request *request, int fd)
{
    if (!request->plan->host.can_borrow_fds)
        return -EACCES;
    int borrowed = last_caller.tid == request->tid ? sys_pidfd_getfd(last_caller.pidfd, fd) : -1;
    if (borrowed < 0 && open_caller(request) >= 0)
        borrowed = sys_pidfd_getfd(last_caller.pidfd, fd);
    if (borrowed >= 0)
        return borrowed;
    return errno == EBADF && last_caller.pidfd >= 0 ? -EBADF : -EACCES;
}

int request_locate(const struct request *request, int fd)
{
    char path[sizeof "/proc/2147483647/fd/-2147483648"];

    if (fd == AT_FDCWD)
        (void)snprintf(path, sizeof path, "/proc/%d/cwd", request->tid);
    else
        (void)snprintf(path, sizeof path, "/proc/%d/fd/%d", request->tid, fd);
    const int located = open(path, O_PATH | O_CLOEXEC);
    return located < 0 && errno == ENOENT ? -EBADF : (int)or_errno(located);
}

static int add_fd(const struct request *request, int fd, bool close_on_exec, uint32_t flags)
{
    const struct seccomp_notif_addfd addition = {
        .id = request->id, .flags = flags, .srcfd = (uint32_t)fd, .newfd_flags = close_on_exec ? O_CLOEXEC : 0};
    sigset_t all, before;

    /* Interrupted here, the kernel would end the call with 0 for its result. The waiting is over in any case. */
    sigfillset(&all);
    if (request->may_block)
        pthread_sigmask(SIG_BLOCK, &all, &before);
    const int result = (int)or_errno(ioctl(request->monitor->listener, SECCOMP_IOCTL_NOTIF_ADDFD, &addition));
    if (request->may_block)
        pthread_sigmask(SIG_SETMASK, &before, NULL);
    return result;
}

int request_install(const struct request *request, int fd, bool close_on_exec)
{
    return add_fd(request, fd, close_on_exec, 0);
}

long request_return_fd(const struct request *request, int fd, bool close_on_exec)
{
    int result = add_fd(request, fd, close_on_exec, SECCOMP_ADDFD_FLAG_SEND);

    if (result >= 0)
        return ANSWER_GIVEN;
    if (result == -EINVAL) /* Linux 5.13 needs two steps */
        result = request_install(request, fd, close_on_exec);
    const int copy = result == -ENOENT || result == -ESRCH ? fcntl(fd, F_DUPFD_CLOEXEC, 0) : -1;
    if (copy >= 0)
        undelivered_keep(request->tid, request->call, request->arguments,
                         (struct outcome){.fd = copy, .close_on_exec = close_on_exec});
    return result;
}

static bool only_asks(const struct request *request)
{
    const enum topic topic = request->demand->topic;

    return topic == TOPIC_LOOK || topic == TOPIC_PEEK || topic == TOPIC_FSTAT || topic == TOPIC_MAY_WRITE;
}

void request_reply(const struct request *request, long answer)
{
    struct seccomp_notif_resp response = {.id = request->id};

    if (answer == ANSWER_GIVEN)
        return;
    if (answer == ANSWER_CONTINUE && request->is_forwarded)
        response.val = FORWARDED_MAY_CONTINUE;
    else if (answer == ANSWER_CONTINUE)
        response.flags = SECCOMP_USER_NOTIF_FLAG_CONTINUE;
    else if (answer < 0)
        response.error = (int)answer;
    else
        response.val = answer;
    if (ioctl(request->monitor->listener, SECCOMP_IOCTL_NOTIF_SEND, &response) != 0 && answer >= 0 &&
        !only_asks(request))
        undelivered_keep(request->tid, request->call, request->arguments, (struct outcome){.value = answer, .fd = -1});
}
