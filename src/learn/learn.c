#include "learn/learn.h"

#include "base/text.h"
#include "learn/merge.h"
#include "learn/observe.h"
#include "learn/observe_paths.h"
#include "learn/observe_ways.h"
#include "learn/write.h"
#include "plan/outputs.h"
#include "plan/planner.h"

#include <errno.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <sys/random.h>

static struct plan given;
static struct record record;
static struct observer observer;
/* The file's name in the directory that observer.fd holds, whatever the run does to the way there. */
static const char *destination; /* NULL if observer.fd is open on a pipe or a device */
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
    observe_link(&record, path);
}

static bool fail_to_write(void)
{
    return fail_errno("cannot write %s", record.plan->policy->learn_into);
}

struct draft {
    char name[sizeof ".sandbox-run.0123456789abcdef"];
};

static int open_draft(struct draft *draft)
{
    uint64_t number;

    if (getrandom(&number, sizeof number, GRND_INSECURE) != sizeof number)
        return -1;
    (void)snprintf(draft->name, sizeof draft->name, ".sandbox-run.%016jx", (uintmax_t)number);
    return openat(observer.fd, draft->name, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, DEFFILEMODE);
}

static void say_new_warnings(const string_list *warnings)
{
    static string_list said;

    for (size_t i = 0; i < warnings->count && !record.plan->policy->quiet; i++)
        if (!string_list_has(&said, warnings->items[i]) && APPEND(said, warnings->items[i]))
            say("warning: %s", warnings->items[i]);
}

/* What this run has to add to the text before, which may be NULL. The caller frees it. */
static bool compose(const char *before, char **text)
{
    struct record copy;
    struct lacks lacks;
    size_t length;

    if (!record_copy(&record, &copy) || !lacks_find(&copy, &lacks) ||
        (before != NULL && !merge_rules(&copy, before, &lacks.rules)))
        return false;
    FILE *file = open_memstream(text, &length);
    if (file == NULL)
        return fail_to_write();
    write_profile(&copy, &lacks, file);
    say_new_warnings(&copy.warnings);
    return fclose(file) == 0 || fail_to_write();
}

/* A blank line, which also ends one that a backslash has left open. */
static const char *gap_after(const char *text)
{
    const size_t length = strlen(text);

    if (length == 0 || (length > 1 && strcmp(text + length - 2, "\n\n") == 0))
        return "";
    return text[length - 1] == '\n' ? "\n" : "\n\n";
}

static bool write_to(int own_fd, const char *before)
{
    static char *added; /* the last time: a second writing takes its place */
    SCOPED int fd = own_fd;
    const char *stale = before == NULL || added == NULL ? NULL : strstr(before, added);

    if (stale != NULL &&
        (before = arena_format("%.*s%s", (int)(stale - before), before, stale + strlen(added))) == NULL)
        return false;
    free(added);
    added = NULL;
    if (!compose(before, &added))
        return false;
    before = before == NULL ? "" : before;
    const char *text = arena_format("%s%s%s", before, added[0] == '\0' ? "" : gap_after(before), added);
    return text != NULL &&
           ((write_all(fd, text, strlen(text)) && (destination == NULL || fsync(fd) == 0)) || fail_to_write());
}

/* An earlier profile is replaced only by a whole new one. So is a link, whose target stays as it is. */
static bool replace_destination(void)
{
    struct draft draft;
    struct stat earlier;
    const char *before = given.policy->learnt_before;
    SCOPED int locked = -1;

    if (before != NULL && !merge_lock_and_read(observer.fd, destination, &locked, &before))
        return false;
    const int fd = open_draft(&draft);
    if (fd < 0)
        return fail_to_write();
    if (fstatat(observer.fd, destination, &earlier, AT_SYMLINK_NOFOLLOW) == 0 && S_ISREG(earlier.st_mode))
        (void)fchmod(fd, earlier.st_mode & ACCESSPERMS);
    if (write_to(fd, before) && (renameat(observer.fd, draft.name, observer.fd, destination) == 0 || fail_to_write()))
        return true;
    unlinkat(observer.fd, draft.name, 0);
    return false;
}

static bool save(bool is_last)
{
    if (record.is_incomplete)
        return fail("out of memory: no profile was written");
    if (destination == NULL)
        return observer.fd < 0 || write_to(move_fd(&observer.fd), NULL);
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

static bool find_destination(void)
{
    const int stream_flags = O_WRONLY | O_APPEND | O_CLOEXEC | O_NOCTTY;
    const char *spelled = given.policy->learn_into;
    char path[PATH_MAX], parent[PATH_MAX];
    struct draft draft;
    struct stat status;

    if (output_is_stream(spelled))
        return (observer.fd = open(spelled, stream_flags)) >= 0 || fail_to_write();
    if (!output_find(spelled, path, NULL) || (given.is_veiled && !output_check_way(&given, spelled)))
        return false;
    if (lstat(spelled, &status) == 0 && !S_ISREG(status.st_mode) && !S_ISLNK(status.st_mode))
        return (observer.fd = open(spelled, stream_flags | O_NOFOLLOW)) >= 0 || fail_to_write();
    destination = path_basename(spelled);
    if (strlen(destination) > NAME_MAX)
        return errno = ENAMETOOLONG, fail_to_write();
    observer.fd = open(path_from(given.cwd, path_parent(parent, path)), O_PATH | O_DIRECTORY | O_CLOEXEC);
    SCOPED int trial = observer.fd < 0 ? -1 : open_draft(&draft);
    return (trial >= 0 && unlinkat(observer.fd, draft.name, 0) == 0) || fail_to_write();
}

static void announce(const struct plan *plan)
{
    say("learning: the command runs unconfined, and the profile goes to %s", plan->policy->learn_into);
    if (plan->policy->private_directories.count > 0 && !plan->namespaces.mount)
        say("warning: there is no view, so this run shares the private directories with the host");
    if (plan->policy->log != NULL)
        say("warning: changes to the log are refused, but a hostile command that runs unconfined can get round that");
    if (!record.writes.promises && !record.writes.paths && !record.writes.endpoints)
        say("warning: the policy has no pledge, veil or endpoint rule, so it lacks nothing");
}

/* A project that lies in a private directory has its neighbours there, which the run may need. */
static bool bring_in_surroundings(struct policy *run)
{
    char name[NAME_MAX + 1];

    FOR_EACH (const struct path_rule, rule, given.paths.rules) {
        if (!rule->is_private || given.cwd == NULL || path_first_below(given.cwd, rule->path, name) == NULL)
            continue;
        const struct unveil entry = {.path = arena_format("%s/%s", rule->path, name), .letters = ALL_LETTERS};
        if (entry.path == NULL || !APPEND(run->unveils, entry))
            return false;
    }
    return true;
}

bool learn_plan(const struct policy *policy, char *const *words, struct plan *plan)
{
    static struct policy run;

    if (!plan_make(&given, policy, words) || !policy_for_learning(policy, &run) || !bring_in_surroundings(&run))
        return false;
    given.namespaces.mount = true; /* the record, and not the monitor, knows the run's entries in private directories */
    return plan_make(plan, &run, words);
}

const struct observer *learn_start(const struct plan *plan)
{
    observer = (struct observer){observe, note_link, finish, -1};
    if (!record_start(&record, plan, &given) || !find_destination())
        return NULL;
    observe_launch(&record);
    if (!plan->policy->quiet)
        announce(plan);
    return &observer;
}
