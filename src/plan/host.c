#include "plan/host.h"

#include "base/fd.h"
#include "base/kernel.h"
#include "base/text.h"
#include "policy/calls.h"

#include <errno.h>
#include <linux/filter.h>
#include <sys/prctl.h>
#include <sys/uio.h>
#include <sys/utsname.h>
#include <sys/wait.h>

static bool listener_is_free(void)
{
    struct sock_filter allow = BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW);
    const struct sock_fprog program = {1, &allow};

    return prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) == 0 &&
           syscall(SYS_seccomp, SECCOMP_SET_MODE_FILTER, SECCOMP_FILTER_FLAG_NEW_LISTENER, &program) >= 0;
}

static bool can_read_memory(void)
{
    char from = 1, to = 0;

    return process_vm_readv(getpid(), &(struct iovec){&to, 1}, 1, &(struct iovec){&from, 1}, 1, 0) == 1;
}

static bool can_borrow_fds(void)
{
    const int self = sys_pidfd_open(getpid(), 0);

    return sys_pidfd_getfd(self, self) >= 0;
}

/* In a child, because an outer filter may answer by killing. */
static bool passes_in_child(bool (*trial)(void))
{
    int status = 1;
    const pid_t child = sys_fork_with(0);

    if (child == 0)
        _exit(!trial());
    return child > 0 && waitpid(child, &status, __WALL) == child && status == 0;
}

static void examine_outer_filter(struct host *host, bool is_expendable)
{
    host->in_capmode = prctl(PRCTL_ASK_CAPMODE, 0, 0, 0, 0) == 0;
    /* Ask first: under an outer pledge without proc, starting a child would be a violation. */
    host->in_sandbox = prctl(PRCTL_ASK_MONITORED, 0, 0, 0, 0) == 0;
    host->listener_is_free = !host->in_sandbox && (is_expendable || passes_in_child(listener_is_free));
    host->can_read_memory =
        host->listener_is_free && (is_expendable ? can_read_memory() : passes_in_child(can_read_memory));
    host->can_borrow_fds = host->listener_is_free && passes_in_child(can_borrow_fds);
}

static int yama_scope(void)
{
    static const char setting[] = "/proc/sys/kernel/yama/ptrace_scope";
    char text[8];

    if (read_text(setting, text, sizeof text))
        return text[0] - '0';
    return errno != ENOENT; /* hidden from us: assume the usual setting */
}

bool kernel_is_at_least(uint64_t wanted_major, uint64_t wanted_minor)
{
    struct utsname system;
    const char *release = system.release;
    uint64_t major, minor;

    return uname(&system) == 0 && scan_number(&release, UINT16_MAX, &major) && *release++ == '.' &&
           scan_number(&release, UINT16_MAX, &minor) &&
           (major > wanted_major || (major == wanted_major && minor >= wanted_minor));
}

/* In a /proc that belongs to another PID namespace, the same numbers are other processes. */
static bool proc_is_ours(void)
{
    char target[PATH_MAX];
    uint64_t pid;

    return read_link(AT_FDCWD, "/proc/self", target) && parse_number(target, INT_MAX, &pid) && (pid_t)pid == getpid();
}

static bool can_read_proc(void)
{
    SCOPED int processes = open("/proc", O_RDONLY | O_DIRECTORY | O_CLOEXEC);

    return processes >= 0;
}

static bool examine_identity(struct host *host)
{
    uid_t real_uid, saved_uid;
    gid_t real_gid, saved_gid;

    if (getresuid(&real_uid, &host->uid, &saved_uid) != 0 || getresgid(&real_gid, &host->gid, &saved_gid) != 0 ||
        !capabilities_get(&host->capabilities))
        return fail_errno("cannot read this process's ids and capabilities");
    host->has_mixed_ids = real_uid != host->uid || real_gid != host->gid;
    return true;
}

static bool examine(struct host *host, bool is_expendable)
{
    enum {
        ASK_LANDLOCK_VERSION = 1
    };
    const uint32_t notify = SECCOMP_RET_USER_NOTIF;
    const long abi = syscall(SYS_landlock_create_ruleset, NULL, 0, ASK_LANDLOCK_VERSION);

    *host = (struct host){
        .landlock_abi = abi < 0 ? 0 : (int)abi,
        .has_seccomp = syscall(SYS_seccomp, SECCOMP_GET_ACTION_AVAIL, 0, &notify) == 0,
        .has_proc = proc_is_ours(),
        .listener_is_free = true,
        .can_read_memory = true,
        .can_borrow_fds = true,
        .names_process_by_file = kernel_is_at_least(6, 14),
    };
    host->has_outer_filter = host->has_seccomp && prctl(PR_GET_SECCOMP, 0, 0, 0, 0) != 0;
    if (host->has_outer_filter)
        examine_outer_filter(host, is_expendable);
    host->can_list_processes = host->has_proc && (!host->in_sandbox || can_read_proc());
    if (host->listener_is_free)
        host->yama_scope = yama_scope();
    return examine_identity(host);
}

bool host_examine(struct host *host)
{
    return examine(host, false);
}

bool host_examine_hastily(struct host *host)
{
    return examine(host, true);
}
