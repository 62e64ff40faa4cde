#include "learn/learn.h"

#include "base/text.h"
#include "learn/observe.h"
#include "learn/write.h"

#include <errno.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>

static struct record record;
static struct observer observer;
static const char *destination; /* canonical; NULL if observer.fd is open on a pipe or a device */
/* The loop's thread observes, and the supervisor's finishes. */
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;

static void observe(struct request *request)
{
    pthread_mutex_lock(&lock);
    observe_call(&record, request);
    pthread_mutex_unlock(&lock);
}

static void note_link(const char *path)
{
    record_link(&record, path);
}

static int open_draft(char draft[static PATH_MAX])
{
    errno = ENAMETOOLONG;
    if (snprintf(draft, PATH_MAX, "%s.XXXXXX", destination) >= PATH_MAX)
        return -1;
    return mkostemp(draft, O_CLOEXEC);
}

static bool write_to(int fd)
{
    FILE *file = fdopen(fd, "w");

    if (file == NULL)
        return fail_errno("cannot write %s", record.plan->policy->learn_into);
    const bool composed = write_profile(&record, file), failed = ferror(file);
    return ((fclose(file) == 0 && !failed) || fail_errno("cannot write %s", record.plan->policy->learn_into)) &&
           composed;
}

/* An earlier profile is replaced only by a whole new one. */
static bool replace_destination(void)
{
    const mode_t mask = umask(0);
    char draft[PATH_MAX];
    const int fd = open_draft(draft);

    umask(mask);
    if (fd < 0 || fchmod(fd, DEFFILEMODE & ~mask) != 0)
        return fail_errno("cannot write %s", destination);
    if (write_to(fd) && (rename(draft, destination) == 0 || fail_errno("cannot write %s", destination)))
        return true;
    unlink(draft);
    return false;
}

static bool save(bool is_last)
{
    if (record.is_incomplete)
        return fail("out of memory: no profile was written");
    if (destination == NULL)
        return observer.fd < 0 || write_to(move_fd(&observer.fd));
    if (!is_last && !record.plan->policy->quiet)
        say("the command left processes running; the profile will be written again when they have ended");
    return replace_destination();
}

static bool finish(bool is_last)
{
    pthread_mutex_lock(&lock);
    const bool saved = save(is_last);
    pthread_mutex_unlock(&lock);
    return saved;
}

static bool find_destination(const struct plan *plan)
{
    const char *path = plan->policy->learn_into;
    struct resolved resolved;
    char draft[PATH_MAX];

    if (!path_resolve(plan->cwd, path, &resolved, NULL))
        return fail_errno("cannot write %s", path);
    if (resolved.nameless || starts_with(path, "/dev/") ||
        (resolved.status.st_mode != 0 && !S_ISREG(resolved.status.st_mode))) {
        observer.fd = open(path, O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC | O_NOCTTY, DEFFILEMODE);
        return observer.fd >= 0 || fail_errno("cannot write %s", path);
    }
    destination = arena_string(resolved.path);
    if (destination == NULL)
        return false;
    SCOPED int trial = open_draft(draft);
    return (trial >= 0 && unlink(draft) == 0) || fail_errno("cannot write %s", path);
}

const struct observer *learn_start(const struct plan *plan)
{
    observer = (struct observer){observe, note_link, finish, -1};
    if (!find_destination(plan) || !record_start(&record, plan))
        return NULL;
    if (!plan->policy->quiet)
        say("learning: the command runs unconfined, and the profile goes to %s", plan->policy->learn_into);
    return &observer;
}
