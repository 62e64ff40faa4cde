#include "plan/environment.h"

#include "base/text.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static bool sets(const char *setting, const char *name, size_t length)
{
    return strncmp(setting, name, length) == 0 && setting[length] == '=';
}

const char *environment_get(const string_list *environment, const char *name)
{
    const size_t length = strlen(name);

    for (size_t i = 0; i < environment->count; i++)
        if (sets(environment->items[i], name, length))
            return environment->items[i] + length + 1;
    return NULL;
}

bool environment_put(string_list *environment, const char *setting)
{
    bool replaced = false;

    /* A name may stand more than once, and programs differ on which counts. */
    for (size_t i = 0; i < environment->count; i++) {
        if (sets(environment->items[i], setting, strcspn(setting, "="))) {
            environment->items[i] = setting;
            replaced = true;
        }
    }
    return replaced || APPEND(*environment, setting);
}

static bool apply_variable(string_list *environment, const char *variable)
{
    if (strchr(variable, '=') != NULL)
        return environment_put(environment, variable);
    const char *value = getenv(variable);
    if (value == NULL)
        return true;
    const char *setting = ARENA_JOIN(variable, "=", value);
    return setting != NULL && environment_put(environment, setting);
}

bool environment_build(const struct policy *policy, string_list *environment)
{
    for (char **setting = environ; !policy->clear_environment && *setting != NULL; setting++)
        if (!APPEND(*environment, *setting))
            return false;
    const char *temporary = environment_get(environment, "TMPDIR");
    if (string_list_has(&policy->private_directories, "/tmp") && temporary != NULL && starts_with(temporary, "/tmp/") &&
        !environment_put(environment, "TMPDIR=/tmp"))
        return false;
    for (size_t i = 0; i < policy->variables.count; i++)
        if (!apply_variable(environment, policy->variables.items[i]))
            return false;
    return true;
}
