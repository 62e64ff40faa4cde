#include "monitor/library/operations.h"

#include "call-numbers.h"
#include "monitor/library/filters.h"
#include "monitor/library/tracer.h"
#include "monitor/library/unveiling.h"
#include "monitor/processes/dumpable.h"

#include <errno.h>

static long read_text_argument(const struct request *request, size_t index, char *text, size_t size, int if_long)
{
    const int error = request_read_string(request, request->arguments[index], text, size);

    return error == -EACCES ? REPLY_UNREADABLE : error == -ENAMETOOLONG ? if_long : -error;
}

/* Leaves the set alone for NULL. */
static long read_promises(const struct request *request, size_t index, promise_set *set)
{
    char text[MOST_PROMISE_BYTES];

    if (request->arguments[index] == 0)
        return 0;
    const long reply = read_text_argument(request, index, text, sizeof text, EINVAL);
    *set = 0;
    return reply != 0 ? reply : promises_read(text, " ", set) == NULL ? 0 : EINVAL;
}

/* Gives whether the wanted set, perhaps cut down, can be had. */
static bool fit(promise_set *wanted, promise_set held, bool ignores_more)
{
    if (held == NO_PLEDGE)
        return true;
    if (ignores_more)
        *wanted &= held;
    return (*wanted & ~held) == 0;
}

/* Under sandbox-run a program may always confine itself further, and choose how its own violations end. */
static bool fit_outer(promise_set *wanted, const struct plan *outer, bool ignores_more)
{
    return !outer->is_pledged || *wanted == NO_PLEDGE ||
           fit(wanted, outer->promises | P(UNVEIL) | P(ERROR), ignores_more || plan_holds(outer, P(ERROR)));
}

static long pledge(struct request *request, struct terms *terms)
{
    const struct terms before = *terms;
    const bool ignores_more = before.promises & P(ERROR);
    long reply = read_promises(request, 2, &terms->promises);

    if (reply == 0)
        reply = read_promises(request, 3, &terms->execpromises);
    if (reply != 0)
        return reply;
    return fit(&terms->promises, before.promises, ignores_more) &&
                   fit(&terms->execpromises, before.execpromises, ignores_more) &&
                   fit_outer(&terms->promises, request->plan, ignores_more)
               ? 0
               : EPERM;
}

static long unveil(struct request *request, struct terms *terms)
{
    char path[PATH_MAX], letters[MOST_LETTER_BYTES];

    if (terms->is_locked || !(terms->promises & P(UNVEIL)))
        return EPERM;
    if (request->arguments[2] == 0 && request->arguments[3] == 0) {
        terms->is_locked = true;
        terms->was_locked_unpledged = terms->veil != NULL && terms->promises == NO_PLEDGE;
        return 0;
    }
    long reply = read_text_argument(request, 3, letters, sizeof letters, EINVAL);
    if (reply == 0)
        reply = read_text_argument(request, 2, path, sizeof path, ENAMETOOLONG);
    return reply != 0 ? reply : terms->in_capmode ? EPERM : unveiling_add(request, terms, path, letters);
}

/* The program is running, so its loader needs nothing more. Reading the caller shows that the mode can work. */
static long cap_enter(const struct request *request, struct terms *terms)
{
    char unused[1];

    if (terms->in_capmode || request->plan->in_capmode)
        return 0;
    terms->in_capmode = true;
    terms->has_started = false;
    terms->loaded = NULL;
    return read_text_argument(request, 2, unused, sizeof unused, EINVAL);
}

/* The tracer comes first, because the filter's calls fail without one. */
static long fetch_filter(struct request *request, struct terms *terms)
{
    static struct library_filter filter;
    const unsigned wish = (unsigned)request->arguments[3];

    if (request_caller(request) == NULL || !filters_make_later(&filter, wish & HEARING_MASK, wish) ||
        !request_is_live(request) ||
        request_write(request, request->arguments[2], &filter,
                      offsetof(struct library_filter, code) + filter.length * sizeof filter.code[0]) != 0)
        return ENOSYS;
    terms->is_traced = terms->is_traced || tracer_start(request->caller.pid);
    return terms->is_traced ? 0 : ENOSYS;
}

/* A process that lies about its filter only fails to confine itself. */
static long note_filter(const struct request *request, struct terms *terms)
{
    const uint8_t hearing = request->arguments[3] & HEARING_MASK;

    terms->hearing = hearing > terms->hearing ? hearing : terms->hearing;
    return 0;
}

static long change_terms(struct request *request, struct terms *terms)
{
    switch (request->arguments[1]) {
    case LIBRARY_PLEDGE:
        return pledge(request, terms);
    case LIBRARY_UNVEIL:
        return unveil(request, terms);
    case LIBRARY_CAP_ENTER:
        return cap_enter(request, terms);
    case LIBRARY_FETCH_FILTER:
        return fetch_filter(request, terms);
    case LIBRARY_NOTE_FILTER:
        return note_filter(request, terms);
    default:
        return ENOSYS;
    }
}

static enum hearing_level hearing_for(const struct terms *terms)
{
    if (!(terms->promises & P(STDIO)) || ((terms->promises & P(EXEC)) && !(terms->execpromises & P(STDIO))))
        return HEARS_ALL;
    return terms_are_free(terms) ? HEARS_LAUNCHERS : HEARS_PROMISED;
}

static bool has_use_for_net_admin(const struct terms *terms)
{
    return (terms->promises | (terms->promises & P(EXEC) ? terms->execpromises : 0)) & (P(WROUTE) | P(PF));
}

static pid_t told_to_drop;

/* What is written to a netlink socket is never heard, so only the lack of the capability can stop it. */
static long reply_to_success(const struct request *request, const struct terms *before, const struct terms *terms)
{
    if (!(request->plan->kept_capabilities & CAPABILITY(NET_ADMIN)) || !(terms->promises & P(STDIO)) ||
        !has_use_for_net_admin(before) || has_use_for_net_admin(terms))
        return 0;
    told_to_drop = request->tid;
    return REPLY_DROP_NET_ADMIN;
}

bool operations_expect(const struct request *request)
{
    const bool is_expected = request->tid == told_to_drop && request->call == CALL_capset;

    if (request->tid == told_to_drop)
        told_to_drop = 0;
    return is_expected;
}

long operations_answer(struct request *request, const struct state *state)
{
    const uint64_t operation = request->arguments[1];
    const struct terms before = state->terms;
    struct terms terms = before;

    if (operation == LIBRARY_NAME_MONITOR)
        return getpid();
    if (operation == LIBRARY_NOTE_UNDUMPABLE)
        return request_is_live(request) && dumpable_pretend(request->tid, false) ? 0 : ENOSYS;
    const long reply = change_terms(request, &terms);
    if (reply != 0)
        return reply;
    if (hearing_for(&terms) > terms.hearing)
        return REPLY_NEEDS_FILTER + (long)hearing_for(&terms);
    return states_enter(request, &terms) == NULL ? ENOSYS : reply_to_success(request, &before, &terms);
}
