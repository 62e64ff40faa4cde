#include "monitor/files/excuses.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

bool call_is_waived(const struct path_call *call, const struct rights *rights, promise_set missing)
{
    const letter_set needed = path_call_needs(call) != 0 ? path_call_needs(call) : LETTER_R;

    if (missing & (P(STDIO) | P(DPATH) | P(EXEC) | P(CHOWN) | ~NAMED_PROMISES))
        return false;
    for (size_t i = 0; i < call->target_count; i++)
        if (!(needed & rights[i].waived) || (needed & letters_promised(missing) & ~rights[i].waived))
            return false;
    return true;
}

/* The loader tries each directory of its search path, be it missing, closed or no directory at all. */
static bool is_library_search(const struct location *location)
{
    const char *suffix = strstr(path_basename(location->path), ".so");

    return location->object < 0 && suffix != NULL && (suffix[3] == '\0' || suffix[3] == '.');
}

/* jq, sqlite3 and many others look for a dot file in the home directory. */
static bool is_missing_dot_file(const struct location *location)
{
    return location->object < 0 && strstr(location->path, "/.") != NULL;
}

/* A grant that this host lacks, or a link in a granted directory that leads out of it. */
static bool is_spelled_like_grant(const struct plan *plan, const char *text)
{
    if (text[0] != '/' || strstr(text, "..") != NULL)
        return false;
    for (size_t i = 0; i < plan->paths.absent.count; i++)
        if (path_within(text, plan->paths.absent.items[i]))
            return true;
    FOR_EACH (const struct path_rule, rule, plan->paths.rules)
        if (rule->origin == ORIGIN_RUNTIME && S_ISDIR(rule->type) && rule->letters != 0 && !rule_is_per_process(rule) &&
            path_within(text, rule->spelled))
            return true;
    return false;
}

bool call_is_probe(const struct plan *plan, const struct path_call *call)
{
    static const char *const optional[] = {
        "/proc",       "/sys",          "/run/systemd",         "/run/userdb",          "/run/host/userdb",
        "/etc/userdb", "/var/lib/sss",  "/etc/ssl/openssl.cnf", "/etc/crypto-policies", "/etc/gcrypt",
        "/run/utmp",   "/var/run/utmp",
    };
    const struct location *location = &call->locations[0];

    /* bash opens its terminal like this as it starts, to see whether it has one. */
    if (path_call_opens_with(call, O_NONBLOCK) && strcmp(location->path, "/dev/tty") == 0)
        return true;
    /* syslog falls back to the console. */
    if (path_call_opens_with(call, O_WRONLY | O_NOCTTY) && strcmp(call->targets[0].text, "/dev/console") == 0)
        return true;
    /* Java asks for fuller core dumps. */
    if (call->action == ACTION_OPEN && strcmp(location->path, "/proc/self/coredump_filter") == 0)
        return true;
    if (call->action != ACTION_OPEN || path_call_needs(call) != LETTER_R || location->is_capability)
        return false;
    for (size_t i = 0; i < COUNT(optional); i++)
        if (path_within(location->path, optional[i]))
            return true;
    return is_library_search(location) || is_missing_dot_file(location) ||
           is_spelled_like_grant(plan, call->targets[0].text);
}

static bool is_in_group(pid_t tid, gid_t group)
{
    gid_t *groups = malloc(NGROUPS_MAX * sizeof *groups);
    int count = groups == NULL ? 0 : process_read_groups(tid, groups, NGROUPS_MAX);

    while (count > 0 && groups[count - 1] != group)
        count--;
    free(groups);
    return count > 0;
}

enum owner_change owner_change(struct request *request, const struct path_call *call)
{
    const struct location *location = &call->locations[0];
    const uid_t uid = (uid_t)call->operands[0];
    const gid_t gid = (gid_t)call->operands[1];
    const bool keeps_uid = uid == UINT_MAX || (location->object >= 0 && uid == location->status.st_uid);
    const bool keeps_gid = gid == UINT_MAX || (location->object >= 0 && gid == location->status.st_gid);

    if (keeps_uid && keeps_gid)
        return OWNER_UNCHANGED;
    const struct process_status *caller = request_caller(request);
    const bool to_caller = caller != NULL && (keeps_uid || uid == caller->uids[ID_EFFECTIVE]) &&
                           (keeps_gid || gid == caller->gids[ID_EFFECTIVE] || is_in_group(request->tid, gid));
    return to_caller ? OWNER_TO_CALLER : OWNER_TO_OTHER;
}
