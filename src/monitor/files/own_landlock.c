#include "monitor/files/own_landlock.h"

#include <errno.h>

enum {
    MOST_REMEMBERED = 256
};
static _Atomic pid_t self_confined[MOST_REMEMBERED];
static atomic_size_t self_confined_count;

long answer_own_landlock(struct request *request)
{
    if (request_caller(request) == NULL)
        return -EACCES;
    self_confined[self_confined_count++ % MOST_REMEMBERED] = request->caller.pid;
    return ANSWER_CONTINUE;
}

/* An orphan's ancestors cannot be known, so it is taken to have such rules. */
bool caller_has_own_landlock(struct request *request)
{
    const size_t count = self_confined_count;

    if (count == 0)
        return false;
    if (count > MOST_REMEMBERED || request_caller(request) == NULL ||
        !process_descends_from(request->caller.pid, (pid_t)request->monitor->values.self))
        return true;
    for (size_t i = 0; i < count; i++)
        if (process_descends_from(request->caller.pid, self_confined[i]))
            return true;
    return false;
}
