#include "policy/promise.h"

#include "base/arena.h"
#include "base/text.h"

#include <string.h>

/* Arrays and not pointers, which the loader would have to relocate at each launch. */
static const struct {
    char name[sizeof "prot_exec"];
    char help[54];
} promises[] = {
#define X(symbol, name, help) {name, help},
    FOR_EACH_PROMISE(X)
#undef X
};

const char *promise_name(enum promise promise)
{
    return promises[promise].name;
}

const char *promise_help(enum promise promise)
{
    return promises[promise].help;
}

static bool fail_unknown(const char *start, size_t length)
{
    const char *word = arena_copy(start, length);
    struct suggestion suggestion = {0};

    if (word == NULL)
        return false;
    for (size_t i = 0; i < COUNT(promises); i++)
        suggest(&suggestion, word, promises[i].name);
    if (suggestion.best != NULL)
        return fail("unknown promise \"%s\" (did you mean \"%s\"?)", word, suggestion.best);
    return fail("unknown promise \"%s\" (--help lists them)", word);
}

static bool add_promise(const char *word, size_t length, promise_set *set)
{
    for (size_t i = 0; i < COUNT(promises); i++) {
        if (strlen(promises[i].name) == length && memcmp(promises[i].name, word, length) == 0) {
            *set |= (promise_set)1 << i;
            return true;
        }
    }
    return fail_unknown(word, length);
}

bool promises_parse(const char *list, promise_set *set)
{
    static const char separators[] = " ,\t\n";

    while (*(list += strspn(list, separators)) != '\0') {
        const size_t length = strcspn(list, separators);
        if (!add_promise(list, length, set))
            return false;
        list += length;
    }
    return true;
}

struct promise_names promise_names(promise_set set)
{
    struct promise_names names = {""};
    char *end = names.text;

    for (size_t i = 0; i < COUNT(promises); i++)
        if (set >> i & 1)
            end = stpcpy(stpcpy(end, end == names.text ? "" : " "), promises[i].name);
    return names;
}
