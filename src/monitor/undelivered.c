#include "monitor/undelivered.h"

#include "base/clock.h"
#include "base/fd.h"
#include "monitor/process.h"

#include <pthread.h>
#include <stdatomic.h>
#include <string.h>

enum {
    MOST_KEPT = 64,
    PATIENCE_MILLISECONDS = 1000
};

static struct entry {
    pid_t tid;
    int call;
    uint64_t arguments[6], deadline;
    struct outcome outcome;
} entries[MOST_KEPT];
static atomic_size_t count;
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;

void undelivered_keep(pid_t tid, int call, const uint64_t arguments[static 6], struct outcome outcome)
{
    const bool may_return = process_state(tid) != '\0' && !process_is_ending(tid);

    pthread_mutex_lock(&lock);
    if (may_return && count < MOST_KEPT) {
        struct entry *entry = &entries[count++];
        *entry = (struct entry){tid, call, {0}, clock_milliseconds() + PATIENCE_MILLISECONDS, outcome};
        memcpy(entry->arguments, arguments, sizeof entry->arguments);
    } else {
        close_fd(&outcome.fd);
    }
    pthread_mutex_unlock(&lock);
}

/*
 * A restart by the kernel has the same registers. Any other call of the same kind shows that the thread has moved on,
 * and must not meet this outcome later.
 */
bool undelivered_take(pid_t tid, int call, const uint64_t arguments[static 6], struct outcome *outcome)
{
    bool found = false;

    if (count == 0)
        return false;
    pthread_mutex_lock(&lock);
    for (size_t i = count; i-- > 0 && !found;) {
        if (entries[i].tid != tid || entries[i].call != call)
            continue;
        *outcome = entries[i].outcome;
        found = memcmp(entries[i].arguments, arguments, sizeof entries[i].arguments) == 0;
        if (!found)
            close_fd(&outcome->fd);
        entries[i] = entries[--count];
    }
    pthread_mutex_unlock(&lock);
    return found;
}

int undelivered_expire(void)
{
    if (count == 0)
        return -1;
    pthread_mutex_lock(&lock);
    for (size_t i = count; i-- > 0;) {
        if (entries[i].deadline <= clock_milliseconds()) {
            close_fd(&entries[i].outcome.fd);
            entries[i] = entries[--count];
        }
    }
    pthread_mutex_unlock(&lock);
    return PATIENCE_MILLISECONDS;
}
