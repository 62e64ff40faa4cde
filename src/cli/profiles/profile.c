#include "cli/profiles/profile.h"

#include "base/text.h"
#include "cli/profiles/expand.h"
#include "cli/profiles/profile_search.h"

#include <string.h>

enum {
    LARGEST_PROFILE = 1 << 20
};

static const char blanks[] = " \t", no_break_space[] = "\xc2\xa0";

static bool check_key(const char *key)
{
    if (key[0] == '-')
        return fail("write \"%s\" without its dashes", key);
    return strchr(key, '=') == NULL || fail("\"%s\": put a space between a key and its value, not \"=\"", key);
}

static bool hint_at_syntax(const char *value)
{
    if (value[0] == '"' || value[0] == '\'')
        error_set_cure("a value in a profile takes no quotes");
    else if (strstr(value, " #") != NULL || strstr(value, "\t#") != NULL)
        error_set_cure("a comment needs a line of its own");
    else if (strstr(value, no_break_space) != NULL)
        error_set_cure("this line holds a no-break space, which is not a blank");
    return false;
}

static bool apply_line(struct invocation *invocation, char *line)
{
    char *key = line + strspn(line, blanks), *end = key + strlen(key);

    while (end > key && strchr(blanks, end[-1]) != NULL)
        *--end = '\0';
    if (*key == '\0' || *key == '#')
        return true;
    char *rest = key + strcspn(key, blanks);
    const char *value = rest + strspn(rest, blanks);
    *rest = '\0';

    const struct option_row *option = check_key(key) ? option_named(key, "") : NULL;
    if (option == NULL)
        return hint_at_syntax(key);
    if (option->traits & NOT_IN_PROFILES)
        return fail("\"%s\" belongs on the command line, not in a profile", key);
    if (option->value == NULL)
        return *value == '\0' ? option->apply(invocation, NULL) : fail("\"%s\" takes no value", key);
    if (*value == '\0' && strcmp(option->value, "PROMISES") != 0)
        return fail("\"%s\" needs a value: %s", key, option->value);
    value = expand(value, option->traits & TAKES_PATH);
    return value != NULL && (option->apply(invocation, value) || hint_at_syntax(value));
}

static bool looks_like_utf16(const char *text, size_t length)
{
    return length >= 2 &&
           (memcmp(text, "\xff\xfe", 2) == 0 || memcmp(text, "\xfe\xff", 2) == 0 || !text[0] != !text[1]);
}

/* A lone carriage return ends a line too, because an editor shows it that way. */
bool profile_apply(struct invocation *invocation, char *text, size_t length)
{
    static const char byte_order_mark[] = "\xef\xbb\xbf";
    const char *path = invocation->profile->path, *end = text + length;

    if (looks_like_utf16(text, length))
        return fail("%s:1: this file is in UTF-16; save it as UTF-8", path);
    for (size_t number = 1; text < end; number++) {
        char *line = text + (starts_with(text, byte_order_mark) ? strlen(byte_order_mark) : 0);
        char *ending = line + strcspn(line, "\r\n");
        if (*ending == '\0' && ending < end)
            return fail("%s:%zu: this line holds a NUL byte; a profile is plain text", path, number);
        text = ending + (starts_with(ending, "\r\n") ? 2 : 1);
        *ending = '\0';
        if (*line == '\0' || *line == '#')
            continue;
        const char *source = invocation->source = arena_format("%s:%zu", path, number);
        if (source == NULL)
            return false;
        if (!apply_line(invocation, line)) {
            if (invocation->source == source) /* else the fault lies in a nested profile, which has said where */
                error_prefix("%s", source);
            return false;
        }
    }
    return true;
}

static bool check_no_loop(const struct profile_frame *frame)
{
    for (const struct profile_frame *outer = frame->outer; outer != NULL; outer = outer->outer)
        if (same_file(outer->id, frame->id))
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

bool profile_read(struct invocation *invocation, const char *name)
{
    struct profile_frame frame = {.outer = invocation->profile};
    const char *outer_source = invocation->source;
    struct stat status;
    size_t length;

    if (++invocation->profiles_read > MOST_PROFILES)
        return fail("too many profiles: the limit is %d", MOST_PROFILES);
    frame.path = profile_find(name, frame.outer == NULL ? NULL : frame.outer->path);
    if (frame.path == NULL)
        return false;
    SCOPED int fd = open(frame.path, O_RDONLY | O_CLOEXEC | O_NOCTTY);
    if (fd < 0 || fstat(fd, &status) != 0)
        return fail_errno("cannot read the profile %s", frame.path);
    frame.id = file_id(&status);
    char *text = check_no_loop(&frame) ? read_whole(fd, frame.path, &status, &length) : NULL;
    if (text == NULL)
        return false;
    invocation->profile = &frame;
    invocation->source = NULL;
    const bool applied = profile_apply(invocation, text, length);
    invocation->profile = frame.outer;
    invocation->source = applied ? outer_source : NULL;
    return applied;
}
