#include "report/advice.h"

#include "plan/grants.h"
#include "plan/purpose.h"
#include "plan/verdict.h"
#include "report/places.h"
#include "report/units.h"

#include <ctype.h>
#include <fnmatch.h>
#include <stdio.h>
#include <string.h>

enum {
    SCRATCH = LETTER_R | LETTER_W | LETTER_C
};

const char *heading_name(enum heading heading)
{
    static const char *const names[HEADING_COUNT] = {"violation", "call",     "hidden", "denied",
                                                     "tried",     "endpoint", "lookup", "connection"};

    return names[heading];
}

/* Why this path gets no cure, or NULL. */
static const char *why_closed(const struct plan *plan, const struct place *place)
{
    if (place_is_secret(place->path) || (place->way != NULL && place_is_secret(place->way)))
        return "a well-known secret";
    if (place->barrier == BARRIER_PURPOSE)
        return "the policy closes it on purpose";
    return place->barrier == BARRIER_HIDDEN && !plan->is_veiled ? "the command has its own directory there" : NULL;
}

enum heading heading_of(const struct plan *plan, const struct event *event)
{
    static const enum heading by_kind[] = {
        [EVENT_VIOLATION] = HEADING_VIOLATION, [EVENT_REFUSAL] = HEADING_CALL,  [EVENT_PATH] = HEADING_DENIED,
        [EVENT_ENDPOINT] = HEADING_ENDPOINT,   [EVENT_LOOKUP] = HEADING_LOOKUP, [EVENT_CONNECTION] = HEADING_CONNECTION,
    };

    if (event->kind == EVENT_PATH && why_closed(plan, event->place) != NULL)
        return HEADING_TRIED;
    return event->kind == EVENT_PATH && event->place->barrier == BARRIER_HIDDEN ? HEADING_HIDDEN : by_kind[event->kind];
}

void advise_rule(const struct plan *plan, struct cure *cure, const char *path, letter_set letters, bool adds)
{
    const size_t used = strlen(cure->text);
    const struct verdict verdict = verdict_at(&plan->paths, path);

    if (letters != 0 && verdict.rule != NULL && !verdict.rule->is_private)
        letters |= verdict.letters;
    cure_add_unveil(cure, path, letters, adds || purpose_names(&plan->paths, path));
    FOR_EACH_BELOW (rule, &plan->paths, path)
        if (cure->text[used] != '\0' && purpose_would_narrow(rule, letters))
            cure_add_unveil(cure, rule->path, rule->letters | letters, true);
}

/* The promise, if there is one among these, that brings this path and little else. */
static promise_set promise_for(const struct plan *plan, const char *path, letter_set letters, promise_set among)
{
    for (size_t i = 0; i < standing_grant_count && plan->is_pledged && !plan->in_capmode; i++) {
        const struct grant *grant = &standing_grants[i];
        const promise_set choices = grant->promises & among;
        const bool is_whole_proc = strcmp(grant->path, "/proc") == 0;
        if (choices == 0 || plan_holds(plan, grant->promises) || !path_within(path, grant->path) ||
            (letters & ~grant->letters) || (is_whole_proc && !isdigit((unsigned char)path[strlen("/proc") + 1])))
            continue;
        return choices & (P(GETPW) | P(VMINFO)) ? choices & (P(GETPW) | P(VMINFO)) : choices;
    }
    return 0;
}

/* A program that looks at a file there is searching PATH. */
static bool is_program(const struct place *place)
{
    char parent[PATH_MAX];
    const char *name = path_basename(path_parent(parent, place->way != NULL ? place->way : place->path));

    return S_ISREG(place->mode) && (place->mode & (S_IXUSR | S_IXGRP | S_IXOTH)) && strstr(name, "bin") != NULL;
}

static letter_set letters_to_ask(const struct place *place)
{
    if (place->needed != 0)
        return place->needed & LETTER_X ? place->needed | LETTER_R : place->needed;
    if (S_ISDIR(place->mode) && (place_is_broad(place->path) || place_holds_secret(place->path) != NULL))
        return 0;
    return is_program(place) ? LETTER_R | LETTER_X : S_ISSOCK(place->mode) ? LETTER_W : LETTER_R;
}

/* A rule below /proc/self holds for the first process only, and the numbers there and in /dev/pts change. */
static void avoid_changing_names(const struct event *event, struct wish *wish)
{
    const char *name = path_below(wish->path, "/proc") ? wish->path + strlen("/proc/") : "";

    if (isdigit((unsigned char)name[0]) ||
        (path_within(wish->path, "/proc/self") && (!event->is_first_process || strpbrk(name, "0123456789") != NULL)))
        memcpy(wish->path, "/proc", sizeof "/proc");
    else if (path_below(wish->path, "/dev/pts"))
        path_to_parent(wish->path);
}

static void make_wish(const struct plan *plan, const struct event *event, struct wish *wish)
{
    const struct place *place = event->place;
    char unit[PATH_MAX];
    letter_set usual;

    memcpy(wish->path, place->path, strlen(place->path) + 1);
    wish->letters = letters_to_ask(place);
    if (place->needs_directory) {
        path_to_parent(wish->path);
        wish->letters |= place->mode == 0 ? SCRATCH : 0U;
    } else if (place->is_directory_to_make) {
        wish->letters |= SCRATCH;
    }
    avoid_changing_names(event, wish);
    if (!unit_find(wish->path, unit, &usual) || purpose_denies(&plan->paths, unit, wish->letters))
        return;
    /* Where things run from, one change does not earn the right to change all. */
    const bool changes = (wish->letters & CHANGING_LETTERS) || place->is_directory_to_make;
    if (changes && (path_within(unit, "/usr") || path_within(unit, "/etc") || path_within(unit, "/sys") ||
                    strstr(wish->path, "/__pycache__") != NULL))
        return;
    memcpy(wish->path, unit, strlen(unit) + 1);
    wish->letters |= usual | (changes ? SCRATCH : 0U);
}

