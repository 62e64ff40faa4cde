#include "policy/letters.h"

#include "base/arena.h"

#include <string.h>

static const char alphabet[] = "rwxc";

bool letters_split(const char *text, const char **path, letter_set *letters)
{
    const char *colon = strrchr(text, ':');

    if (colon == NULL)
        return fail("\"%s\" has no permissions: write PATH:PERMS, with letters from rwxc", text);
    if (colon == text)
        return fail("\"%s\" has no path: write PATH:PERMS", text);
    *letters = 0;
    for (const char *letter = colon + 1; *letter != '\0'; letter++) {
        const char *found = strchr(alphabet, *letter);
        if (found == NULL)
            return fail("unknown permission \"%c\" in \"%s\": the letters are rwxc", *letter, text);
        *letters |= 1U << (found - alphabet);
    }
    *letters = letters_with_attributes(*letters);
    *path = arena_copy(text, (size_t)(colon - text));
    return *path != NULL;
}

letter_set letters_with_attributes(letter_set written)
{
    return written & LETTER_W ? written | LETTER_ATTRIBUTES : written;
}

letter_set letters_promised(promise_set promises)
{
    static const struct {
        promise_set promises;
        letter_set letter;
    } uses[] = {
        {P(RPATH), LETTER_R},
        {P(WPATH), LETTER_W},
        {P(EXEC), LETTER_X},
        {P(CPATH) | P(DPATH) | P(UNIX), LETTER_C}, /* bind makes a file too */
        {P(FATTR) | P(CHOWN), LETTER_ATTRIBUTES},
    };
    letter_set letters = 0;

    for (size_t i = 0; i < COUNT(uses); i++)
        if (promises & uses[i].promises)
            letters |= uses[i].letter;
    return letters;
}

struct letter_names letter_names(letter_set letters)
{
    struct letter_names names = {""};
    size_t length = 0;

    for (size_t i = 0; alphabet[i] != '\0'; i++)
        if (letters >> i & 1)
            names.text[length++] = alphabet[i];
    return names;
}
