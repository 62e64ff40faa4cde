#include "cli/arguments.h"

#include "cli/profiles/profile.h"
#include "cli/profiles/values.h"
#include "plan/outputs.h"

#include <string.h>

/* attached is a value in the same word, or NULL. */
static bool apply(struct invocation *invocation, const struct option_row *option, const char *attached,
                  char *const **rest)
{
    if (option->value == NULL)
        return attached == NULL ? option->apply(invocation, NULL) : fail("--%s takes no value", option->name);
    if (attached == NULL && **rest == NULL)
        return fail("--%s needs a value: %s", option->name, option->value);
    return option->apply(invocation, attached != NULL ? attached : *(*rest)++);
}

static bool read_long(struct invocation *invocation, const char *word, char *const **rest)
{
    const size_t length = strcspn(word, "=");
    const char *name = arena_copy(word, length);
    const struct option_row *option = name == NULL ? NULL : option_named(name, "--");

    return option != NULL && apply(invocation, option, word[length] == '=' ? word + length + 1 : NULL, rest);
}

static bool read_letters(struct invocation *invocation, const char *letters, char *const **rest)
{
    for (; *letters != '\0'; letters++) {
        const struct option_row *option = option_table;
        while (option < option_table + option_count && option->letter != *letters)
            option++;
        if (option == option_table + option_count)
            return fail("unknown option \"-%c\" (--help lists the options)", *letters);
        if (option->value != NULL)
            return apply(invocation, option, letters[1] != '\0' ? letters + 1 : NULL, rest);
        if (!apply(invocation, option, NULL, rest))
            return false;
    }
    return true;
}

static bool check(struct invocation *invocation)
{
    if (invocation->task == TASK_RUN && invocation->wants_json)
        return fail("--json goes with --explain or --check");
    if (invocation->task == TASK_CHECK)
        return invocation->command[0] == NULL || fail("--check runs no command; --explain shows the plan for one");
    if ((invocation->task == TASK_LIST_PROFILES || invocation->task == TASK_PRINT_PROFILE) &&
        (invocation->wants_json || invocation->command[0] != NULL))
        return fail("--profiles and --show-profile take no --json, and must come last");
    if (invocation->task >= TASK_HELP)
        return true;
    return policy_check(&invocation->policy) && values_check_quotes(&invocation->policy) &&
           (invocation->task == TASK_EXPLAIN || invocation->command[0] != NULL ||
            fail("no command given (see --help)")) &&
           outputs_guard_log(&invocation->policy) && profile_keep_for_learning(&invocation->policy);
}

bool arguments_read(struct invocation *invocation, char *const *words)
{
    *invocation = (struct invocation){.read_profile = profile_read};
    while (*words != NULL && (*words)[0] == '-' && (*words)[1] != '\0' && invocation->task < TASK_HELP) {
        const char *word = *words++;
        if (strcmp(word, "--") == 0)
            break;
        if (!(word[1] == '-' ? read_long(invocation, word + 2, &words) : read_letters(invocation, word + 1, &words)))
            return false;
    }
    invocation->command = words;
    return check(invocation);
}
