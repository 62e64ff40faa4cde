#include "report/folding.h"

#include "plan/verdict.h"
#include "report/places.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    MOST_PROPOSALS = 512,
    COUNT_MAX = sizeof " (18446744073709551615 more paths)",
    CROWD = 6,
    CROWD_IN_BROAD = 32
};

static struct proposal {
    char *path;
    letter_set letters;
    bool is_printed;

    /* For its line. */
    struct who who;
    char *refused; /* the first path, while it waits */
    letter_set lacking;
    size_t count; /* of the paths that no line has counted yet */
} proposals[MOST_PROPOSALS];
static size_t proposal_count;

#define FOR_EACH_PROPOSAL(name) for (struct proposal *name = proposals; name < proposals + proposal_count; name++)

static bool gives(const struct proposal *proposal, const char *path, letter_set letters)
{
    return proposal->letters == 0 ? letters == 0 && strcmp(path, proposal->path) == 0
                                  : !(letters & ~proposal->letters) && path_within(path, proposal->path);
}

/* Takes in those that wait, and that the newest makes needless. */
static void absorb(struct proposal *newest)
{
    size_t count = 0;

    FOR_EACH_PROPOSAL (old) {
        if (old->is_printed || old->letters == 0 || !gives(newest, old->path, old->letters)) {
            proposals[count++] = *old;
            continue;
        }
        newest->count += old->count;
        free(old->path);
        free(old->refused);
    }
    proposal_count = count;
}

static bool lies_directly_in(const char *path, const char *directory)
{
    char name[NAME_MAX + 1];
    const char *rest = path_first_below(path, directory, name);

    return rest != NULL && *rest == '\0';
}

static bool is_crowded(const char *directory, letter_set letters)
{
    size_t count = 1;

    FOR_EACH_PROPOSAL (other)
        count += !(letters & ~other->letters) && lies_directly_in(other->path, directory);
    return count >= CROWD && directory[1] != '\0' && place_holds_secret(directory) == NULL &&
           strcmp(directory, "/etc") != 0 && (!place_is_broad(directory) || count >= CROWD_IN_BROAD);
}

/* Every cure repeats the letters that its path has, so those make no new one. */
static letter_set letters_lacking(const struct plan *plan, const char *path, letter_set letters)
{
    const struct verdict verdict = verdict_at(&plan->paths, path);

    return verdict.rule == NULL || verdict.rule->is_private || !(letters & ~verdict.letters)
               ? letters
               : letters & ~verdict.letters;
}

static void propose(const struct plan *plan, const char *wished, letter_set letters, const char *refused,
                    struct proposal newest)
{
    const letter_set lacking = letters_lacking(plan, wished, letters);
    char path[PATH_MAX], parent[PATH_MAX];

    FOR_EACH_PROPOSAL (old) {
        if (gives(old, wished, lacking)) {
            old->count += newest.count;
            return;
        }
    }
    memcpy(path, wished, strlen(wished) + 1);
    while (letters != 0 && is_crowded(path_parent(parent, path), letters))
        path_to_parent(path);
    FOR_EACH_PROPOSAL (old)
        letters |= letters != 0 && strcmp(old->path, path) == 0 ? old->letters : 0;
    newest.letters = letters;
    newest.path = path;
    absorb(&newest);
    newest.path = strdup(path);
    newest.refused = strdup(refused);
    if (proposal_count < MOST_PROPOSALS && newest.path != NULL && newest.refused != NULL) {
        proposals[proposal_count++] = newest;
        return;
    }
    lines_count_unshown();
    free(newest.path);
    free(newest.refused);
}

void folding_add(const struct plan *plan, const struct place *place, const struct who *who, const struct wish *wish)
{
    static char last[PATH_MAX]; /* a look and then an open are about one path */
    const size_t count = strcmp(last, place->path) != 0;

    memcpy(last, place->path, strlen(place->path) + 1);
    if (place->way != NULL)
        propose(plan, place->way, 0, place->way, (struct proposal){.who = *who, .count = 1});
    if (wish->path[0] != '\0')
        propose(plan, wish->path, wish->letters & WRITTEN_LETTERS, place->path,
                (struct proposal){.who = *who, .lacking = place->lacking, .count = count});
}

static void compose(const struct plan *plan, struct proposal *proposal, struct cure *cure)
{
    bool is_named = false;

    FOR_EACH_PROPOSAL (other) {
        if (proposal->letters != 0 && path_within(proposal->path, other->path))
            proposal->letters |= other->letters;
        is_named |= other->is_printed && other->letters != 0 && strcmp(other->path, proposal->path) == 0;
    }
    advise_rule(plan, cure, proposal->path, proposal->letters, is_named);
    FOR_EACH_PROPOSAL (below) {
        if (cure->text[0] != '\0' && below->is_printed && below->letters != 0 &&
            path_below(below->path, proposal->path) && (proposal->letters & ~below->letters)) {
            below->letters |= proposal->letters;
            cure_add_unveil(cure, below->path, below->letters, true);
        }
    }
}

void folding_flush(const struct plan *plan, struct request *request)
{
    FOR_EACH_PROPOSAL (proposal) {
        struct cure cure = {""};
        char count[COUNT_MAX];
        if (proposal->is_printed)
            continue;
        compose(plan, proposal, &cure);
        const bool is_many = proposal->count > 1 && path_below(proposal->refused, proposal->path);
        (void)snprintf(count, sizeof count, " (%zu paths)", proposal->count);
        lines_print_path(request, &proposal->who, proposal->lacking, is_many ? proposal->path : proposal->refused,
                         is_many ? count : "", &cure);
        proposal->count = 0;
        proposal->is_printed = true;
        free(proposal->refused);
        proposal->refused = NULL;
    }
}

void folding_settle(void)
{
    static const struct cure none;
    char count[COUNT_MAX];

    FOR_EACH_PROPOSAL (proposal) {
        struct stat status;
        if (proposal->count == 0 || proposal->letters == 0 || stat(proposal->path, &status) != 0 ||
            !S_ISDIR(status.st_mode))
            continue;
        (void)snprintf(count, sizeof count, " (%zu more path%s)", proposal->count, proposal->count == 1 ? "" : "s");
        lines_print_path(NULL, &proposal->who, proposal->lacking, proposal->path, count, &none);
        proposal->count = 0;
    }
}
