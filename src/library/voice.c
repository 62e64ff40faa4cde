/* A copy of the stream would keep its reader waiting, so one is held only where there is no other way to it. */
#include "library/voice.h"

#include "monitor/files/lookup.h"
#include "monitor/library/escort.h"
#include "report/report.h"

#include <pthread.h>
#include <signal.h>

static void (*print_event)(struct request *request, const struct event *event);
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static int held = -1;

/* A file that is opened again has an offset of its own, and the next line of the program's would overwrite ours. */
static int reopen(int fd)
{
    struct stat status;

    if (fstat(fd, &status) != 0 || !(S_ISFIFO(status.st_mode) || S_ISCHR(status.st_mode)))
        return -1;
    return open(fd_link(fd).path, O_WRONLY | O_NONBLOCK | O_NOCTTY | O_CLOEXEC);
}

static int open_stream(struct request *request)
{
    struct open_file file;
    struct stat status;

    if (request->monitor->plan->host.can_borrow_fds)
        return request_borrow(request, STDERR_FILENO);
    SCOPED int located = request_locate(request, STDERR_FILENO);
    if (located < 0 || (fstat(held, &status) == 0 && fd_is(located, file_id(&status))))
        return fcntl(held, F_DUPFD_CLOEXEC, 0);
    const bool is_writable = lookup_open_file(request, STDERR_FILENO, &file) && (file.flags & O_ACCMODE) != O_RDONLY;
    const int reopened = is_writable ? reopen(located) : -1;
    return reopened >= 0 ? reopened : fcntl(held, F_DUPFD_CLOEXEC, 0);
}

static void emit(struct request *request, const struct event *event)
{
    pthread_mutex_lock(&lock);
    SCOPED int stream = open_stream(request);
    if (stream >= 0 && dup2(stream, STDERR_FILENO) >= 0) {
        print_event(request, event);
        (void)dup2(request->monitor->root, STDERR_FILENO);
    }
    pthread_mutex_unlock(&lock);
    if (event->kind == EVENT_VIOLATION && (event->pid == 1 || request->caller.shielded_signals >> (SIGABRT - 1) & 1))
        (void)escort_abort(request);
}

static void let_go(const struct monitor *monitor)
{
    struct stat status;

    (void)monitor;
    pthread_mutex_lock(&lock);
    if (fstat(held, &status) != 0 || !S_ISREG(status.st_mode))
        close_fd(&held);
    pthread_mutex_unlock(&lock);
}

void voice_start(struct monitor *monitor)
{
    const bool can_borrow = monitor->plan->host.can_borrow_fds;
    SCOPED int trial = can_borrow ? -1 : reopen(STDERR_FILENO);

    /* A pipe may be beyond reach once root has become another user. */
    if (!can_borrow && (trial < 0 || monitor->plan->kept_capabilities != 0))
        held = fcntl(STDERR_FILENO, F_DUPFD_CLOEXEC, 0);
    report_start(monitor);
    (void)dup2(monitor->root, STDERR_FILENO);
    print_event = monitor->emit;
    monitor->emit = emit;
    monitor->command_ended = let_go;
}
