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

static void *flush_later(void *unused)
{
    (void)poll(NULL, 0, FOLDING_MILLISECONDS);
    pthread_mutex_lock(&lock);
    is_flush_due = false;
    folding_flush(reported, NULL);
    pthread_mutex_unlock(&lock);
    return unused;
}

/* Once the command has ended, only a caller that waits can lend us standard error. */
static void fold(struct request *request, const struct event *event, const struct who *who, const struct wish *wish)
{
    pthread_t thread;

    folding_add(event->place, who, wish);
    if (!is_flush_due && !has_ended && pthread_create(&thread, NULL, flush_later, NULL) == 0)
        is_flush_due = pthread_detach(thread) == 0;
    if (!is_flush_due || has_ended)
        folding_flush(reported, request);
}

static void print(struct request *request, const struct event *event, const struct who *who, struct advice *advice)
{
    const bool is_violation = event->kind == EVENT_VIOLATION;

    if (event->kind == EVENT_PATH && advice->is_for_veil) {
        fold(request, event, who, &advice->wish);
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
    folding_flush(reported, NULL);
    lines_settle();
    const int error = log_settle();
    if (error != 0)
        say("the log %s is not complete: %s", reported->policy->log, strerror(error));
    lines_release(monitor);
    pthread_mutex_unlock(&lock);
}

bool report_prepare(struct plan *plan)
{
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
    lines_start();
    monitor->emit = emit;
    monitor->command_ended = settle;
}
