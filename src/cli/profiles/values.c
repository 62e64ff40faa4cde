/*
 * A path can be read in two ways: as typed, with quotes and a comment, or verbatim, since a name may hold both. The
 * verbatim reading counts if that file is there. But the command, or a checkout, can make such a file, so it must gain
 * nothing by that: a hide covers both readings, and no file in the current directory stands in for one elsewhere.
 */
#include "cli/profiles/values.h"

#include "base/path.h"
#include "base/text.h"
#include "cli/profiles/expand.h"
#include "cli/profiles/profile_search.h"
#include "cli/profiles/spelling.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

static bool fail_without_value(const struct option_row *option)
{
    return fail("\"%s\" needs a value: %s", option->name, option->value);
}

/* The first line of its kind turns a limit on. One that is skipped allows nothing, and must still do that. */
static bool skip_line(struct invocation *invocation, const struct option_row *option)
{
    struct policy *policy = &invocation->policy;

    policy->has_veil |= starts_with(option->name, "unveil");
    policy->has_pledge |= strcmp(option->value, "PROMISES") == 0;
    policy->skips_connect |= strcmp(option->name, "connect") == 0;
    policy->skips_bind |= strcmp(option->name, "bind") == 0;
    return true;
}

static bool apply_words(struct invocation *invocation, const struct setting *setting)
{
    const struct option_row *option = setting->option;
    const char *words = spelling_of_words(setting->value);

    if (words == NULL)
        return false;
    if (option->value == NULL)
        return *words == '\0' ? option->apply(invocation, NULL) : fail("\"%s\" takes no value", option->name);
    if (*words == '\0' && strcmp(option->value, "PROMISES") != 0)
        return fail_without_value(option);
    if (!expand(words, false, &words))
        return false;
    if (words == NULL)
        return skip_line(invocation, option);
    char *lower = arena_string(words);
    for (char *letter = lower; lower != NULL && *letter != '\0'; letter++)
        *letter = (char)tolower((unsigned char)*letter);
    return lower != NULL && (option->apply(invocation, lower) || hint_at_blanks(lower));
}

static bool apply_variable(struct invocation *invocation, const struct setting *setting)
{
    const char *value = setting->value;

    if (value != setting->verbatim && (quote_length(value) > 0 || strcspn(value, BLANKS) < strcspn(value, "=")))
        return fail("\"%s\" takes the rest of the line as it is: write NAME or NAME=VALUE, with no quotes or comment",
                    setting->option->name);
    return expand(value, false, &value) && (value == NULL || setting->option->apply(invocation, value));
}

static bool exists(const char *path)
{
    struct stat status;

    return lstat(path, &status) == 0;
}

static bool is_invisible(const char *text)
{
    return printable_length(text) == 0 || starts_with(text, "\xc2\xa0");
}

/* A path that takes access away need not exist, so nothing else would show that it names no file as it stands. */
static bool check_spelling(const char *path)
{
    const char *dollar = strchr(path, '$');
    uint32_t character;

    if (path[0] == '~' && strchr("/:", path[1]) == NULL)
        return fail("\"%s\": ~ stands only for your own home; write the full path, or ./%s", path, path);
    if (quote_length(path) > 0)
        return fail("\"%s\": this quote is not closed", path);
    if (dollar != NULL && (isalpha((unsigned char)dollar[1]) || dollar[1] == '_' || dollar[1] == '('))
        return fail("\"%s\": write ${NAME} for a variable, or ${\\x24} for a dollar sign", path);
    for (const char *rest = path; *rest != '\0'; rest += utf8_decode(rest, &character))
        if (is_invisible(rest))
            return fail("\"%s\" holds a character that cannot be seen, or is not UTF-8; if you mean it, write ${\\xNN}",
                        path);
    return true;
}

/* The part of an expanded rule that is the path, or NULL if the rule is malformed. */
static const char *path_in(const char *rule, bool has_descriptor)
{
    const char *path = has_descriptor && strchr(rule, '=') != NULL ? strchr(rule, '=') + 1 : rule;
    letter_set letters;

    return policy_split_rule(path, &path, &letters, &(bool){false}) ? path : NULL;
}

static bool is_hide(const char *rule)
{
    return rule[0] != '\0' && strchr(rule, '\0')[-1] == ':';
}

/* A file with c need not exist yet. Quotes around the whole of such a name are taken for quotes. */
static bool could_be_made(const char *rule, const char *path)
{
    const char *parent = arena_format("%.*s.", (int)(path_basename(path) - path), path);

    return strchr(strrchr(rule, ':'), 'c') != NULL && quote_length(path) == 0 && path[0] != '=' && parent != NULL &&
           exists(parent);
}

/* Gives the expanded rule as it stands, if that reading counts. typed_path is NULL if there is no other. */
static const char *verbatim_rule(const struct setting *setting, const char *typed_path, bool has_descriptor)
{
    const char *rule, *path;

    if (!expand(setting->verbatim, true, &rule) || rule == NULL || (path = path_in(rule, has_descriptor)) == NULL)
        return NULL;
    if (typed_path == NULL)
        return exists(path) || could_be_made(rule, path) ? rule : NULL;
    if (typed_path[0] == '/' && path[0] != '/')
        return NULL;
    return exists(path) || (could_be_made(rule, path) && !exists(typed_path)) ? rule : NULL;
}

