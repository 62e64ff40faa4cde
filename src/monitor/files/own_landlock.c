/*
 * A process is marked with the number of its newest ruleset through its limit on resident memory, which Linux no longer
 * uses, threads share, and fork and exec hand on. The rules cannot be undone, so each call gets a thread of its own.
 */
#include "monitor/files/own_landlock.h"

#include "base/kernel.h"
#include "call-numbers.h"
#include "monitor/processes/processes.h"

#include <errno.h>
#include <pthread.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/resource.h>

enum {
    MOST_REMEMBERED = 256,
    MOST_MADE = 64
};

static const rlim_t unmarked = (rlim_t)1 << 62;

static struct layer {
    rlim_t mark, outer;
    int ruleset; /* -1 if it could not be borrowed */
} layers[MOST_REMEMBERED];
static _Atomic rlim_t layer_count;
static _Atomic pid_t unmarkable; /* the last process whose limit was too low to take a mark */
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;

static bool read_mark(pid_t tid, rlim_t *mark)
{
    struct rlimit limit;

    if (prlimit(tid, RLIMIT_RSS, NULL, &limit) != 0)
        return false;
    *mark = limit.rlim_max;
    return true;
}

/* A limit that somebody really set is far lower. */
static bool is_mark(rlim_t mark)
{
    return mark < unmarked && mark >= unmarked - layer_count;
}

/* Where no descriptor can be borrowed, we make each ruleset. Only the loop's thread touches these. */
static struct {
    pid_t maker;
    int fd;
} made[MOST_MADE];
static size_t made_count;

static long make_ruleset(struct request *request)
{
    char attributes[256];
    const size_t size = request->arguments[1];
    const int error =
        size > sizeof attributes ? -E2BIG : request_read(request, request->arguments[0], attributes, size);

    if (error != 0 || request_caller(request) == NULL)
        return error != 0 ? error : -ESRCH;
    const int ruleset = (int)syscall(SYS_landlock_create_ruleset, attributes, size, request->arguments[2]);
    if (ruleset < 0)
        return -errno;
    if (made_count >= MOST_MADE)
        close(made[made_count % MOST_MADE].fd);
    made[made_count % MOST_MADE].maker = request->caller.pid;
    made[made_count++ % MOST_MADE].fd = ruleset;
    return request_return_fd(request, ruleset, true);
}

/* /proc cannot tell two rulesets apart, so the caller's is taken to be the last that it or an ancestor asked for. */
static int find_ruleset(struct request *request)
{
    if (request->plan->host.can_borrow_fds)
        return request_borrow(request, (int)request->arguments[0]);
    for (size_t age = 1; age <= made_count && age <= MOST_MADE && request_caller(request) != NULL; age++)
        if (process_descends_from(request->caller.pid, made[(made_count - age) % MOST_MADE].maker))
            return fcntl(made[(made_count - age) % MOST_MADE].fd, F_DUPFD_CLOEXEC, 0);
    return -1;
}

/* The kernel will reject it. */
static bool is_no_ruleset(int fd)
{
    char name[PATH_MAX];

    return fd == -EBADF || (fd >= 0 && fd_path(fd, name) && strstr(name, "landlock-ruleset") == NULL);
}

/* Linux ignores this limit, so nothing is lost if a marked process only believes that it has set it. */
static long keep_mark(struct request *request)
{
    const bool is_prlimit = request->call == CALL_prlimit64;
    const pid_t named = is_prlimit ? (pid_t)request->arguments[0] : 0;
    const uint64_t before = is_prlimit ? request->arguments[3] : 0;
    rlim_t mark = 0;

    if (layer_count > 0 && !read_mark(named != 0 ? named : request->tid, &mark))
        return errno == ESRCH ? -ESRCH : -EPERM;
    if (!is_mark(mark))
        return named != 0 ? answer_process(request) : ANSWER_CONTINUE;
    if (before == 0)
        return 0;
    return request_is_live(request)
               ? request_write(request, before, &(struct rlimit){mark, mark}, sizeof(struct rlimit))
               : -ESRCH;
}

long answer_own_landlock(struct request *request)
{
    if (request->call == CALL_setrlimit || request->call == CALL_prlimit64)
        return keep_mark(request);
    if (request->call == CALL_landlock_create_ruleset)
        return request->arguments[2] != 0 ? ANSWER_CONTINUE : make_ruleset(request);

    SCOPED int ruleset = (int)request->arguments[0] < 0 ? -EBADF : find_ruleset(request);
    rlim_t outer = 0;

    if (is_no_ruleset(ruleset))
        return ANSWER_CONTINUE;
    pthread_mutex_lock(&lock);
    const rlim_t mark = unmarked - ++layer_count;
    struct layer *layer = &layers[mark % MOST_REMEMBERED];
    if (layer->mark != 0)
        close_fd(&layer->ruleset);
    if (!read_mark(request->tid, &outer) || prlimit(request->tid, RLIMIT_RSS, &(struct rlimit){mark, mark}, NULL) != 0)
        unmarkable = request_caller(request) != NULL ? request->caller.pid : request->tid;
    *layer = (struct layer){mark, outer, move_fd(&ruleset)};
    pthread_mutex_unlock(&lock);
    return ANSWER_CONTINUE;
}

struct errand {
    rlim_t mark;
    long (*action)(void *argument);
    void *argument;
    long answer;
};

static bool take_on(rlim_t mark)
{
    bool is_taken = prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) == 0;

    pthread_mutex_lock(&lock);
    for (; is_taken && is_mark(mark); mark = layers[mark % MOST_REMEMBERED].outer) {
        const struct layer *layer = &layers[mark % MOST_REMEMBERED];
        is_taken =
            layer->mark == mark && layer->ruleset >= 0 && syscall(SYS_landlock_restrict_self, layer->ruleset, 0) == 0;
    }
    pthread_mutex_unlock(&lock);
    return is_taken;
}

static void *run_errand(void *argument)
{
    struct errand *errand = argument;

    if (take_on(errand->mark))
        errand->answer = errand->action(errand->argument);
    return NULL;
}

long own_landlock_apply(struct request *request, long (*action)(void *argument), void *argument)
{
    struct errand errand = {0, action, argument, -EACCES};
    pthread_t thread;

    if (layer_count == 0)
        return action(argument);
    if (!read_mark(request->tid, &errand.mark) ||
        (unmarkable != 0 && request_caller(request) != NULL && process_descends_from(request->caller.pid, unmarkable)))
        return -EACCES;
    if (!is_mark(errand.mark))
        return action(argument);
    if (request->call == CALL_openat2)
        return -ENOSYS; /* after which it tries openat, which Landlock can often judge itself */
    if (request_caller(request) != NULL && pthread_create(&thread, NULL, run_errand, &errand) == 0)
        pthread_join(thread, NULL);
    return errand.answer;
}
