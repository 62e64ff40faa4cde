/*
 * Without CAP_SYS_PTRACE over it, the descriptors and the directory of an undumpable process are out of reach, and so
 * is all of its children. No descriptor opened beforehand helps with those. So the process stays dumpable, is told that
 * it is not, and its core files get no memory. The empty core filter is also the record, which fork hands on.
 */
#include "monitor/processes/dumpable.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <sys/prctl.h>

static const char empty_filter[] = "00000000\n", usual_filter[] = "0x33\n";

struct filter_path {
    char text[sizeof "/proc/-2147483648/coredump_filter"];
};

static struct filter_path filter_path(pid_t tid)
{
    struct filter_path path;

    (void)snprintf(path.text, sizeof path.text, "/proc/%d/coredump_filter", tid);
    return path;
}

/* A kernel that writes no core files has no filter. */
bool dumpable_pretend(pid_t tid, bool is_dumpable)
{
    return write_text(filter_path(tid).text, is_dumpable ? usual_filter : empty_filter) || errno == ENOENT;
}

static bool is_pretending(pid_t tid)
{
    char filter[sizeof empty_filter];

    return read_text(filter_path(tid).text, filter, sizeof filter) && strcmp(filter, empty_filter) == 0;
}

long answer_dumpable(struct request *request)
{
    const uint64_t wanted = request->arguments[1];

    if ((int)request->arguments[0] == PR_GET_DUMPABLE)
        return is_pretending(request->tid) ? 0 : ANSWER_CONTINUE;
    if (!request_is_live(request))
        return -ESRCH;
    if (wanted == 1 && is_pretending(request->tid))
        (void)dumpable_pretend(request->tid, true);
    return wanted == 0 && dumpable_pretend(request->tid, false) ? 0 : ANSWER_CONTINUE;
}
