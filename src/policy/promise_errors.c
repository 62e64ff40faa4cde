#include "base/arena.h"
#include "base/text.h"
#include "policy/promise.h"

#include <string.h>

bool promises_parse(const char *list, promise_set *set)
{
    static const char separators[] = " ,\t\n";
    const char *unknown = promises_read(list, separators, set);
    struct suggestion suggestion = {0};

    if (unknown == NULL)
        return true;
    const char *word = arena_copy(unknown, strcspn(unknown, separators));
    if (word == NULL)
        return false;
    for (enum promise promise = 0; promise < PROMISE_COUNT; promise++)
        suggest(&suggestion, word, promise_name(promise));
    if (suggestion.best != NULL)
        return fail("unknown promise \"%s\" (did you mean \"%s\"?)", word, suggestion.best);
    return fail("unknown promise \"%s\" (--help lists them)", word);
}
