/* Calls that take a path, on a small tree that they keep changing. */
#include "differ.h"

#include <fcntl.h>
#include <ftw.h>
#include <linux/openat2.h>
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <sys/xattr.h>
#include <unistd.h>

static int directory, file;

static long any_path(void)
{
    static const char *const paths[] = {
        "file",  "dir",      "dir/inner",    "link",        "dirlink/inner", "dangling",
        "loop",  "new",      "dir/new",      "new/new",     "file/",         "dir/",
        "new/",  "dirlink/", "file/x",       "dir/../file", "./dir/.",       "dir/..",
        "",      "inner",    "../case/file", "dirlink",     "dangling/",     "dir//inner",
        "empty", "fifo",     "new/../file",
    };

    return (long)paths[below(COUNT(paths))];
}

static long no_path(void)
{
    static char too_long[300];

    return one_in(2) ? (long)bad_pointer() : (long)memset(too_long, 'x', sizeof too_long - 1);
}

static long any_start(void)
{
    return ANY_OF(AT_FDCWD, AT_FDCWD, AT_FDCWD, AT_FDCWD, AT_FDCWD, AT_FDCWD, directory, directory, file, 999);
}

static const char *shown(long path)
{
    return path == (long)bad_pointer() ? "(bad)" : strlen((const char *)path) > 99 ? "(long)" : (const char *)path;
}

static void open_one(long start, long path)
{
    const long flags = ANY_OF(O_RDONLY, O_WRONLY, O_RDWR) |
                       ANY_OF(0, 0, O_CREAT, O_CREAT | O_EXCL, O_DIRECTORY, O_TMPFILE) |
                       ANY_OF(0, 0, O_TRUNC, O_APPEND) | ANY_OF(0, 0, O_NOFOLLOW, O_CLOEXEC) | O_NONBLOCK;
    const struct open_how how = {(unsigned long)flags, flags & O_CREAT ? 0666 : 0,
                                 ANY_OF(0, RESOLVE_BENEATH, RESOLVE_NO_SYMLINKS)};
    const bool is_new_form = one_in(4);
    struct stat status;

    note("open %ld %s %lo %d", start, shown(path), flags, is_new_form ? (int)how.resolve : -1);
    const int fd = (int)note_call("open", is_new_form ? syscall(SYS_openat2, start, path, &how, sizeof how)
                                                      : syscall(SYS_openat, start, path, flags, 0666));
    if (fd < 0)
        return;
    must(fstat(fd, &status));
    note("mode %o, flags %o %d", status.st_mode, fcntl(fd, F_GETFL) & (O_ACCMODE | O_APPEND | O_NONBLOCK),
         fcntl(fd, F_GETFD));
    note_call("fchmod", fchmod(fd, status.st_mode & 0755));
    close(fd);
}

