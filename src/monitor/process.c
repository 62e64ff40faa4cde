#include "monitor/process.h"

#include "base/fd.h"
#include "base/kernel.h"
#include "base/text.h"

#include <dirent.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

struct proc_path {
    char text[sizeof "/proc/-2147483648/task/-2147483648/children"];
};

static struct proc_path proc_path(pid_t tid, const char *file)
{
    struct proc_path path;

    (void)snprintf(path.text, sizeof path.text, "/proc/%d/%s", tid, file);
    return path;
}

/* Reads the numbers on one line. The kernel escapes the process's name, so that cannot forge a line. */
static int read_field(const char *text, const char *label, int base, uint64_t *numbers, size_t room)
{
    const char *rest = strstr(text, label);
    size_t count = 0;

    if (rest == NULL)
        return -1;
    for (rest += strlen(label); *(rest += strspn(rest, " \t")) != '\n';) {
        char *end;
        if (count == room)
            return -1;
        numbers[count++] = strtoull(rest, &end, base);
        if (end == rest)
            return -1;
        rest = end;
    }
    return (int)count;
}

static void free_text(char **text)
{
    free(*text);
}
#define SCOPED_TEXT __attribute__((cleanup(free_text)))

/* The list of groups can make it any length. Gives NULL, or text to free. */
static char *read_status_text(pid_t tid)
{
    SCOPED int fd = open(proc_path(tid, "status").text, O_RDONLY | O_CLOEXEC);

    for (size_t size = 4096; fd >= 0; size *= 8) {
        char *text = malloc(size);
        const ssize_t length = text == NULL ? -1 : pread(fd, text, size, 0);
        if (length >= 0 && (size_t)length < size) {
            text[length] = '\0';
            return text;
        }
        free(text);
        if (length < 0)
            break;
    }
    return NULL;
}

bool process_read_status(pid_t tid, struct process_status *status)
{
    SCOPED_TEXT char *text = read_status_text(tid);
    uint64_t pid, threads = 0, mask = 0, filters = 0, uids[ID_KINDS], gids[ID_KINDS], capabilities, blocked, ignored,
                  caught;

    if (text == NULL || read_field(text, "\nTgid:", 10, &pid, 1) != 1 ||
        read_field(text, "\nUid:", 10, uids, ID_KINDS) != ID_KINDS ||
        read_field(text, "\nGid:", 10, gids, ID_KINDS) != ID_KINDS ||
        read_field(text, "\nSigBlk:", 16, &blocked, 1) != 1 || read_field(text, "\nSigIgn:", 16, &ignored, 1) != 1 ||
        read_field(text, "\nSigCgt:", 16, &caught, 1) != 1 || read_field(text, "\nCapEff:", 16, &capabilities, 1) != 1)
        return false;
    (void)read_field(text, "\nUmask:", 8, &mask, 1); /* a zombie has none */
    (void)read_field(text, "\nSeccomp_filters:", 10, &filters, 1);
    (void)read_field(text, "\nThreads:", 10, &threads, 1);
    *status = (struct process_status){.pid = (pid_t)pid,
                                      .threads = (unsigned)threads,
                                      .umask = (mode_t)mask,
                                      .capabilities = capabilities,
                                      .shielded_signals = blocked | ignored | caught,
                                      .filters = (unsigned)filters};
    for (size_t i = 0; i < ID_KINDS; i++) {
        status->uids[i] = (uid_t)uids[i];
        status->gids[i] = (gid_t)gids[i];
    }
    return true;
}

int process_read_groups(pid_t tid, gid_t *groups, size_t room)
{
    SCOPED_TEXT char *text = read_status_text(tid);
    uint64_t *numbers = malloc(room * sizeof *numbers);
    const int count = text == NULL || numbers == NULL ? -1 : read_field(text, "\nGroups:", 10, numbers, room);

    for (int i = 0; i < count; i++)
        groups[i] = (gid_t)numbers[i];
    free(numbers);
    return count;
}

int process_queued_fds(pid_t tid, int fd)
{
    char file[sizeof "fdinfo/-2147483648"], text[256];
    uint64_t count = 0;

    (void)snprintf(file, sizeof file, "fdinfo/%d", fd);
    if (!read_text(proc_path(tid, file).text, text, sizeof text))
        return -1;
    (void)read_field(text, "\nscm_fds:", 10, &count, 1);
    return (int)count;
}

/* One of the numbers in a thread's stat file, counted from 1 as in proc(5). */
static uint64_t stat_field(pid_t tid, int number, uint64_t if_unread)
{
    char file[sizeof "task/-2147483648/stat"], text[512];

    (void)snprintf(file, sizeof file, "task/%d/stat", tid);
    const char *rest = read_text(proc_path(tid, file).text, text, sizeof text) ? strrchr(text, ')') : NULL;
    for (int field = 2; field < number && rest != NULL; field++)
        rest = strchr(rest + 1, ' ');
    return rest == NULL ? if_unread : strtoull(rest, NULL, 10);
}

