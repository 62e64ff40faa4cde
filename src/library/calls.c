/* The four calls. The monitor decides; this side only sees to it that there is one, and keeps no state. */
#include "policy/calls.h"
#include "base/capability.h"
#include "base/kernel.h"
#include "library/start.h"

#include <errno.h>
#include <limits.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/stat.h>

#pragma GCC visibility push(default)
#include "library/pledge.h"
#pragma GCC visibility pop

struct call {
    enum library_operation operation;
    const char *first, *second;
    /* Gives the errno of a call that is bound to fail, so that it starts no monitor. Adds its prospects. */
    int (*examine)(const struct call *call, unsigned *prospects);
};

/* The kernel reads a new signal mask before it finds that it is asked to do nothing known with it. */
static bool is_readable(uintptr_t address)
{
    const uintptr_t word = address & ~(uintptr_t)(sizeof(uint64_t) - 1);

    return word != 0 && (syscall(SYS_rt_sigprocmask, -1, word, NULL, sizeof(uint64_t)) == 0 || errno != EFAULT);
}

static int check_text(const char *text, size_t size, int if_long)
{
    enum {
        PAGE = 4096
    };

    for (size_t i = 0; i < size; i++) {
        if ((i == 0 || ((uintptr_t)text + i) % PAGE == 0) && !is_readable((uintptr_t)text + i))
            return EFAULT;
        if (text[i] == '\0')
            return 0;
    }
    return if_long;
}

static int read_promises(const char *text, promise_set *set)
{
    const int error = text == NULL ? 0 : check_text(text, MOST_PROMISE_BYTES, EINVAL);

    *set = text == NULL ? NO_PLEDGE : 0;
    return error != 0 || text == NULL || promises_read(text, " ", set) == NULL ? error : EINVAL;
}

static int examine_pledge(const struct call *call, unsigned *prospects)
{
    promise_set promises, execpromises = 0;
    int error = read_promises(call->first, &promises);

    if (error == 0)
        error = read_promises(call->second, &execpromises);
    const promise_set ever = promises | (promises & P(EXEC) && call->second != NULL ? execpromises : 0);
    *prospects = (ever & P(UNVEIL) ? MAY_VEIL : 0U) | (promises & (P(PROC) | P(EXEC)) ? MAY_FORK : 0U);
    return error;
}

static int check_way(const char *path)
{
    const char *slash = strrchr(path, '/');
    char directory[PATH_MAX];
    struct stat status;

    if (syscall(SYS_newfstatat, AT_FDCWD, path, &status, 0) == 0)
        return 0;
    if (errno != ENOENT || path[0] == '\0')
        return errno == EACCES ? EPERM : errno;
    if (slash == NULL)
        return 0;
    *(char *)mempcpy(directory, path, (size_t)(slash + 1 - path)) = '\0';
    return syscall(SYS_newfstatat, AT_FDCWD, directory, &status, 0) == 0 ? 0 : ENOENT;
}

static int examine_unveil(const struct call *call, unsigned *prospects)
{
    *prospects = MAY_VEIL | MAY_FORK;
    if (call->first == NULL || call->second == NULL)
        return call->first == call->second ? 0 : EFAULT;
    int error = check_text(call->second, MOST_LETTER_BYTES, EINVAL);
    if (error == 0)
        error = check_text(call->first, PATH_MAX, ENAMETOOLONG);
    if (error == 0)
        error = call->second[strspn(call->second, "rwxc")] != '\0' ? EINVAL : check_way(call->first);
    return error;
}

static int examine_cap_enter(const struct call *call, unsigned *prospects)
{
    (void)call;
    *prospects = MAY_VEIL | MAY_FORK;
    return 0;
}

static long ask(const struct call *call)
{
    return library_call(call->operation, call->first, (uintptr_t)call->second);
}

/* Another thread may have started one meanwhile, so only the next try tells whether this has failed. */
static long ask_first_time(const struct call *call)
{
    unsigned prospects;
    const int error = call->examine(call, &prospects);

    if (error != 0)
        return error;
    if (syscall(SYS_prctl, (long)PRCTL_ASK_MONITORED, 0L, 0L, 0L, 0L) != 0)
        (void)start_monitor(prospects);
    return ask(call);
}

/* The monitor goes on telling the process that it is undumpable, and keeps its memory out of core files. */
static long ask_readably(const struct call *call)
{
    if (heard_prctl(PR_GET_DUMPABLE, 0, NULL, 0) == 1 ||
        syscall(SYS_prctl, PR_SET_DUMPABLE, 1L, 0L, 0L, (long)PRCTL_MARK_INJECTED) != 0)
        return REPLY_UNREADABLE;
    const long reply = library_call(LIBRARY_NOTE_UNDUMPABLE, NULL, 0) == 0 ? ask(call) : REPLY_UNREADABLE;
    if (reply == REPLY_UNREADABLE)
        (void)syscall(SYS_prctl, PR_SET_DUMPABLE, 0L, 0L, 0L, (long)PRCTL_MARK_INJECTED);
    return reply;
}

static bool drop_net_admin(void)
{
    struct capabilities held;

    if (!capabilities_get(&held))
        return false;
    held.effective &= ~CAPABILITY(NET_ADMIN);
    held.permitted &= ~CAPABILITY(NET_ADMIN);
    held.inheritable &= ~CAPABILITY(NET_ADMIN);
    while (!capabilities_set(held))
        if (errno != EINTR)
            return false;
    return true;
}

static int make(const struct call *call)
{
    const int saved = errno;
    unsigned prospects;
    long reply = ask(call);

    if (reply < 0 && errno != ENOSYS)
        reply = ask_first_time(call);
    if (reply == REPLY_UNREADABLE)
        reply = ask_readably(call);
    if (reply >= REPLY_NEEDS_FILTER) {
        (void)call->examine(call, &prospects);
        if (start_hearing((enum hearing_level)(reply - REPLY_NEEDS_FILTER), prospects))
            reply = ask(call);
    }
    const bool is_done = reply == 0 || (reply == REPLY_DROP_NET_ADMIN && drop_net_admin());
    errno = is_done ? saved : reply > 0 && reply < REPLY_UNREADABLE ? (int)reply : ENOSYS;
    return is_done ? 0 : -1;
}

int pledge(const char *promises, const char *execpromises)
{
    if (promises == NULL && execpromises == NULL)
        return 0;
    return make(&(struct call){LIBRARY_PLEDGE, promises, execpromises, examine_pledge});
}

int unveil(const char *path, const char *permissions)
{
    return make(&(struct call){LIBRARY_UNVEIL, path, permissions, examine_unveil});
}

int cap_enter(void)
{
    return make(&(struct call){LIBRARY_CAP_ENTER, "", NULL, examine_cap_enter});
}

/* getresuid stores a number of the same size, or says that it cannot. */
int cap_getmode(unsigned int *modep)
{
    const int saved = errno;
    const bool is_in_mode = heard_prctl(PRCTL_ASK_CAPMODE, 0, NULL, 0) == 0;
    uid_t unused;

    if ((!is_in_mode && errno == ENOSYS) || syscall(SYS_getresuid, modep, &unused, &unused) != 0)
        return -1;
    *modep = is_in_mode;
    errno = saved;
    return 0;
}
