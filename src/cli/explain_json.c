#include "cli/explain.h"

#include "cli/json.h"
#include "cli/profiles/profile.h"
#include "plan/layers.h"

#include <string.h>

static void put_profiles(void)
{
    json_open("profiles", '[');
    FOR_EACH (const struct profile_location, profile, *profiles_used()) {
        json_open(NULL, '{');
        json_string("name", profile->name);
        json_string("origin", profile->origin);
        json_string("path", profile->text != NULL ? NULL : profile->path);
        json_close();
    }
    json_close();
}

static void put_promises(const struct plan *plan)
{
    if (!plan->is_pledged) {
        json_string("promises", NULL);
        return;
    }
    json_open("promises", '[');
    for (enum promise promise = 0; promise < PROMISE_COUNT; promise++)
        if (plan->promises >> promise & 1)
            json_string(NULL, promise_name(promise));
    json_close();
}

static void put_paths(const struct plan *plan)
{
    json_open("paths", '[');
    FOR_EACH (const struct path_rule, rule, plan->paths.rules) {
        if (!rule_is_worth_showing(rule))
            continue;
        json_open(NULL, '{');
        json_string("path", rule->path);
        json_string("letters", letter_names(rule->letters).text);
        json_string("origin", rule_origin_name(rule));
        json_string("promise", rule->origin == ORIGIN_PROMISE ? promise_name(rule->promise) : NULL);
        json_string("source", rule->source);
        json_bool("by_name", rule->by_name);
        json_close();
    }
    json_close();
    json_open("directories", '[');
    FOR_EACH (const struct directory_grant, grant, plan->policy->directories) {
        json_open(NULL, '{');
        json_number("fd", (uint64_t)grant->fd);
        json_string("path", grant->path);
        json_string("letters", letter_names(grant->letters).text);
        json_close();
    }
    json_close();
}

static void put_endpoints(const char *key, const endpoint_rules *rules, const host_rules *names)
{
    json_open(key, '[');
    FOR_EACH (const struct endpoint_rule, rule, *rules)
        json_string(NULL, endpoint_rule_text(rule).text);
    FOR_EACH (const struct host_rule, rule, *names)
        json_string(NULL, host_rule_text(rule));
    json_close();
}

static void put_process(const struct policy *policy)
{
    json_bool("clear_env", policy->clear_environment);
    json_open("env", '[');
    for (size_t i = 0; i < policy->variables.count; i++)
        json_string(NULL, arena_copy(policy->variables.items[i], strcspn(policy->variables.items[i], "=")));
    json_close();
    json_bool("close_fds", policy->close_fds);
    json_open("rlimits", '[');
    FOR_EACH (const struct limit, limit, policy->limits)
        json_string(NULL, limit->text);
    json_close();
    json_number("timeout_ms", policy->timeout);
}

static void put_layers(const struct plan *plan)
{
    json_open("layers", '{');
    json_bool("seccomp", plan->host.has_seccomp);
    json_number("landlock_abi", plan->is_learning ? 0 : (uint64_t)plan->host.landlock_abi);
    json_bool("view", plan->namespaces.mount);
    json_bool("user_namespace", plan->namespaces.user);
    json_bool("private_network", plan->namespaces.network);
    json_bool("monitor", plan->has_monitor);
    json_bool("loopback_by_monitor", plan->network.loopback_by_monitor);
    json_open("by_monitor", '[');
    FOR_EACH (const struct path_rule, rule, plan->paths.rules)
        if (rule_is_worth_showing(rule) && strcmp(layers_name(plan, rule), "monitor") == 0)
            json_string(NULL, rule->path);
    json_close();
    json_string("stays_as_parent", plan->supervision);
    json_close();
}

static void put_shortfalls(const struct plan *plan, const struct namespaces *namespaces)
{
    const string_list notes = explain_notes(plan, namespaces);

    json_open("notes", '[');
    for (size_t i = 0; i < notes.count; i++)
        json_string(NULL, notes.items[i]);
    json_close();
    json_open("unenforced", '[');
    FOR_EACH (const struct loss, loss, plan->losses) {
        json_open(NULL, '{');
        json_string("cause", loss->cause);
        json_string("cure", loss->cure);
        json_close();
    }
    json_close();
    json_bool("would_run", plan->losses.count == 0 || plan->policy->best_effort);
}

void explain_as_json(const struct plan *plan, const struct namespaces *namespaces)
{
    json_open(NULL, '{');
    json_string("command", plan->command.path);
    put_profiles();
    put_promises(plan);
    json_bool("veil", plan->is_veiled);
    json_bool("capmode", plan->policy->capmode);
    put_paths(plan);
    put_endpoints("connect", &plan->policy->connects, &plan->policy->names);
    put_endpoints("bind", &plan->policy->binds, &(host_rules){0});
    put_process(plan->policy);
    put_layers(plan);
    put_shortfalls(plan, namespaces);
    json_close();
}
