/* The monitor that libpledge starts for a process that has none. It says nothing of a failure: the call gives ENOSYS.
 */
#include "base/kernel.h"
#include "library/voice.h"
#include "monitor/identity.h"
#include "monitor/library/filters.h"
#include "monitor/loop.h"

#include <dirent.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/socket.h>

static const struct policy no_policy;
static struct plan plan = {.policy = &no_policy, .promises = NO_PLEDGE, .has_monitor = true};
static struct monitor monitor = {.plan = &plan, .is_librarys = true};

/* What is opened later must not become standard error. */
static bool shed_inheritance(void)
{
    static const int kept[] = {STDERR_FILENO, MONITOR_SOCKET};

    if (!close_all_except(kept, COUNT(kept)) || chdir("/") != 0)
        return false;
    do
        monitor.root = open("/", O_PATH | O_CLOEXEC);
    while (monitor.root >= 0 && monitor.root <= STDERR_FILENO);
    monitor.own_fds = open("/proc/self/fd", O_PATH | O_CLOEXEC);
    return monitor.root >= 0 && monitor.own_fds >= 0 && prctl(PR_SET_NAME, "libpledge", 0, 0, 0) == 0;
}

static bool can_serve(const struct host *host)
{
    const bool is_capable = host->capabilities.permitted & CAPABILITY(SYS_PTRACE);

    return host->has_seccomp && host->has_proc && host->listener_is_free && host->can_read_memory &&
           host->yama_scope < (is_capable ? 3 : 2);
}

/* An exec gives root all of its capabilities as effective ones, whichever the caller was using. */
static bool take_identity(const struct library_greeting *greeting)
{
    struct process_status caller, own;

    plan.kept_capabilities = plan.host.capabilities.permitted;
    if (!identity_start(&monitor) || !process_read_status(greeting->tid, &caller) ||
        !process_read_status(getpid(), &own))
        return false;
    if (caller.capabilities != own.capabilities || memcmp(caller.uids, own.uids, sizeof own.uids) != 0 ||
        memcmp(caller.gids, own.gids, sizeof own.gids) != 0)
        monitor.ids_may_differ = true;
    return prctl(PR_SET_DUMPABLE, 0, 0, 0, 0) == 0;
}

/* Where the monitor must make sockets in order to hold them, those from before count as handed in. */
static void note_sockets(pid_t pid)
{
    DIR *fds = plan.host.can_borrow_fds ? NULL : fdopendir(process_open(pid, "fd", O_RDONLY | O_DIRECTORY));
    struct stat status;

    if (fds == NULL)
        return;
    for (const struct dirent *entry; (entry = readdir(fds)) != NULL;)
        if (fstatat(dirfd(fds), entry->d_name, &status, 0) == 0 && S_ISSOCK(status.st_mode) &&
            !APPEND(plan.handed, (struct handed_fd){.fd = -1, .type = S_IFSOCK, .id = file_id(&status)}))
            break;
    closedir(fds);
}

static bool receive_listener(void)
{
    union {
        struct cmsghdr header;
        char room[CMSG_SPACE(sizeof(int))];
    } control = {0};
    char byte;
    struct msghdr message = {.msg_iov = &(struct iovec){&byte, 1},
                             .msg_iovlen = 1,
                             .msg_control = &control,
                             .msg_controllen = sizeof control};

    if (recvmsg(MONITOR_SOCKET, &message, MSG_CMSG_CLOEXEC) != 1 || control.header.cmsg_type != SCM_RIGHTS)
        return false;
    memcpy(&monitor.listener, CMSG_DATA(&control.header), sizeof monitor.listener);
    /* A fork waits for us, so no child gets the caller's copy. */
    return read(MONITOR_SOCKET, &byte, 1) == 1 && close(MONITOR_SOCKET) == 0;
}

static bool meet_caller(void)
{
    static struct library_filter filter;
    struct library_greeting greeting;

    if (read(MONITOR_SOCKET, &greeting, sizeof greeting) != sizeof greeting || !take_identity(&greeting) ||
        !filters_make_first(&filter, &greeting))
        return false;
    monitor.values = (struct launch_values){.self = (uint32_t)greeting.pid, .uid = plan.host.uid, .gid = plan.host.gid};
    monitor.command = sys_pidfd_open(greeting.pid, 0);
    if (!write_all(MONITOR_SOCKET, &filter,
                   offsetof(struct library_filter, code) + filter.length * sizeof filter.code[0]))
        return false;
    voice_start(&monitor);
    note_sockets(greeting.pid);
    return receive_listener();
}

int main(void)
{
    if (!shed_inheritance() || !host_examine_hastily(&plan.host) || !can_serve(&plan.host) || !meet_caller())
        return EXIT_FAILURE;
    loop_serve(&monitor);
    _exit(EXIT_SUCCESS);
}
