#include "cli/profiles/expand.h"

#include "base/arena.h"
#include "base/text.h"

#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum {
    LONGEST_VALUE = 128 * 1024, /* as long as a command-line argument can be */
    DEEPEST_DEFAULT = 16
};

static const char name_characters[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789_";

struct expansion {
    const char *rest;
    bool is_path, skips_line;
    bool is_unused; /* within the default of a variable that is set */
    unsigned depth;
    size_t length, room;
    char *text; /* NULL while the length is being found */
};

static bool put(struct expansion *expansion, const char *text, size_t length)
{
    if (expansion->is_unused)
        return true;
    if (length > expansion->room - expansion->length)
        return fail("this value is too long");
    if (expansion->text != NULL)
        memcpy(expansion->text + expansion->length, text, length);
    expansion->length += length;
    return true;
}

static const char *value_of(const char *name, char cwd[static PATH_MAX])
{
    /* The variable can be stale, or missing, as it is under a service manager. */
    return strcmp(name, "PWD") == 0 ? getcwd(cwd, PATH_MAX) : getenv(name);
}

static bool put_variable(struct expansion *expansion, const char *name)
{
    char cwd[PATH_MAX];
    const char *value = expansion->is_unused ? name : value_of(name, cwd);

    if (value == NULL)
        return fail("the variable %s is not set", name);
    if (value[0] == '\0' && expansion->is_path) /* ${DIR}/ would become the root */
        return fail("the variable %s is empty", name);
    return put(expansion, value, strlen(value));
}

static bool has_value(const char *name)
{
    char cwd[PATH_MAX];
    const char *value = value_of(name, cwd);

    return value != NULL && value[0] != '\0';
}

static bool put_optional(struct expansion *expansion, const char *name)
{
    if (has_value(name))
        return put_variable(expansion, name);
    expansion->skips_line |= !expansion->is_unused;
    return true;
}

static bool put_until(struct expansion *expansion, char ending);

static bool put_with_default(struct expansion *expansion, const char *name)
{
    const bool was_unused = expansion->is_unused, is_set = has_value(name);
    const char *start = expansion->rest;

    if (++expansion->depth > DEEPEST_DEFAULT)
        return fail("these defaults are nested too deeply");
    if (is_set && !put_variable(expansion, name))
        return false;
    expansion->is_unused |= is_set;
    if (starts_with(start, "~/") || starts_with(start, "~}")) {
        expansion->rest++;
        if (!put_variable(expansion, "HOME"))
            return false;
    }
    if (!put_until(expansion, '}'))
        return false;
    if (*expansion->rest != '}')
        return fail("the default of %s has no closing brace", name);
    if (expansion->rest++ == start && expansion->is_path)
        return fail("the default of %s is empty; ${%s?} skips the line without it", name, name);
    expansion->is_unused = was_unused;
    expansion->depth--;
    return true;
}

static bool put_braces(struct expansion *expansion)
{
    static const struct {
        char after_name[3];
        bool (*put)(struct expansion *expansion, const char *name);
    } forms[] = {{"}", put_variable}, {"?}", put_optional}, {":-", put_with_default}};
    const char *inside = expansion->rest + strlen("${");
    const size_t length = strspn(inside, name_characters);

    if (starts_with(inside, "\\x") && strspn(inside + 2, "0123456789abcdefABCDEF") == 2 && inside[4] == '}') {
        const char byte = (char)strtoul(inside + 2, NULL, 16);
        expansion->rest = inside + strlen("\\x00}");
        return byte != '\0' ? put(expansion, &byte, 1) : fail("a value cannot hold a NUL byte");
    }
    for (size_t i = 0; length > 0 && i < COUNT(forms); i++) {
        if (starts_with(inside + length, forms[i].after_name)) {
            const char *name = arena_copy(inside, length);
            expansion->rest = inside + length + strlen(forms[i].after_name);
            return name != NULL && forms[i].put(expansion, name);
        }
    }
    return fail("invalid variable in \"%s\": write ${NAME}, ${NAME:-DEFAULT} or ${NAME?}", expansion->rest);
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

static bool put_until(struct expansion *expansion, char ending)
{
    while (*expansion->rest != '\0' && *expansion->rest != ending) {
        if (starts_with(expansion->rest, "${")) {
            if (!put_braces(expansion))
                return false;
        } else if ((*expansion->rest == '$' && !check_bare_dollar(expansion)) ||
                   !put(expansion, expansion->rest++, 1)) {
            return false;
        }
    }
    return true;
}

static bool put_value(struct expansion *expansion)
{
    return (!expansion->is_path || put_home(expansion)) && put_until(expansion, '\0');
}

bool expand(const char *value, bool is_path, const char **result)
{
    struct expansion trial = {.rest = value, .is_path = is_path, .room = LONGEST_VALUE - 1}, real = trial;

    if (!put_value(&trial))
        return false;
    *result = NULL;
    if (trial.skips_line)
        return true;
    real.room = trial.length;
    *result = real.text = arena_alloc(real.room + 1);
    return real.text != NULL && put_value(&real);
}
