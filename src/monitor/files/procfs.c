#include "monitor/files/procfs.h"

#include "base/text.h"

#include <linux/magic.h>
#include <string.h>
#include <sys/sysmacros.h>
#include <sys/vfs.h>

bool is_on_procfs(int fd, const struct stat *status)
{
    struct statfs system;

    return major(status->st_dev) == 0 && (fstatfs(fd, &system) != 0 || system.f_type == PROC_SUPER_MAGIC);
}

static bool names_process(const char *path, uint64_t *pid)
{
    const char *below = path + strlen("/proc/");

    return starts_with(path, "/proc/") && scan_number(&below, INT_MAX, pid);
}

/* The monitor descends from the command too, but has no filter of the sandbox's. */
bool procfs_is_inside(struct request *request, const char *path)
{
    const pid_t eldest = request->plan->supervision != NULL ? getpid() : (pid_t)request->monitor->values.self;
    struct process_status status, own;
    uint64_t pid;

    if (path_within(path, "/proc/self"))
        return true;
    return names_process(path, &pid) && process_read_status((pid_t)pid, &status) &&
           process_read_status(getpid(), &own) && status.filters > own.filters &&
           process_descends_from(status.pid, eldest);
}

bool procfs_may_open(struct request *request, const char *path, mode_t type)
{
    static const char public[][sizeof "oom_score_adj"] = {
        "stat",  "statm",    "status", "cmdline", "comm",      "cgroup",        "mounts",   "mountinfo",
        "wchan", "loginuid", "limits", "task",    "oom_score", "oom_score_adj", "children",
    };
    const char *name = path_basename(path);
    uint64_t pid;

    if (!path_within(path, "/proc"))
        return false;
    /* ps shows a process's public files only. */
    if (plan_holds(request->plan, P(RPATH)) ? procfs_is_inside(request, path)
                                            : path_within(path, "/proc/self") && strcmp(name, "mem") != 0)
        return true;
    if (!names_process(path, &pid))
        return !path_within(path, "/proc/self");
    for (size_t i = 0; i < COUNT(public); i++)
        if (strcmp(name, public[i]) == 0)
            return true;
    return S_ISDIR(type) && parse_number(name, INT_MAX, &pid);
}
