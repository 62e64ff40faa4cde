#include "cli/profiles/expand.h"

#include "base/arena.h"
#include "base/text.h"

#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum {
    LONGEST_VALUE = 128 * 1024
}; /* as long as a command-line argument can be */

static const char name_characters[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789_";

struct expansion {
    const char *rest;
    bool is_path;
    size_t length;
    char text[LONGEST_VALUE];
};

static bool put(struct expansion *expansion, const char *text, size_t length)
{
    if (length >= LONGEST_VALUE - expansion->length)
        return fail("this value is too long");
    memcpy(expansion->text + expansion->length, text, length);
    expansion->length += length;
    return true;
}

static bool put_variable(struct expansion *expansion, const char *name)
{
    char cwd[PATH_MAX];
    /* The variable can be stale, or missing, as it is under a service manager. */
    const char *value = strcmp(name, "PWD") == 0 ? getcwd(cwd, sizeof cwd) : getenv(name);

    if (value == NULL)
        return fail("the variable %s is not set", name);
    if (value[0] == '\0' && expansion->is_path) /* ${DIR}/ would become the root */
        return fail("the variable %s is empty", name);
    return put(expansion, value, strlen(value));
}

static bool put_braces(struct expansion *expansion)
{
    const char *inside = expansion->rest + strlen("${");
    const size_t length = strspn(inside, name_characters);

    if (starts_with(inside, "\\x") && strspn(inside + 2, "0123456789abcdefABCDEF") == 2 && inside[4] == '}') {
        const char byte = (char)strtoul(inside + 2, NULL, 16);
        expansion->rest = inside + strlen("\\x00}");
        return byte != '\0' ? put(expansion, &byte, 1) : fail("a value cannot hold a NUL byte");
    }
    if (length == 0 || inside[length] != '}')
        return fail("invalid variable in \"%s\": write ${NAME}", expansion->rest);
    const char *name = arena_copy(inside, length);
    expansion->rest = inside + length + 1;
    return name != NULL && put_variable(expansion, name);
}

/* Taken literally, it would make unveil-try skip a rule without a word. */
static bool check_bare_dollar(const struct expansion *expansion)
{
    const char *name = arena_copy(expansion->rest + 1, strspn(expansion->rest + 1, name_characters));

    return name != NULL && (!expansion->is_path || (getenv(name) == NULL && strcmp(name, "PWD") != 0) ||
                            fail("write ${%s} for the variable, or ${\\x24}%s for a dollar sign", name, name));
}

static bool put_home(struct expansion *expansion)
{
    const char *start = expansion->rest;
    const size_t digits = strspn(start, "0123456789"), prefix = digits > 0 && start[digits] == '=' ? digits + 1 : 0;

    if (start[prefix] != '~' || strchr("/:", start[prefix + 1]) == NULL)
        return true;
    expansion->rest += prefix + 1;
    return put(expansion, start, prefix) && put_variable(expansion, "HOME");
}

const char *expand(const char *value, bool is_path)
{
    struct expansion expansion;

    expansion.rest = value;
    expansion.is_path = is_path;
    expansion.length = 0;
    if (is_path && !put_home(&expansion))
        return NULL;
    while (*expansion.rest != '\0') {
        if (starts_with(expansion.rest, "${")
                ? !put_braces(&expansion)
                : (*expansion.rest == '$' && !check_bare_dollar(&expansion)) || !put(&expansion, expansion.rest++, 1))
            return NULL;
    }
    return arena_copy(expansion.text, expansion.length);
}
