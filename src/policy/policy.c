#include "policy/policy.h"

#include "base/text.h"

#include <limits.h>
#include <string.h>
#include <unistd.h>

static bool has_room_for_rule(const struct policy *policy)
{
    return policy->unveils.count + policy->restrictions.count < MOST_UNVEILS ||
           fail("too many path rules: the limit is %d", MOST_UNVEILS);
}

bool policy_restrict(struct policy *policy, const char *path, letter_set denied, const char *source)
{
    if (path[0] == '\0')
        return fail("--%s needs a path", denied == ALL_LETTERS ? "hide" : "readonly");
    return has_room_for_rule(policy) && APPEND(policy->restrictions, (struct restriction){path, source, denied});
}

bool policy_split_rule(const char *text, const char **path, letter_set *letters, bool *adds)
{
    const size_t length = strlen(text);

    *adds = strchr(text, ':') != NULL && text[length - 1] == '+';
    if (*adds)
        text = arena_copy(text, length - 1);
    return text != NULL && letters_split(text, path, letters);
}

bool policy_add_unveil(struct policy *policy, const char *text, bool optional, const char *source)
{
    struct unveil unveil = {.optional = optional, .source = source};

    policy->has_veil = true;
    if (!has_room_for_rule(policy) || !policy_split_rule(text, &unveil.path, &unveil.letters, &unveil.adds))
        return false;
    if (optional && unveil.letters == 0 && !unveil.adds)
        return policy_restrict(policy, unveil.path, ALL_LETTERS, source);
    return APPEND(policy->unveils, unveil);
}

bool policy_add_private(struct policy *policy, const char *path)
{
    if (path[0] == '\0')
        return fail("--private-dir needs a path");
    return string_list_has(&policy->private_directories, path) || APPEND(policy->private_directories, path);
}

bool policy_add_directory(struct policy *policy, const char *text, const char *source)
{
    const char *rest = text;
    struct directory_grant grant = {.source = source};
    uint64_t fd;

    if (!scan_number(&rest, INT_MAX, &fd) || *rest != '=')
        return fail("invalid --dir \"%s\": write FD=PATH:PERMS, such as 3=data:rwc", text);
    grant.fd = (int)fd;
    if (grant.fd <= STDERR_FILENO)
        return fail("invalid --dir \"%s\": descriptors 0 to 2 are the standard streams; use 3 or above", text);
    if (!policy_split_rule(rest + 1, &grant.path, &grant.letters, &grant.adds))
        return false;
    if (grant.letters == 0)
        return fail("invalid --dir \"%s\": give it at least one letter from rwxc", text);
    FOR_EACH (struct directory_grant, other, policy->directories) {
        if (other->fd != grant.fd)
            continue;
        if (!(grant.adds || other->adds) || strcmp(other->path, grant.path) != 0)
            return fail("--dir names descriptor %d twice", grant.fd);
        other->letters |= grant.letters;
        other->adds &= grant.adds;
        return true;
    }
    return APPEND(policy->directories, grant);
}

bool policy_add_variable(struct policy *policy, const char *text)
{
    if (text[0] == '\0' || text[0] == '=')
        return fail("invalid --env \"%s\": write NAME or NAME=VALUE", text);
    return APPEND(policy->variables, text);
}

bool policy_keep_fd(struct policy *policy, const char *text, const char *source)
{
    uint64_t fd;

    if (!parse_number(text, INT_MAX, &fd))
        return fail("invalid descriptor \"%s\": write its number", text);
    return APPEND(policy->kept_fds, (struct kept_fd){(int)fd, source});
}

promise_set policy_promises(const struct policy *policy)
{
    if (policy->has_execpromises)
        return policy->execpromises;
    return policy->has_pledge ? policy->pledge : NO_PLEDGE;
}

bool policy_has_endpoints(const struct policy *policy)
{
    return policy->connects.count + policy->names.count + policy->binds.count > 0 || policy->skips_bind ||
           (policy->skips_connect && !policy->loopback);
}

static bool confines(const struct policy *policy)
{
    return policy->has_pledge || policy->has_execpromises || policy->has_veil || policy->restrictions.count > 0 ||
           policy->capmode || policy->directories.count > 0 || policy_has_endpoints(policy) || policy->loopback ||
           policy->private_directories.count > 0;
}

static bool shapes_process(const struct policy *policy)
{
    return policy->clear_environment || policy->variables.count > 0 || policy->close_fds || policy->limits.count > 0 ||
           policy->timeout > 0;
}

bool policy_check(const struct policy *policy)
{
    const promise_set excess = policy->has_pledge ? policy->execpromises & ~policy->pledge : 0;

    if (!confines(policy) && !shapes_process(policy) && policy->learn_into == NULL)
        return fail("no policy given: use --pledge, --unveil, --capmode or --profile (see --help)");
    if (excess != 0)
        return fail("--execpromises exceeds --pledge by \"%s\"", promise_names(excess).text) ||
               error_blame(policy->execpromises_source);
    if (policy->directories.count > 0 && !policy->capmode)
        return fail("--dir needs --capmode, which enforces its letters");
    return true;
}

bool policy_for_learning(const struct policy *policy, struct policy *run)
{
    *run = *policy;
    run->has_pledge = run->has_execpromises = run->has_veil = run->capmode = run->loopback = run->skips_connect =
        run->skips_bind = false;
    run->unveils.count = run->restrictions.count = run->connects.count = run->names.count = run->binds.count = 0;
    if (policy->private_directories.count == 0)
        return true;
    /* Their view holds all else, and what the rules bring into them from the host. */
    FOR_EACH (const struct unveil, rule, policy->unveils)
        if (rule->letters != 0 &&
            !APPEND(run->unveils, (struct unveil){rule->path, rule->source, ALL_LETTERS, rule->optional, false}))
            return false;
    return APPEND(run->unveils, (struct unveil){.path = "/", .letters = ALL_LETTERS});
}
