/* libpledge links this file too, so it needs nothing but libc. */
#include "policy/promise.h"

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

static promise_set promise_called(const char *word, size_t length)
{
    for (size_t i = 0; i < PROMISE_COUNT; i++)
        if (strlen(promises[i].name) == length && memcmp(promises[i].name, word, length) == 0)
            return (promise_set)1 << i;
    return 0;
}

const char *promises_read(const char *list, const char *separators, promise_set *set)
{
    while (*(list += strspn(list, separators)) != '\0') {
        const size_t length = strcspn(list, separators);
        const promise_set promise = promise_called(list, length);
        if (promise == 0)
            return list;
        *set |= promise;
        list += length;
    }
    return NULL;
}

struct promise_names promise_names(promise_set set)
{
    struct promise_names names = {""};
    char *end = names.text;

    for (size_t i = 0; i < PROMISE_COUNT; i++)
        if (set >> i & 1)
            end = stpcpy(stpcpy(end, end == names.text ? "" : " "), promises[i].name);
    return names;
}
