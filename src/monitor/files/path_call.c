#include "monitor/files/path_call.h"

#include "base/kernel.h"
#include "call-numbers.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <sys/inotify.h>

/*
 * One character for each argument: d a directory descriptor, p a path, n a path that may be NULL, f a descriptor in
 * place of a path, a the AT_ flags, m a mode, o the action's next operand, and - one that does not concern us.
 */
static const struct syntax {
    int call;
    uint8_t action;
    char arguments[sizeof "dpooa"];
    int at_flags;
} syntaxes[] = {
#define CALL(name, action, ...)                                                                                        \
    {                                                                                                                  \
        .call = CALL_##name, ACTION_##action, __VA_ARGS__                                                              \
    }
#define PLAIN 0
#define ON_LINK AT_SYMLINK_NOFOLLOW
    CALL(openat, OPEN, "dpom", PLAIN),
    CALL(newfstatat, STAT, "dpoa", PLAIN),
    CALL(open, OPEN, "pom", PLAIN),
    CALL(creat, OPEN, "pm", PLAIN),
    CALL(truncate, TRUNCATE, "po", PLAIN),
    CALL(stat, STAT, "po", PLAIN),
    CALL(lstat, STAT, "po", ON_LINK),
    CALL(statx, STATX, "dpaoo", PLAIN),
    CALL(statfs, STATFS, "po", PLAIN),
    CALL(access, ACCESS, "po", PLAIN),
    CALL(faccessat, ACCESS, "dpo", PLAIN),
    CALL(faccessat2, ACCESS, "dpoa", PLAIN),
    CALL(readlink, READLINK, "poo", ON_LINK),
    CALL(readlinkat, READLINK, "dpoo", ON_LINK | AT_EMPTY_PATH),
    CALL(chdir, CHDIR, "p", PLAIN),
    CALL(execve, EXEC, "p", PLAIN),
    CALL(execveat, EXEC, "dp--a", PLAIN),
    CALL(getxattr, GET_XATTR, "pooo", PLAIN),
    CALL(lgetxattr, GET_XATTR, "pooo", ON_LINK),
    CALL(listxattr, LIST_XATTRS, "poo", PLAIN),
    CALL(llistxattr, LIST_XATTRS, "poo", ON_LINK),
    CALL(inotify_add_watch, WATCH, "opo", PLAIN),
    CALL(chmod, CHMOD, "pm", PLAIN),
    CALL(fchmod, CHMOD, "fm", PLAIN),
    CALL(fchmodat, CHMOD, "dpm", PLAIN),
    CALL(fchmodat2, CHMOD, "dpma", PLAIN),
    CALL(chown, CHOWN, "poo", PLAIN),
    CALL(lchown, CHOWN, "poo", ON_LINK),
    CALL(fchown, CHOWN, "foo", PLAIN),
    CALL(fchownat, CHOWN, "dpooa", PLAIN),
    CALL(utime, UTIME, "po", PLAIN),
    CALL(utimes, UTIMES, "po", PLAIN),
    CALL(futimesat, UTIMES, "dno", PLAIN),
    CALL(utimensat, UTIMENS, "dnoa", PLAIN),
    CALL(setxattr, SET_XATTR, "poooo", PLAIN),
    CALL(lsetxattr, SET_XATTR, "poooo", ON_LINK),
    CALL(fsetxattr, SET_XATTR, "foooo", PLAIN),
    CALL(removexattr, REMOVE_XATTR, "po", PLAIN),
    CALL(lremovexattr, REMOVE_XATTR, "po", ON_LINK),
    CALL(fremovexattr, REMOVE_XATTR, "fo", PLAIN),
    CALL(ioctl, INODE_FLAGS, "foo", PLAIN),
    CALL(mkdir, MKDIR, "pm", PLAIN),
    CALL(mkdirat, MKDIR, "dpm", PLAIN),
    CALL(mknod, MKNOD, "pmo", PLAIN),
    CALL(mknodat, MKNOD, "dpmo", PLAIN),
    CALL(symlink, SYMLINK, "op", PLAIN),
    CALL(symlinkat, SYMLINK, "odp", PLAIN),
    CALL(unlink, UNLINK, "p", PLAIN),
    CALL(rmdir, UNLINK, "p", AT_REMOVEDIR),
    CALL(unlinkat, UNLINK, "dpa", PLAIN),
    CALL(rename, RENAME, "pp", PLAIN),
    CALL(renameat, RENAME, "dpdp", PLAIN),
    CALL(renameat2, RENAME, "dpdpo", PLAIN),
    CALL(link, LINK, "pp", PLAIN),
    CALL(linkat, LINK, "dpdpa", PLAIN),
};

/* The call's arguments as the table should see them. */
struct spelling {
    int call;
    uint64_t arguments[6];
};

static const struct syntax *syntax_of(int call)
{
    for (size_t i = 0; i < COUNT(syntaxes); i++)
        if (syntaxes[i].call == call)
            return &syntaxes[i];
    return NULL;
}