static bool apply_rule(struct invocation *invocation, const struct setting *setting)
{
    const struct option_row *option = setting->option;
    const bool has_descriptor = starts_with(option->value, "FD=");
    const char *typed = spelling_of_rule(setting->value, has_descriptor), *rule;

    if (typed == NULL || !expand(typed, true, &rule))
        return false;
    if (rule == NULL)
        return skip_line(invocation, option);
    const char *path = path_in(rule, has_descriptor);
    const bool hides = path != NULL && is_hide(rule);
    const bool has_two_readings = setting->verbatim != NULL && strcmp(typed, setting->verbatim) != 0;
    const char *verbatim = has_two_readings ? verbatim_rule(setting, path, has_descriptor) : NULL;

    if (verbatim != NULL)
        return option->apply(invocation, verbatim) &&
               (!hides || policy_add_unveil(&invocation->policy, rule, true, invocation->source));
    return (!hides || exists(path) || check_spelling(typed)) &&
           (option->apply(invocation, rule) || hint_at_blanks(rule));
}

static bool is_found(const struct setting *setting, const char *name)
{
    struct profile_location location;

    return profile_find(name, setting->file, &location) && (location.text != NULL || exists(location.path));
}

static bool is_relative_path(const char *name)
{
    return name[0] != '/' && strchr(name, '/') != NULL;
}

static bool apply_profile(struct invocation *invocation, const struct setting *setting)
{
    const char *typed = spelling_of_path(setting->value, &(bool){false}), *name, *verbatim;

    if (typed == NULL || !expand(typed, true, &name))
        return false;
    if (name == NULL)
        return true;
    if (setting->verbatim != NULL && strcmp(typed, setting->verbatim) != 0 &&
        expand(setting->verbatim, true, &verbatim) && verbatim != NULL &&
        (is_relative_path(name) || !is_relative_path(verbatim)) && is_found(setting, verbatim))
        name = verbatim;
    return name[0] != '\0' ? setting->option->apply(invocation, name) : fail_without_value(setting->option);
}

static bool check_bare_path(const char *key, const char *typed, bool has_bare_blank)
{
    const char *colon = strrchr(typed, ':');

    if (colon != NULL && colon[letters_length(colon)] == '\0' && strchr(colon, '+') == NULL)
        return fail("\"%s\" takes a path with no colon and no letters; in a name, write ${\\x3a}", key);
    return !has_bare_blank ||
           fail("\"%s\" takes one path: give each its own line, or put quotes around one that holds a blank", key);
}

/* These have only the typed reading, and what could be a slip is refused unless the file is there. */
static bool apply_bare_path(struct invocation *invocation, const struct setting *setting)
{
    bool has_bare_blank;
    const char *typed = spelling_of_path(setting->value, &has_bare_blank), *path;

    if (typed == NULL || !expand(typed, true, &path))
        return false;
    if (typed[0] == '\0')
        return fail_without_value(setting->option);
    if (path == NULL)
        return true;
    if (!(check_spelling(typed) && check_bare_path(setting->option->name, typed, has_bare_blank)) && !exists(path))
        return false;
    return setting->option->apply(invocation, path);
}

bool value_apply(struct invocation *invocation, const struct setting *setting)
{
    const struct option_row *option = setting->option;

    if (option->traits & NOT_IN_PROFILES)
        return fail("\"%s\" belongs on the command line, not in a profile", option->name);
    if (!(option->traits & TAKES_PATH) && !takes_any_text(option))
        return apply_words(invocation, setting);
    if (setting->value[0] == '\0')
        return fail_without_value(option);
    if (takes_any_text(option))
        return apply_variable(invocation, setting);
    if (strchr(option->value, ':') != NULL)
        return apply_rule(invocation, setting);
    return strcmp(option->name, "profile") == 0 ? apply_profile(invocation, setting)
                                                : apply_bare_path(invocation, setting);
}

static bool is_wider_there(const struct unveil *rule, letter_set letters, const char *canonical)
{
    char directory[PATH_MAX];

    return (rule->letters & ~letters) && realpath(rule->path, directory) != NULL && path_within(canonical, directory);
}

bool values_check_quotes(const struct policy *policy)
{
    char meant[PATH_MAX];

    FOR_EACH (const struct unveil, rule, policy->unveils) {
        if (rule->source == NULL || rule->letters == 0 || strpbrk(rule->path, "\"'\\#=\xe2" BLANKS) == NULL)
            continue;
        const char *line = arena_format("%s:", rule->path + (rule->path[0] == '=' ? strspn(rule->path, "= \t") : 0));
        const char *typed = line == NULL ? NULL : spelling_of_rule(line, false);
        if (typed == NULL)
            return false;
        const char *path = path_in(typed, false);
        if (path == NULL || strcmp(path, rule->path) == 0 || realpath(path, meant) == NULL)
            continue;
        FOR_EACH (const struct unveil, other, policy->unveils)
            if (is_wider_there(other, rule->letters, meant))
                return fail("%s: this rule could be for %s or for %s, and both exist; remove or rename one",
                            rule->source, rule->path, path);
    }
    return true;
}
