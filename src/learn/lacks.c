#include "learn/lacks.h"

#include "report/places.h"

#include <fnmatch.h>
#include <string.h>

static bool was_read(struct record *record, const char *path)
{
    const struct node *node = record_path(record, path, 0, 0);

    return node != NULL && node->letters == LETTER_R;
}

static void add_promise(struct record *record, enum promise promise, const char *reason)
{
    if (record->reasons[promise] == NULL)
        record->reasons[promise] = reason;
    record->promises |= (promise_set)1 << promise;
}

static void settle_promises(struct record *record)
{
    if (record->writes.promises && record->writes.paths && !record->given->in_capmode &&
        (was_read(record, "/etc/passwd") || was_read(record, "/etc/group")))
        add_promise(record, PROMISE_GETPW, "users or groups were looked up");
    if (record->may_receive_fds && (record->promises & P(UNIX)))
        add_promise(record, PROMISE_RECVFD, "the run was ready to receive descriptors");
    FOR_EACH (const promise_set, any, record->choices) {
        if (*any & record->promises)
            continue;
        if (*any & P(DNS))
            add_promise(record, PROMISE_DNS,
                        "a socket was made but reached nothing, and this is the least that allows one");
        else
            add_promise(record, (enum promise)__builtin_ctzll(*any), NULL);
    }
}

/* What anybody may read, and the places that are there for every program's scratch files, are no news. */
static bool is_wide(const struct learnt_rule *rule)
{
    static const char *const public[] = {"/usr", "/bin", "/sbin", "/lib", "/lib64", "/opt", "/proc", "/sys"};
    struct stat status;

    for (size_t i = 0; i < COUNT(public); i++)
        if (strcmp(rule->path, public[i]) == 0)
            return rule->letters & CHANGING_LETTERS;
    return (place_is_broad(rule->path) || place_holds_secret(rule->path) != NULL) && !path_is_temporary(rule->path) &&
           stat(rule->path, &status) == 0 && S_ISDIR(status.st_mode);
}

static void warn_of_width(struct record *record, const struct learnt_rule *rule)
{
    const char *secret = place_holds_secret(rule->path);

    if (rule->letters != 0 && place_is_secret(rule->path))
        record_warning(record, "The profile grants %s:%s, which is a well-known secret.", rule->path,
                       letter_names(rule->letters).text);
    else if (rule->letters != 0 && is_wide(rule))
        record_warning(record, "Wide grant: %s:%s opens all that is there%s%s.", rule->path,
                       letter_names(rule->letters).text, secret != NULL ? ", even " : "", secret != NULL ? secret : "");
}

static bool find_rules(struct record *record, learnt_rules *rules)
{
    static const struct learnt_rule veil_only = {"/dev/zero", "/dev/zero", "No path was needed. This hides them all.",
                                                 LETTER_R,    false,       false};

    if (!fold_paths(record, rules) || !restore_links(record, rules))
        return false;
    FOR_EACH (const struct learnt_rule, rule, *rules)
        warn_of_width(record, rule);
    return rules->count > 0 || record->given->is_veiled || APPEND(*rules, veil_only);
}

static bool find_directories(const struct record *record, struct lacks *lacks)
{
    const struct plan *given = record->given;

    for (size_t i = 0; i < given->capabilities.count; i++) {
        FOR_EACH (const struct directory_grant, grant, given->policy->directories) {
            struct directory_grant wider = *grant;
            wider.letters = (grant->letters | record->capability_letters[i]) & WRITTEN_LETTERS;
            if (grant->fd == given->capabilities.items[i].fd && (wider.letters & ~grant->letters) &&
                !APPEND(lacks->directories, wider))
                return false;
        }
    }
    return true;
}

static bool covers(const endpoint_rules *rules, const struct endpoint_rule *needed)
{
    FOR_EACH (const struct endpoint_rule, rule, *rules) {
        const endpoint_rules one = {(struct endpoint_rule[]){*rule}, 1};
        if ((needed->has_address || !rule->has_address) &&
            endpoint_range_allowed(&one, &(struct endpoint){needed->address, 0},
                                   (struct port_range){needed->first_port, needed->last_port}))
            return true;
    }
    return false;
}

/* Whether a private loopback would do: it is on loopback, at a port that the run itself bound. */
static bool stays_inside(const struct record *record, const struct endpoint_rule *rule)
{
    FOR_EACH (const struct endpoint_rule, bound, record->binds)
        if (bound->first_port <= rule->first_port && rule->last_port <= bound->last_port)
            return rule->has_address && endpoint_is_loopback(&(struct endpoint){rule->address, 0});
    return false;
}

static bool find_hosts(const struct record *record, host_rules *hosts)
{
    FOR_EACH (const struct host_rule, host, record->hosts) {
        bool is_allowed = false;
        FOR_EACH (const struct host_rule, rule, record->given->policy->names)
            is_allowed |= fnmatch(rule->name, host->name, 0) == 0 && rule->first_port <= host->first_port &&
                          host->first_port <= rule->last_port;
        if (!is_allowed && !APPEND(*hosts, *host))
            return false;
    }
    return true;
}

static bool find_endpoints(struct record *record, struct lacks *lacks)
{
    const struct policy *policy = record->given->policy;

    FOR_EACH (const struct endpoint_rule, rule, record->connects)
        lacks->needs_host_network |= policy->loopback && !stays_inside(record, rule);
    if (lacks->needs_host_network)
        record_warning(record, "Wide grant: the run reached beyond its own loopback, which takes \"net host\".");
    if (!find_hosts(record, &lacks->hosts))
        return false;
    if (policy->loopback && !lacks->needs_host_network && policy->connects.count + policy->binds.count == 0)
        return true;
    FOR_EACH (const struct endpoint_rule, rule, record->connects)
        if (!covers(&policy->connects, rule) && !APPEND(lacks->connects, *rule))
            return false;
    FOR_EACH (const struct endpoint_rule, rule, record->binds)
        if (!covers(&policy->binds, rule) && !APPEND(lacks->binds, *rule))
            return false;
    return true;
}

bool lacks_find(struct record *record, struct lacks *lacks)
{
    *lacks = (struct lacks){0};
    settle_promises(record);
    if (record->writes.promises)
        lacks->promises = record->promises & ~(record->given->is_pledged ? record->given->promises : 0);
    return (!record->writes.paths || find_rules(record, &lacks->rules)) && find_directories(record, lacks) &&
           (!record->writes.endpoints || find_endpoints(record, lacks));
}