bool path_call_opens_with(const struct path_call *call, int flags)
{
    return call->action == ACTION_OPEN && ((int)call->operands[0] & flags) == flags;
}

/* The kernel checks the structure for us: it does so before it finds that the path is empty. */
static int respell_openat2(const struct request *request, struct spelling *spelling, uint64_t *resolve)
{
    union {
        struct open_how how;
        char bytes[4096];
    } given;
    const size_t size = request->arguments[3];

    if (size < sizeof given.how || size > sizeof given)
        return size < sizeof given.how ? -EINVAL : -E2BIG;
    const int error = request_read(request, request->arguments[2], &given, size);
    if (error != 0)
        return error;
    SCOPED int nothing = (int)syscall(SYS_openat2, -1, "", &given, size);
    if (nothing < 0 && errno != ENOENT)
        return -errno;
    spelling->call = CALL_openat;
    spelling->arguments[2] = given.how.flags;
    spelling->arguments[3] = given.how.mode;
    *resolve = given.how.resolve;
    return 0;
}

static int read_target(const struct request *request, struct path_call *call, char kind, int directory, uint64_t value)
{
    struct target *target = &call->targets[call->target_count++];
    const bool may_be_null = kind == 'n' || request->demand->topic == TOPIC_FSTAT;

    target->directory = kind == 'f' ? (int)value : directory;
    target->is_descriptor = kind == 'f' || (may_be_null && value == 0 && directory != AT_FDCWD);
    target->is_open_file = target->is_descriptor;
    target->text[0] = '\0';
    if (kind == 'f' && target->directory < 0)
        return -EBADF;
    return target->is_descriptor ? 0 : request_read_string(request, value, target->text, sizeof target->text);
}

static int read_arguments(const struct request *request, struct path_call *call, const struct syntax *syntax,
                          struct spelling *spelling)
{
    int directory = AT_FDCWD, error = 0;
    size_t operand_count = 0;

    for (size_t i = 0; syntax->arguments[i] != '\0'; i++) {
        const char kind = syntax->arguments[i];
        const uint64_t value = spelling->arguments[i];
        if (kind == 'd') {
            directory = (int)value;
        } else if (kind == 'a') {
            call->at_flags |= (int)value;
        } else if (kind == 'o') {
            call->operands[operand_count++] = value;
        } else if (kind == 'm') {
            call->mode = (uint16_t)value;
            spelling->arguments[i] &= ~(uint64_t)(S_ISUID | S_ISGID);
        } else if (kind != '-') {
            const int unread = read_target(request, call, kind, directory, value);
            error = error != 0 ? error : unread;
        }
    }
    return error;
}

static bool follows_last_link(const struct path_call *call)
{
    if (call->action == ACTION_OPEN)
        return !path_call_opens_with(call, O_NOFOLLOW) && !path_call_opens_with(call, O_CREAT | O_EXCL);
    if (call->action == ACTION_WATCH)
        return !(call->operands[1] & IN_DONT_FOLLOW);
    if (call->action == ACTION_LINK)
        return call->at_flags & AT_SYMLINK_FOLLOW;
    return !(call->at_flags & AT_SYMLINK_NOFOLLOW);
}

static void finish_targets(struct path_call *call, uint64_t resolve)
{
    if (path_call_opens_with(call, O_PATH))
        call->operands[0] &= O_PATH | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC;
    for (size_t i = 0; i < call->target_count; i++) {
        struct target *target = &call->targets[i];
        target->resolve = resolve;
        target->is_entry = call->action >= FIRST_ENTRY_ACTION && !(call->action == ACTION_LINK && i == 0);
        target->may_create = path_call_opens_with(call, O_CREAT);
        target->follows = !target->is_entry && follows_last_link(call);
        target->is_descriptor |= !target->is_entry && target->text[0] == '\0' && (call->at_flags & AT_EMPTY_PATH);
    }
}

static int known_at_flags(enum action action)
{
    switch (action) {
    case ACTION_STAT:
    case ACTION_STATX:
        return AT_SYMLINK_NOFOLLOW | AT_EMPTY_PATH | AT_NO_AUTOMOUNT | AT_STATX_SYNC_TYPE;
    case ACTION_ACCESS:
        return AT_SYMLINK_NOFOLLOW | AT_EMPTY_PATH | AT_EACCESS;
    case ACTION_UNLINK:
        return AT_REMOVEDIR;
    case ACTION_LINK:
        return AT_SYMLINK_FOLLOW | AT_EMPTY_PATH;
    case ACTION_EXEC:
        return ~0; /* the kernel will see them */
    default:
        return AT_SYMLINK_NOFOLLOW | AT_EMPTY_PATH;
    }
}

