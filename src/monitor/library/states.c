/*
 * A process is marked with its state's number through its soft limit on file locks, which Linux no longer uses, threads
 * share, and fork and exec hand on. Processes under equal terms share a state, and numbers are never used twice: a mark
 * whose state is gone allows nothing.
 */
#include "monitor/library/states.h"

#include "monitor/identity.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>

enum {
    FEWEST_COLLECTED = 32
};

/* A limit that somebody really set is far lower. */
static const uint64_t first_mark = (uint64_t)1 << 61;

static struct state **states; /* by number */
static size_t count, room, collect_at = FEWEST_COLLECTED;
static uint64_t made;
static struct state unmarked;

bool states_exist(void)
{
    return made > 0;
}

/* Asking the kernel takes the same ids as the process has, and /proc tells anyone. */
static bool read_mark(pid_t tid, uint64_t *mark)
{
    struct rlimit limit;

    if (prlimit(tid, RLIMIT_LOCKS, NULL, &limit) != 0)
        return errno != ESRCH && process_read_limit(tid, "Max file locks", mark);
    *mark = limit.rlim_cur;
    return true;
}

static bool write_mark(const struct request *request, uint64_t mark)
{
    return identity_set_limit(request, RLIMIT_LOCKS, &(struct rlimit){mark, RLIM_INFINITY});
}

static int compare_number(const void *number, const void *state)
{
    const uint64_t a = *(const uint64_t *)number, b = (*(struct state *const *)state)->number;

    return (a > b) - (a < b);
}

static struct state *state_numbered(uint64_t number)
{
    struct state **found = count == 0 ? NULL : bsearch(&number, states, count, sizeof(struct state *), compare_number);

    return found == NULL ? NULL : *found;
}

struct state *states_find(const struct request *request, const struct process_note *note)
{
    uint64_t mark = note != NULL ? note->pinned : 0;

    if (mark == 0 && !read_mark(request->tid, &mark))
        return NULL;
    if (mark >= first_mark && mark - first_mark < made)
        return state_numbered(mark);
    unmarked.terms.promises = unmarked.terms.execpromises = NO_PLEDGE;
    unmarked.terms.hearing = request->monitor->is_librarys ? HEARS_PROMISED : HEARS_LAUNCHERS;
    return &unmarked;
}

static void note_presence(uint64_t mark)
{
    struct state *state = state_numbered(mark);

    if (state != NULL)
        state->absences = 0;
}

static bool look_at_process(pid_t pid, int unused)
{
    const struct process_note *note = notes_find(pid);
    uint64_t mark;

    (void)unused;
    if (note != NULL)
        note_presence(note->pinned);
    if (read_mark(pid, &mark))
        note_presence(mark);
    return false;
}

/* A child can be born behind the search while its parent ends ahead of it, so a state must be missed twice. */
static void collect(const struct state *newest)
{
    size_t kept = 0, present = 0;

    for (size_t i = 0; i < count; i++)
        states[i]->absences += states[i] != newest;
    const bool is_unsure = process_any_other(look_at_process, 0);
    for (size_t i = 0; i < count; i++) {
        struct state *state = states[i];
        if (is_unsure)
            state->absences = 0;
        if (state->absences >= 2) {
            state_plan_release(state->plan);
            free(state);
            continue;
        }
        entries_keep(state->terms.veil);
        entries_keep(state->terms.loaded);
        present += state->absences == 0;
        states[kept++] = state;
    }
    entries_collect();
    count = kept;
    collect_at = count + present + FEWEST_COLLECTED;
}

static struct state *state_with(const struct terms *terms)
{
    for (size_t i = count; i-- > 0;)
        if (memcmp(&states[i]->terms, terms, sizeof *terms) == 0)
            return states[i];
    struct state **grown = count < room ? states : reallocarray(states, 2 * room + 16, sizeof(struct state *));
    if (grown == NULL)
        return NULL;
    states = grown;
    room = count < room ? room : 2 * room + 16;
    struct state *state = malloc(sizeof *state);
    if (state == NULL)
        return NULL;
    *state = (struct state){.number = first_mark + made++, .terms = *terms};
    return states[count++] = state;
}

/* Only CAP_SYS_RESOURCE can set a limit of a process whose ids differ among themselves, or raise a hard one. */
static bool mark_or_pin(struct request *request, uint64_t mark)
{
    struct process_note *note = notes_find(request->tid);
    const bool is_marked = write_mark(request, mark);

    if (!is_marked && note == NULL && request_caller(request) != NULL)
        note = notes_make(request->caller.pid);
    if (note != NULL)
        note->pinned = is_marked ? 0 : mark;
    return is_marked || note != NULL;
}

struct state *states_enter(struct request *request, const struct terms *terms)
{
    struct state *state = state_with(terms);

    if (state == NULL || !request_is_live(request) || !mark_or_pin(request, state->number))
        return NULL;
    state->absences = 0;
    if (count >= collect_at)
        collect(state);
    return state;
}

bool states_can_pass_on(const struct request *request, struct process_note *note)
{
    if (note != NULL && note->pinned != 0 && write_mark(request, note->pinned))
        note->pinned = 0;
    return note == NULL || note->pinned == 0;
}