uint64_t process_run_time(pid_t tid)
{
    enum {
        USER_TIME = 14,
        SYSTEM_TIME
    };

    return stat_field(tid, USER_TIME, 0) + stat_field(tid, SYSTEM_TIME, 0);
}

dev_t process_terminal(pid_t tid)
{
    enum {
        TERMINAL = 7
    };

    return (dev_t)stat_field(tid, TERMINAL, 0);
}

enum {
    FLAGS_FIELD = 9,
    FLAG_EXITING = 4,
    FLAG_ONLY_FORKED = 0x40
};

bool process_is_ending(pid_t tid)
{
    return stat_field(tid, FLAGS_FIELD, 0) & FLAG_EXITING;
}

/* One that cannot be read must not pass for a new program. */
bool process_is_only_forked(pid_t pid)
{
    return stat_field(pid, FLAGS_FIELD, FLAG_ONLY_FORKED) & FLAG_ONLY_FORKED;
}

bool process_read_limit(pid_t tid, const char *label, uint64_t *limit)
{
    char text[2048], *end;
    const char *row = read_text(proc_path(tid, "limits").text, text, sizeof text) ? strstr(text, label) : NULL;

    if (row == NULL)
        return false;
    row += strlen(label);
    *limit = strtoull(row, &end, 10);
    *limit = end == row ? UINT64_MAX : *limit;
    return true;
}

int process_open(pid_t tid, const char *file, int flags)
{
    return open(proc_path(tid, file).text, flags | O_CLOEXEC);
}

struct process_name process_name(pid_t pid)
{
    struct process_name name;

    if (read_text(proc_path(pid, "comm").text, name.text, sizeof name.text) && name.text[0] != '\0')
        name.text[strlen(name.text) - 1] = '\0';
    return name;
}

/* The line starts "PID (NAME) STATE PARENT", and NAME may hold anything. */
static bool read_stat(pid_t tid, char *state, pid_t *parent)
{
    char text[128];
    const char *rest = read_text(proc_path(tid, "stat").text, text, sizeof text) ? strrchr(text, ')') : NULL;

    if (rest == NULL || strlen(rest) < sizeof ") S 1")
        return false;
    *state = rest[2];
    *parent = (pid_t)strtol(rest + 4, NULL, 10);
    return true;
}

char process_state(pid_t tid)
{
    char state = '\0';
    pid_t parent;

    (void)read_stat(tid, &state, &parent);
    return state;
}

bool process_has_one_thread(pid_t tid)
{
    struct stat status;

    return stat(proc_path(tid, "task").text, &status) == 0 && status.st_nlink == 3;
}

bool process_descends_from(pid_t pid, pid_t ancestor)
{
    enum {
        DEEPEST = 4096
    };
    char state;

    for (int depth = 0; pid != ancestor; depth++)
        if (pid <= 1 || depth == DEEPEST || !read_stat(pid, &state, &pid))
            return false;
    return true;
}

bool process_any_other(bool (*test)(pid_t pid, int argument), int argument)
{
    DIR *processes = opendir("/proc");
    const pid_t self = getpid();
    bool found = false;
    uint64_t pid;

    if (processes == NULL)
        return true;
    for (const struct dirent *entry; !found && (entry = readdir(processes)) != NULL;)
        found = parse_number(entry->d_name, INT_MAX, &pid) && (pid_t)pid != self && test((pid_t)pid, argument);
    closedir(processes);
    return found;
}

static bool is_waited_for_by(pid_t pid, pid_t waiter)
{
    SCOPED_TEXT char *text = read_status_text(pid);
    uint64_t parent, tracer;
    struct process_status tracing;

    return text != NULL && read_field(text, "\nPPid:", 10, &parent, 1) == 1 &&
           read_field(text, "\nTracerPid:", 10, &tracer, 1) == 1 &&
           ((pid_t)parent == waiter ||
            (tracer != 0 && process_read_status((pid_t)tracer, &tracing) && tracing.pid == waiter));
}

bool process_waits_for_another(pid_t pid)
{
    char file[sizeof "task/-2147483648/children"], children[32];

    (void)snprintf(file, sizeof file, "task/%d/children", pid);
    const bool has_two = read_text(proc_path(pid, file).text, children, sizeof children) &&
                         strchr(children, ' ') != strrchr(children, ' ');
    return has_two || process_any_other(is_waited_for_by, pid);
}

/* The pidfd comes first, so that the number cannot pass to a stranger between the check and the signal. */
static bool signal_if_descendant(pid_t pid, int signal_number)
{
    SCOPED int pidfd = sys_pidfd_open(pid, 0);

    if (pidfd >= 0 && process_descends_from(pid, getpid()))
        (void)syscall(SYS_pidfd_send_signal, pidfd, signal_number, NULL, 0);
    return false;
}

void process_signal_descendants(int signal_number)
{
    (void)process_any_other(signal_if_descendant, signal_number);
}