/* The kernel refuses these before it looks at a path. Flags that it has changed its mind about are tried on no path. */
static int check_arguments(const struct path_call *call)
{
    const int flags = (int)call->operands[0];
    bool is_invalid = call->at_flags & ~known_at_flags(call->action);

    if (call->action == ACTION_OPEN && (flags & (OPEN_TMPFILE | O_DIRECTORY)) && (flags & (OPEN_TMPFILE | O_CREAT)))
        is_invalid = syscall(SYS_openat, -1, "", flags, 0) < 0 && errno == EINVAL;
    if (call->action == ACTION_RENAME && flags != 0)
        is_invalid = sys_renameat2(-1, "", -1, "", (unsigned)flags) < 0 && errno == EINVAL;
    if (call->action == ACTION_ACCESS)
        is_invalid |= (flags & ~(R_OK | W_OK | X_OK)) != 0;
    if (is_invalid || (call->action == ACTION_TRUNCATE && (int64_t)call->operands[0] < 0))
        return -EINVAL;
    return call->action == ACTION_SYMLINK && call->targets[1].text[0] == '\0' ? -ENOENT : 0;
}

int path_call_read(struct request *request, struct path_call *call)
{
    struct spelling spelling = {.call = request->call};
    uint64_t resolve = 0;

    memcpy(spelling.arguments, request->arguments, sizeof spelling.arguments);
    int error = request->call == CALL_openat2 ? respell_openat2(request, &spelling, &resolve) : 0;
    const struct syntax *syntax = syntax_of(spelling.call);
    if (error != 0 || syntax == NULL)
        return error != 0 ? error : -ENOSYS;

    memset(call, 0, offsetof(struct path_call, targets));
    call->action = syntax->action;
    call->at_flags = syntax->at_flags;
    if (request->call == CALL_creat)
        call->operands[0] = O_CREAT | O_WRONLY | O_TRUNC;
    error = read_arguments(request, call, syntax, &spelling);
    if (call->action == ACTION_SYMLINK) {
        const int unread =
            request_read_string(request, call->operands[0], call->targets[1].text, sizeof call->targets[1].text);
        if (unread != 0)
            return unread;
    }
    finish_targets(call, resolve);
    const int invalid = check_arguments(call);
    error = invalid != 0 ? invalid : error;
    call->is_rewritten = request->call == CALL_openat2 || request->demand->topic == TOPIC_SET_ID;
    if (call->is_rewritten)
        request->demand = call_demand(spelling.call, spelling.arguments, &request->monitor->values);
    return error;
}

void path_call_locate(struct request *request, struct path_call *call)
{
    for (size_t i = 0; i < call->target_count; i++)
        lookup(request, &call->targets[i], &call->locations[i]);
}

void path_call_release(struct path_call *call)
{
    for (size_t i = 0; i < call->target_count; i++)
        location_release(&call->locations[i]);
}

static letter_set open_needs(const struct path_call *call)
{
    const int access = (int)call->operands[0] & O_ACCMODE;
    const bool creates = path_call_opens_with(call, OPEN_TMPFILE) ||
                         (path_call_opens_with(call, O_CREAT) && call->locations[0].object < 0);

    if (path_call_opens_with(call, O_PATH))
        return 0;
    return (access != O_WRONLY ? LETTER_R : 0U) | (creates ? LETTER_C : 0U) |
           (access != O_RDONLY || path_call_opens_with(call, O_TRUNC) ? LETTER_W : 0U);
}

letter_set path_call_needs(const struct path_call *call)
{
    static const letter_set by_action[FIRST_ATTRIBUTE_ACTION] = {
        [ACTION_TRUNCATE] = LETTER_W,    [ACTION_EXEC] = LETTER_X,  [ACTION_GET_XATTR] = LETTER_R,
        [ACTION_LIST_XATTRS] = LETTER_R, [ACTION_WATCH] = LETTER_R,
    };

    if (call->action >= FIRST_ENTRY_ACTION)
        return LETTER_C;
    if (call->action >= FIRST_ATTRIBUTE_ACTION)
        return LETTER_ATTRIBUTES;
    return call->action == ACTION_OPEN ? open_needs(call) : by_action[call->action];
}

bool path_call_exchanges(const struct path_call *call)
{
    return call->action == ACTION_RENAME && (call->operands[0] & RENAME_EXCHANGE);
}

bool path_call_needs_free_name(const struct path_call *call, size_t index)
{
    if (call->action == ACTION_RENAME)
        return index == 1 && (call->operands[0] & RENAME_NOREPLACE);
    if (call->action == ACTION_OPEN)
        return path_call_opens_with(call, O_CREAT | O_EXCL);
    return call->targets[index].is_entry && call->action != ACTION_UNLINK;
}

bool path_call_may_make(const struct path_call *call, size_t index)
{
    return path_call_needs_free_name(call, index) || path_call_opens_with(call, O_CREAT) ||
           (index == 1 && !path_call_exchanges(call));
}

void path_call_strip_mode(struct path_call *call, mode_t bits)
{
    const struct location *place = call->locations;
    const mode_t kept = place->object >= 0 && S_ISDIR(place->status.st_mode) ? place->status.st_mode & S_ISGID : 0;

    call->mode &= ~bits | kept;
}
