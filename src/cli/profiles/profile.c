#include "cli/profiles/profile.h"

#include "base/decimal.h"
#include "base/encoding.h"
#include "base/text.h"
#include "cli/profiles/lines.h"
#include "cli/profiles/values.h"

#include <stdio.h>
#include <string.h>

enum {
    LARGEST_PROFILE = 1 << 20
};

static profile_locations record;

bool profile_apply(struct invocation *invocation, char *text, size_t length)
{
    const char *path = invocation->profile->path;

    if (!encoding_to_utf8(path, &text, &length))
        return false;
    for (struct lines lines = {.file = path, .next = text, .end = text + length}; lines.next < lines.end;) {
        struct setting setting;
        const bool is_read = lines_take(&lines, &setting);
        if (is_read && setting.option == NULL)
            continue;
        const char *source = invocation->source = ARENA_JOIN(path, ":", decimal(setting.line).text);
        if (source == NULL)
            return false;
        /* If the source has changed, the fault lies in a nested profile, which has said where. */
        if (!is_read || !value_apply(invocation, &setting))
            return error_blame(invocation->source == source ? source : NULL);
    }
    return true;
}

static bool check_no_loop(const struct profile_frame *frame)
{
    for (const struct profile_frame *outer = frame->outer; outer != NULL; outer = outer->outer)
        if (frame->is_built_in ? strcmp(outer->path, frame->path) == 0 : same_file(outer->id, frame->id))
            return fail("the profiles form a loop: %s is being read already", frame->path);
    return true;
}

static char *read_whole(int fd, const char *path, const struct stat *status, size_t *length)
{
    const bool has_size = S_ISREG(status->st_mode) && status->st_size > 0 && status->st_size <= LARGEST_PROFILE;
    const size_t room = has_size ? (size_t)status->st_size : LARGEST_PROFILE + 1;
    char *text = arena_alloc(room + 1);
    const ssize_t got = text == NULL ? -1 : read_all(fd, text, room);

    if (got < 0)
        error_record_errno("cannot read the profile %s", path);
    else if (got > LARGEST_PROFILE)
        error_record("%s: a profile can hold at most 1 MiB", path);
    *length = (size_t)got;
    return got < 0 || got > LARGEST_PROFILE ? NULL : text;
}

/* Gives a copy of the text, or NULL after fail(). */
static char *load(const struct profile_location *location, struct file_id *id, size_t *length)
{
    struct stat status;

    if (location->text != NULL) {
        *length = strlen(location->text);
        return arena_copy(location->text, *length);
    }
    SCOPED int fd = open(location->path, O_RDONLY | O_CLOEXEC | O_NOCTTY);
    if (fd < 0 || fstat(fd, &status) != 0) {
        error_record_errno("cannot read the profile %s", location->path);
        return NULL;
    }
    *id = file_id(&status);
    return read_whole(fd, location->path, &status, length);
}

/* Shipped profiles share their bases. Read again, a base would undo the options that were given since. */
static bool is_repeated_base(const struct profile_frame *includer, const char *name)
{
    if (includer == NULL || !includer->is_built_in)
        return false;
    FOR_EACH (const struct profile_location, earlier, record)
        if (strcmp(earlier->name, name) == 0)
            return true;
    return false;
}

bool profile_read(struct invocation *invocation, const char *name)
{
    struct profile_frame frame = {.outer = invocation->profile};
    const char *outer_source = invocation->source;
    struct profile_location location;
    size_t length;

    if (invocation->profiles_read == 0)
        record = (profile_locations){0};
    if (++invocation->profiles_read > MOST_PROFILES)
        return fail("too many profiles: the limit is %d", MOST_PROFILES);
    if (is_repeated_base(frame.outer, name))
        return true;
    if (!profile_find(name, frame.outer == NULL ? NULL : frame.outer->path, &location) || !APPEND(record, location))
        return false;
    frame.path = location.path;
    frame.is_built_in = location.text != NULL;
    char *text = load(&location, &frame.id, &length);
    if (text == NULL || !check_no_loop(&frame))
        return false;
    invocation->profile = &frame;
    invocation->source = NULL;
    const bool applied = profile_apply(invocation, text, length);
    invocation->profile = frame.outer;
    invocation->source = applied ? outer_source : NULL;
    return applied;
}

const profile_locations *profiles_used(void)
{
    return &record;
}

bool profile_keep_for_learning(struct policy *policy)
{
    struct stat destination, status;
    struct file_id id;
    size_t length;

    if (policy->learn_into == NULL || stat(policy->learn_into, &destination) != 0 || !S_ISREG(destination.st_mode))
        return true;
    FOR_EACH (const struct profile_location, location, record) {
        if (location->text != NULL || stat(location->path, &status) != 0 ||
            !same_file(file_id(&status), file_id(&destination)))
            continue;
        char *text = load(location, &id, &length);
        return text != NULL && encoding_to_utf8(location->path, &text, &length) &&
               (policy->learnt_before = arena_copy(text, length)) != NULL;
    }
    return true;
}

bool profile_print(const char *name)
{
    struct profile_location location;
    struct file_id id;
    size_t length;
    char *text = profile_find(name, NULL, &location) ? load(&location, &id, &length) : NULL;

    if (text == NULL || !encoding_to_utf8(location.path, &text, &length))
        return false;
    const char *end = text + length;
    for (text += starts_with(text, BYTE_ORDER_MARK) ? strlen(BYTE_ORDER_MARK) : 0; text < end;) {
        const size_t plain = *text == '\n' || *text == '\t' ? 1 : printable_length(text);
        if (plain > 0)
            (void)fwrite(text, 1, plain, stdout);
        else if (*text != '\r')
            (void)printf("${\\x%02x}", (unsigned char)*text);
        else if (text[1] != '\n')
            (void)putchar('\n');
        text += plain > 0 ? plain : 1;
    }
    return true;
}
