#include "launch/keeper.h"

#include "base/text.h"
#include "enforce/renew.h"
#include "monitor/process.h"
#include "plan/layout.h"

#include <errno.h>
#include <fnmatch.h>
#include <poll.h>
#include <pthread.h>
#include <sched.h>
#include <signal.h>
#include <stdalign.h>
#include <string.h>
#include <sys/inotify.h>
#include <sys/wait.h>

enum {
    FIRST_PAUSE = 20, /* in milliseconds. Most commands end sooner, and closing a watch is slow. */
    BLIND_PAUSE = 50, /* between looks, where a directory cannot be watched */
    HELPER_STACK = 128 * 1024,
};

static struct {
    const struct plan *plan;
    const struct namespaces *namespaces;
    pid_t command;
    int requests[2], watches;
    const struct path_rule *lost;
    bool is_running, is_renewed;
} keeper;

bool keeper_guards(const struct plan *plan)
{
    FOR_EACH (const struct path_rule, rule, plan->paths.rules)
        if (rule->is_kept && rule_narrows(rule))
            return true;
    return false;
}

static int run_helper(void *unused)
{
    (void)unused;
    keeper.lost = renew_view(keeper.plan, keeper.namespaces);
    keeper.is_renewed = true;
    return 0;
}

/* Entering a user namespace takes a process of one thread. Gives false if it is worth trying again. */
static bool renew(void)
{
    alignas(16) char stack[HELPER_STACK];

    if (!renew_is_due(keeper.plan, keeper.namespaces))
        return true;
    keeper.is_renewed = false;
    const pid_t helper = clone(run_helper, stack + sizeof stack, CLONE_VM | CLONE_VFORK | CLONE_FILES | SIGCHLD, NULL);
    if (helper > 0)
        (void)waitpid(helper, NULL, 0);
    return keeper.is_renewed && keeper.lost == NULL;
}

static void end_command(void)
{
    say("cannot keep the mount of %s, so the command has been killed",
        keeper.lost != NULL ? keeper.lost->path : "a narrower rule");
    process_signal_descendants(SIGKILL);
    if (keeper.plan->supervision == NULL && getppid() == keeper.command)
        kill(keeper.command, SIGKILL);
}

static void renew_or_end(void)
{
    enum {
        MOST_TRIES = 10
    };

    for (int tries = 0; tries < MOST_TRIES; tries++)
        if (renew())
            return;
    if (keeper_guards(keeper.plan))
        end_command();
}

/* A directory on the way may be replaced as well, or be yet to come. One that the command has closed may open again. */
static bool watch_rule(const struct path_rule *rule)
{
    char directory[PATH_MAX];
    bool is_watched = true;

    path_parent(directory, rule->path);
    do {
        SCOPED int fd = renew_open_directory(keeper.plan, keeper.namespaces, rule, directory);
        is_watched &= fd < 0
                          ? !layout_must_create(rule->parent) && errno != EACCES
                          : inotify_add_watch(keeper.watches, fd_link(fd).path, IN_CREATE | IN_DELETE | IN_MOVE) >= 0;
    } while (!layout_must_create(rule->parent) && path_to_parent(directory) &&
             path_within(directory, rule->parent->path));
    return is_watched;
}

static bool watch_all(void)
{
    bool is_watched = true;

    FOR_EACH (const struct path_rule, rule, keeper.plan->paths.rules)
        if (rule->is_kept)
            is_watched &= watch_rule(rule);
    return is_watched;
}

static bool may_concern_rule(const char *name)
{
    FOR_EACH (const struct path_rule, rule, keeper.plan->paths.rules)
        if (rule->is_kept && (strstr(rule->path, name) != NULL ||
                              (rule->is_pattern && fnmatch(path_basename(rule->path), name, 0) == 0)))
            return true;
    return false;
}

static bool has_news(void)
{
    alignas(struct inotify_event) char events[4096];
    bool matters = false;

    for (ssize_t length; (length = read(keeper.watches, events, sizeof events)) > 0;) {
        for (ssize_t offset = 0; offset < length;) {
            const struct inotify_event *event = (const void *)(events + offset);
            matters = matters || event->len == 0 || may_concern_rule(event->name);
            offset += (ssize_t)(sizeof *event + event->len);
        }
    }
    return matters;
}

/* Watching comes before looking, so that no change falls between the two. */
static void *keep(void *unused)
{
    int pause = keeper_guards(keeper.plan) ? 0 : FIRST_PAUSE;
    char request;

    for (;;) {
        struct pollfd events[] = {{.fd = keeper.requests[1], .events = POLLIN},
                                  {.fd = keeper.watches, .events = POLLIN}};
        const bool is_woken = poll(events, COUNT(events), pause) > 0;
        const bool is_asked = events[0].revents != 0 && read(keeper.requests[1], &request, 1) == 1;
        if (!has_news() && is_woken && !is_asked && pause < 0)
            continue;
        if (keeper.watches < 0)
            keeper.watches = inotify_init1(IN_NONBLOCK | IN_CLOEXEC);
        pause = watch_all() ? -1 : BLIND_PAUSE;
        renew_or_end();
        if (is_asked)
            (void)write_all(keeper.requests[1], &request, 1);
    }
    return unused;
}

void keeper_start(const struct plan *plan, const struct namespaces *namespaces, pid_t command)
{
    pthread_t thread;

    keeper.plan = plan;
    keeper.namespaces = namespaces;
    keeper.command = command;
    keeper.watches = -1;
    keeper.is_running = socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, keeper.requests) == 0 &&
                        pthread_create(&thread, NULL, keep, NULL) == 0;
    if (!keeper.is_running && keeper_guards(keeper.plan))
        end_command();
}

void keeper_catch_up(void)
{
    static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
    char request = 0;

    if (!keeper.is_running)
        return;
    pthread_mutex_lock(&lock);
    if (write_all(keeper.requests[0], &request, 1))
        (void)read_all(keeper.requests[0], &request, 1);
    pthread_mutex_unlock(&lock);
}
