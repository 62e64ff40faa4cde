#include "learn/merge.h"

#include "base/encoding.h"
#include "base/text.h"
#include "report/places.h"

#include <errno.h>
#include <poll.h>
#include <string.h>
#include <sys/file.h>

enum {
    MOST_BYTES = 1 << 20,
    PAUSE_MILLISECONDS = 10,
    MOST_PAUSES = 1000 /* the holder may be waiting for us, as flock(1) around the launcher would */
};

/* Whoever had the lock before us may have put another file in its place. */
static int open_locked(int directory, const char *name)
{
    struct stat status;

    for (int pauses = 0;; pauses++) {
        SCOPED int fd = openat(directory, name, O_RDONLY | O_NONBLOCK | O_NOCTTY | O_CLOEXEC);
        if (fd < 0)
            return -1;
        const bool is_busy = flock(fd, LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK;
        if (pauses == MOST_PAUSES ||
            (!is_busy && fstatat(directory, name, &status, 0) == 0 && fd_is(fd, file_id(&status))))
            return move_fd(&fd);
        (void)poll(NULL, 0, PAUSE_MILLISECONDS);
    }
}

bool merge_lock_and_read(int directory, const char *name, int *locked, const char **text)
{
    struct stat status;

    *locked = open_locked(directory, name);
    if (*locked < 0 || fstat(*locked, &status) != 0)
        return errno == ENOENT || fail_errno("cannot read %s again", name);
    char *now = arena_alloc(MOST_BYTES + 2);
    if (now == NULL)
        return false;
    const ssize_t count = S_ISREG(status.st_mode) ? read_all(*locked, now, MOST_BYTES + 1) : 0;
    if (count < 0)
        return fail_errno("cannot read %s again", name);
    size_t length = (size_t)count;
    if (!encoding_to_utf8(name, &now, &length))
        return false;
    *text = now;
    return (S_ISREG(status.st_mode) && count <= MOST_BYTES && strlen(now) == length) ||
           fail("cannot add to %s: it is no longer a profile", name);
}

static bool has_line(const char *text, const char *line)
{
    for (const char *found = text; (found = strstr(found, line)) != NULL; found++)
        if ((found == text || found[-1] == '\n') && strchr("\r\n", found[strlen(line)]) != NULL)
            return true;
    return false;
}

/* Reads a value as write.c spells it. The path is NULL for any other spelling. */
static struct learnt_rule read_rule(const struct record *record, const char *value)
{
    const char *path, *cwd = record->plan->cwd;
    struct learnt_rule rule = {.why = "Wider than above, to match the new rules.", .is_optional = true};
    struct resolved resolved;

    if (!policy_split_rule(value, &path, &rule.letters, &rule.adds))
        return rule;
    if (path_within(path, "~") && places_home() != NULL)
        path = arena_format("%s%s", places_home(), path + 1);
    else if (path_within(path, "${PWD}"))
        path = arena_format(".%s", path + strlen("${PWD}"));
    if (path != NULL && strpbrk(path, "$\"'") == NULL && path_foresee(cwd, path, &resolved, NULL))
        rule.path = rule.spelled = arena_string(resolved.path);
    return rule;
}

static bool fit(learnt_rules *rules, struct learnt_rule other)
{
    letter_set above = 0;
    bool is_named = false;
    size_t kept = 0;

    FOR_EACH (struct learnt_rule, rule, *rules) {
        if (path_within(rule->path, other.path)) {
            if (other.letters == 0 || (!(rule->letters & ~other.letters) && strcmp(rule->spelled, rule->path) == 0))
                continue; /* hidden on purpose, or granted already */
            rule->letters |= other.letters;
            is_named |= strcmp(rule->path, other.path) == 0;
            rule->adds |= strcmp(rule->path, other.path) == 0;
        } else if (path_within(other.path, rule->path)) {
            above |= rule->letters;
        }
        rules->items[kept++] = *rule;
    }
    rules->count = kept;
    if (is_named || other.letters == 0 || !(above & ~other.letters))
        return true;
    other.letters |= above;
    other.adds = true;
    other.is_optional = !(other.letters & LETTER_C);
    return APPEND(*rules, other);
}

bool merge_rules(const struct record *record, const char *text, learnt_rules *rules)
{
    char *lines = arena_string(text), *rest;

    if (lines == NULL)
        return false;
    for (char *line = strtok_r(lines, "\r\n", &rest); line != NULL; line = strtok_r(NULL, "\r\n", &rest)) {
        if (strcasestr(line, "unveil") == NULL || line[0] == '#' ||
            has_line(record->given->policy->learnt_before, line))
            continue;
        const bool is_plain = starts_with(line, "unveil ") || starts_with(line, "unveil-try ");
        const struct learnt_rule other = is_plain ? read_rule(record, strchr(line, ' ') + 1) : (struct learnt_rule){0};
        if (other.path != NULL && (other.letters != 0 || !other.adds) && !fit(rules, other))
            return false;
        FOR_EACH (struct learnt_rule, rule, *rules)
            rule->adds |= other.path == NULL; /* it could name any of them */
    }
    return true;
}