/* Which fault a call with two of them reports is not compared. */
static void call_one(long start, long path, bool is_faulty)
{
    static const struct timespec times[] = {{1, 0}, {2, 0}}, bad_times[] = {{1, -5}, {2, 0}};
    const long other_start = is_faulty ? AT_FDCWD : any_start(), other = is_faulty ? (long)"new" : any_path(),
               at = ANY_OF(0, 0, 0, AT_SYMLINK_NOFOLLOW, AT_EMPTY_PATH, 1);
    char buffer[64];
    const struct {
        const char *name;
        long number, arguments[5];
    } calls[] = {
        {"mkdir", SYS_mkdirat, {start, path, 0777}},
        {"mknod", SYS_mknodat, {start, path, ANY_OF(S_IFIFO, S_IFREG) | 0666}},
        {"symlink", SYS_symlinkat, {ANY_OF((long)"file", (long)"dir", (long)""), start, path}},
        {"unlink", SYS_unlinkat, {start, path, ANY_OF(0, 0, AT_REMOVEDIR, AT_REMOVEDIR, 1)}},
        {"rename",
         SYS_renameat2,
         {start, path, other_start, other, ANY_OF(0, 0, 0, RENAME_NOREPLACE, RENAME_EXCHANGE, 3)}},
        {"link", SYS_linkat, {start, path, other_start, other, ANY_OF(0, 0, AT_SYMLINK_FOLLOW, 1)}},
        {"truncate", SYS_truncate, {path, ANY_OF(0, 9, -1)}},
        {"chmod", SYS_fchmodat, {start, path, ANY_OF(0700, 0750)}},
        {"chown", SYS_fchownat, {start, path, -1, getgid(), at}},
        {"utimensat", SYS_utimensat, {start, path, ANY_OF(0, (long)times, (long)times, (long)bad_times), at}},
        {"access", SYS_faccessat2, {start, path, ANY_OF(W_OK, W_OK | R_OK, F_OK), at}},
        {"setxattr", SYS_setxattr, {path, (long)"user.a", (long)"value", 5, ANY_OF(0, XATTR_CREATE, XATTR_REPLACE)}},
        {"getxattr", SYS_lgetxattr, {path, (long)"user.a", (long)buffer, ANY_OF(0, 2, 64)}},
    };
    const size_t i = below(COUNT(calls));
    const long *a = calls[i].arguments;
    const bool has_two = calls[i].number == SYS_renameat2 || calls[i].number == SYS_linkat;

    note("%s %ld %s %ld %s %lx", calls[i].name, start, shown(path), has_two ? other_start : 0,
         has_two ? shown(other) : "", has_two ? a[4] : at);
    note_call(calls[i].name, syscall(calls[i].number, a[0], a[1], a[2], a[3], a[4]));
}

static unsigned tree_sum;

static int note_and_remove(const char *path, const struct stat *status, int kind, struct FTW *place)
{
    (void)kind;
    (void)place;
    tree_sum +=
        checksum(path, strlen(path)) * (status->st_mode + (S_ISREG(status->st_mode) ? (unsigned)status->st_size : 0));
    return remove(path);
}

static void *idle(void *unused)
{
    pause();
    return unused;
}

/* A caller that is killed while it waits for a FIFO's other end must not go on counting as a reader. */
static void kill_a_waiter(void)
{
    const pid_t child = (pid_t)must(fork());

    if (child == 0)
        _exit(open("fifo", O_RDONLY));
    await_call(child, SYS_openat);
    must(kill(child, SIGKILL));
    must(waitpid(child, NULL, 0));
    for (int tries = 0, fd; tries < 500 && (fd = open("fifo", O_WRONLY | O_NONBLOCK)) >= 0; tries++) {
        close(fd);
        usleep(10000);
    }
    note_call("no reader is left", open("fifo", O_WRONLY | O_NONBLOCK));
}

FAMILY(paths)
{
    pthread_t thread;

    umask((mode_t)ANY_OF(022, 077, 0));
    must(mkdir("case", 0755) | chdir("case") | mkdir("dir", 0755) | mkdir("empty", 0755) | mknod("dir/inner", 0644, 0));
    must(mkfifo("fifo", 0644) | symlink("file", "link") | symlink("dir", "dirlink") | symlink("loop", "loop") |
         symlink("new", "dangling"));
    file = (int)must(open("file", O_RDWR | O_CREAT, 0644));
    directory = (int)must(open("dir", O_RDONLY));
    if (one_in(25))
        kill_a_waiter();
    if (one_in(3))
        must(-pthread_create(&thread, NULL, idle, NULL));
    for (int step = 0; step < 25; step++) {
        const bool is_faulty = one_in(40);
        const long start = is_faulty ? AT_FDCWD : any_start(), path = is_faulty ? no_path() : any_path();
        one_in(3) ? open_one(start, path) : call_one(start, path, is_faulty);
    }
    must(chdir(".."));
    must(nftw("case", note_and_remove, 8, FTW_DEPTH | FTW_PHYS));
    note("tree %x", tree_sum);
}