static void advise_capability(const struct plan *plan, const struct place *place, struct advice *advice)
{
    const struct capability *nearest = plan_nearest_capability(plan, place->path);

    FOR_EACH (const struct directory_grant, grant, plan->policy->directories)
        if (nearest != NULL && grant->fd == nearest->fd)
            cure_add_directory(&advice->cure, grant, place->needed);
    if (advice->cure.text[0] == '\0')
        advice->reason = "a directory that is inherited has only r; hand it over with --dir";
}

static void advise_veil(const struct plan *plan, const struct event *event, struct advice *advice)
{
    const struct place *place = event->place;
    struct wish wish = {.path = ""};

    if (!place->needs_only_way)
        make_wish(plan, event, &wish);
    if (wish.letters != 0 && (place_holds_secret(wish.path) != NULL || strcmp(wish.path, "/") == 0)) {
        advice->reason = "that takes a rule for a directory that holds secrets";
        advice->cure.text[0] = '\0';
        return;
    }
    const promise_set among = P(GETPW) | P(TTY) | (strcmp(wish.path, "/tmp") == 0 ? P(TMPPATH) : 0);
    const promise_set promise = wish.letters == 0 ? 0 : promise_for(plan, wish.path, wish.letters, among);
    if (promise != 0) {
        advice->promises |= promise;
        cure_add_promises(&advice->cure, plan->policy, promise);
        return;
    }
    advice->is_for_veil = true;
    advice->wish = wish;
    if (wish.path[0] != '\0')
        advise_rule(plan, &advice->cure, wish.path, wish.letters, place->journals != NULL);
    if (place->way != NULL)
        cure_add_unveil(&advice->cure, place->way, 0, true);
}

/* Its lock and its journal would each be refused next, and cost the user one more run. */
static void advise_database(const struct plan *plan, const struct place *place, struct advice *advice)
{
    char path[PATH_MAX];

    if (advice->is_for_veil && strcmp(advice->wish.path, place->path) != 0)
        return;
    for (const char *const *ending = place->journals; *ending != NULL && plan->is_veiled; ending++) {
        if (snprintf(path, sizeof path, "%s%s", place->path, *ending) >= (int)sizeof path ||
            !(SCRATCH & ~verdict_at(&plan->paths, path).letters) || purpose_denies(&plan->paths, path, SCRATCH))
            continue;
        advise_rule(plan, &advice->cure, path, SCRATCH, true);
        advice->is_for_veil = false;
    }
}

static void advise_place(const struct plan *plan, const struct event *event, struct advice *advice)
{
    const promise_set waivable = P(RPATH) | P(WPATH) | P(CPATH) | P(FATTR);
    const struct place *place = event->place;

    advice->reason = why_closed(plan, place);
    if (advice->reason != NULL)
        return;
    const promise_set narrower = event->missing == 0 || (event->missing & ~waivable)
                                     ? 0
                                     : promise_for(plan, place->path, place->needed | LETTER_R, NAMED_PROMISES);
    advice->promises = narrower != 0 ? narrower : event->missing;
    const promise_set foreseen =
        place->journals != NULL && plan->is_pledged ? (P(FLOCK) | P(CPATH)) & ~plan->promises : 0;
    cure_add_promises(&advice->cure, plan->policy, advice->promises | foreseen);
    if (place->barrier == BARRIER_CAPABILITY)
        advise_capability(plan, place, advice);
    else if (narrower == 0 && place->barrier != BARRIER_NONE)
        advise_veil(plan, event, advice);
    if (place->journals != NULL && place->barrier != BARRIER_CAPABILITY && advice->reason == NULL)
        advise_database(plan, place, advice);
}

static void advise_lookup(const char *name, struct advice *advice)
{
    if (fnmatch("*.in-addr.arpa", name, 0) == 0 || fnmatch("*.ip6.arpa", name, 0) == 0) {
        advice->reason = "name rules allow no reverse lookup";
        return;
    }
    cure_add_lookup(&advice->cure, name);
    if (advice->cure.text[0] != '\0')
        advice->reason = "the port is a guess";
}

static void advise_traffic(const struct plan *plan, const struct traffic *traffic, struct advice *advice)
{
    cure_add_traffic(&advice->cure, plan->policy, traffic);
    /* The cure would only let the query out. What the user wants is the host that it asks for. */
    if (advice->reason == NULL && traffic->use != USE_BIND && traffic->endpoint.port == DNS_PORT &&
        plan->policy->names.count == 0)
        advice->reason = "a lookup: --connect NAME:PORT alone allows one host";
}

void advise(const struct plan *plan, const struct event *event, struct advice *advice)
{
    advice->heading = heading_of(plan, event);
    advice->promises = event->missing;
    advice->reason = event->traffic != NULL ? event->traffic->reason : event->reason;
    advice->cure.text[0] = '\0';
    advice->is_for_veil = false;
    if (event->place != NULL)
        advise_place(plan, event, advice);
    else if (event->kind == EVENT_ENDPOINT && event->traffic != NULL)
        advise_traffic(plan, event->traffic, advice);
    else if (event->kind == EVENT_LOOKUP)
        advise_lookup(event->subject, advice);
    else
        cure_add_promises(&advice->cure, plan->policy, event->missing);
}
