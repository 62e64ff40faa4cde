#include "report/report.h"

#include "base/bequest.h"
#include "base/text.h"
#include "report/folding.h"
#include "report/log.h"
#include "report/log_file.h"
#include "report/places.h"
#include "report/seen.h"

#include <poll.h>
#include <pthread.h>
#include <string.h>

enum {
    FOLDING_MILLISECONDS = 250
};

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static const struct plan *reported;
static bool is_flush_due, has_ended;

/* A look at a file that a promise would bring. Its line waits, because the call that lacks the promise often follows.
 */
static struct {
    bool is_waiting;
    char path[PATH_MAX];
    struct who who;
    struct cure cure;
} glance;

static void flush_glance(struct request *request)
{
    if (glance.is_waiting && lines_admit(HEADING_HIDDEN))
        lines_print_path(request, &glance.who, 0, glance.path, "", &glance.cure);
    glance.is_waiting = false;
}

static void flush(struct request *request)
{
    flush_glance(request);
    folding_flush(reported, request);
}

static void *flush_later(void *unused)
{
    (void)poll(NULL, 0, FOLDING_MILLISECONDS);
    pthread_mutex_lock(&lock);
    is_flush_due = false;
    flush(NULL);
    pthread_mutex_unlock(&lock);
    return unused;
}

/* Once the command has ended, only a caller that waits can lend us standard error. */
static void flush_soon(struct request *request)
{
    pthread_t thread;

    if (!is_flush_due && !has_ended && pthread_create(&thread, NULL, flush_later, NULL) == 0)
        is_flush_due = pthread_detach(thread) == 0;
    if (!is_flush_due || has_ended)
        flush(request);
}

static void print(struct request *request, const struct event *event, const struct who *who, struct advice *advice)
{
    const bool is_violation = event->kind == EVENT_VIOLATION;
    const struct place *place = event->place;

    if (place != NULL && strcmp(place->path, glance.path) == 0 && strcmp(advice->cure.text, glance.cure.text) == 0)
        glance.is_waiting = false;
    if (place != NULL && event->kind == EVENT_PATH && advice->is_for_veil) {
        folding_add(reported, place, who, &advice->wish);
        flush_soon(request);
        return;
    }
    flush_glance(request);
    if (place != NULL && advice->heading == HEADING_HIDDEN && place->needed == 0 && advice->promises != 0) {
        glance.is_waiting = true;
        glance.who = *who;
        glance.cure = advice->cure;
        memcpy(glance.path, place->path, strlen(place->path) + 1);
        flush_soon(request);
        return;
    }
    /* Without -v, a line about a promise names the one that the call demands, and no more. */
    if (!reported->policy->verbose && event->missing != 0) {
        advice->promises = event->missing;
        advice->reason = NULL;
        advice->cure.text[0] = '\0';
    }
    if (is_violation)
        folding_flush(reported, request);
    if (is_violation || lines_admit(advice->heading))
        lines_print_event(request, event, who, advice);
}

static void take(struct request *request, const struct event *event)
{
    const struct policy *policy = reported->policy;
    const bool happens_once = event->kind == EVENT_VIOLATION || event->kind == EVENT_CONNECTION;
    const bool is_printed = !policy->quiet && event->kind != EVENT_CONNECTION &&
                            (policy->verbose || event->is_notable || event->kind == EVENT_VIOLATION);
    struct advice advice;

    if (!happens_once && seen_before(event)) {
        log_count_repeat();
        return;
    }
    const bool is_logged = log_admits(heading_of(reported, event));
    if (!is_printed && !is_logged)
        return;
    const struct process_name name = process_name(event->pid);
    const struct who who = lines_who(name.text, event->pid);
    advise(reported, event, &advice);
    if (is_logged)
        log_event(event, name.text, &advice);
    if (is_printed)
        print(request, event, &who, &advice);
}

static void emit(struct request *request, const struct event *event)
{
    pthread_mutex_lock(&lock);
    take(request, event);
    pthread_mutex_unlock(&lock);
}

static void settle(const struct monitor *monitor)
{
    pthread_mutex_lock(&lock);
    has_ended = true;
    flush(NULL);
    folding_settle();
    lines_settle();
    const int error = log_settle();
    if (error != 0)
        say("the log %s is not complete: %s", reported->policy->log, strerror(error));
    lines_release(monitor);
    pthread_mutex_unlock(&lock);
}

bool report_prepare(struct plan *plan)
{
    lines_start();
    if ((plan->tells_refusals || plan->is_learning) && !places_start())
        return false;
    if (plan->policy->log == NULL)
        return true;
    const int fd = log_file_open(plan);
    log_start(fd);
    return fd >= 0 && bequeath(fd);
}

void report_start(struct monitor *monitor)
{
    reported = monitor->plan;
    monitor->emit = emit;
    monitor->command_ended = settle;
}
