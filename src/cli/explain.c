#include "cli/explain.h"

#include "base/kernel.h"
#include "base/text.h"
#include "cli/profiles/profile.h"
#include "plan/layers.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

const char *rule_origin_name(const struct path_rule *rule)
{
    static const char *const names[] = {
        [ORIGIN_USER] = "user",          [ORIGIN_OPTION] = "private-tmp", [ORIGIN_PROMISE] = "promise",
        [ORIGIN_RUNTIME] = "runtime",    [ORIGIN_SERVICE] = "service",    [ORIGIN_NO_VEIL] = "no veil",
        [ORIGIN_NARROWED] = "narrowing", [ORIGIN_RESTRICTION] = "user",
    };

    return names[rule->origin];
}

bool rule_is_worth_showing(const struct path_rule *rule)
{
    return rule_is_users(rule) || (rule->origin != ORIGIN_NARROWED && rule->letters != 0);
}

static const char *why_no_view(const struct plan *plan, const struct namespaces *namespaces)
{
    return plan->policy->view == VIEW_OFF ? "--view off was given" : namespaces->refusal;
}

string_list explain_notes(const struct plan *plan, const struct namespaces *namespaces)
{
    const int abi = plan->host.landlock_abi;
    const struct {
        bool applies;
        const char *text;
    } notes[] = {
        {plan->is_learning, "--learn runs the command unconfined: this policy only says what need not be learnt"},
        {!plan->limits_paths && !plan->is_learning, "nothing is unveiled, so paths are limited only by the promises"},
        {plan->limits_paths && (plan->policy->has_veil || !plan->in_capmode) && !plan->namespaces.mount,
         arena_format("there is no view (%s): stat can see hidden paths", why_no_view(plan, namespaces))},
        {plan->namespaces.user, "in a user namespace, other users' files seem to belong to nobody"},
        {plan->monitor_obstacle != NULL,
         arena_format("there is no monitor (%s): what needs one is denied, and violations are silent",
                      plan->monitor_obstacle != NULL ? plan->monitor_obstacle : "")},
        {plan->layers.leaked & LETTER_X,
         "no mount takes x away here, so a second thread could race the check on an exec"},
        {plan->layers.shares_private,
         "the private directories are the host's, where the monitor keeps the command to its own entries"},
        {plan->network.access == SOCKETS_KEPT,
         "pidfd_getfd is refused here, so the monitor makes the command's sockets"},
        {abi > 0 && abi < ABI_REFER, "Landlock ABI 1 refuses every rename and link between directories"},
        {abi > 0 && abi < ABI_IOCTL && plan->is_veiled && !plan->is_pledged,
         "before Landlock ABI 5, a device that can be read also takes ioctls"},
        {abi > 0 && abi < ABI_SCOPES && plan->is_veiled && !plan->in_capmode && plan_holds(plan, P(PROC)),
         "before Landlock ABI 6, signals can reach processes outside"},
    };
    string_list texts = {0};

    for (size_t i = 0; i < COUNT(notes); i++)
        if (notes[i].applies && notes[i].text != NULL && !APPEND(texts, notes[i].text))
            break;
    for (size_t i = 0; i < plan->warnings.count; i++)
        if (!APPEND(texts, plan->warnings.items[i]))
            break;
    return texts;
}

static void put(const char *before, const char *text, const char *after)
{
    char escaped[4 * PATH_MAX];

    printf("%s%s%s", before, escape(escaped, sizeof escaped, text, ""), after);
}

static void print_rule(const struct plan *plan, const struct path_rule *rule)
{
    char asker[32];

    (void)snprintf(asker, sizeof asker, "%s %s", rule_origin_name(rule),
                   rule->origin == ORIGIN_PROMISE ? promise_name(rule->promise) : "");
    printf("  %-7s%-17s", rule_hides(rule) ? "hidden" : letter_names(rule->letters).text, asker);
    put("", rule->path, rule->by_name ? "  (by name)" : "");
    if (rule_narrows(rule) || rule->is_private)
        put("  (layer: ", layers_name(plan, rule), ")");
    if (rule->source != NULL)
        put("  (", rule->source, ")");
    putchar('\n');
}

static void print_paths(const struct plan *plan)
{
    puts("\nPaths:");
    FOR_EACH (const struct path_rule, rule, plan->paths.rules)
        if (rule_is_worth_showing(rule))
            print_rule(plan, rule);
    FOR_EACH (const struct directory_grant, grant, plan->policy->directories) {
        printf("  %-7sdescriptor %-6d", letter_names(grant->letters).text, grant->fd);
        put("", grant->path, "\n");
    }
}

static void print_endpoints(const char *label, const endpoint_rules *rules, const host_rules *names)
{
    const char *blank = "";

    printf("%-14s%s", label, rules->count + names->count == 0 ? "nowhere" : "");
    FOR_EACH (const struct endpoint_rule, rule, *rules) {
        put(blank, endpoint_rule_text(rule).text, "");
        blank = " ";
    }
    FOR_EACH (const struct host_rule, rule, *names) {
        const char *text = host_rule_text(rule);
        put(blank, text != NULL ? text : rule->name, "");
        blank = " ";
    }
    putchar('\n');
}

static void print_process(const struct policy *policy)
{
    if (policy_has_endpoints(policy)) {
        print_endpoints("Connect:", &policy->connects, &policy->names);
        print_endpoints("Bind:", &policy->binds, &(host_rules){0});
    }
    if (policy->clear_environment)
        puts("Environment:  cleared");
    for (size_t i = 0; i < policy->variables.count; i++) {
        const char *variable = policy->variables.items[i], *name = arena_copy(variable, strcspn(variable, "="));
        put("Variable:     ", name != NULL ? name : "", "\n"); /* its value may be a secret */
    }
    if (policy->close_fds)
        puts("Descriptors:  closed above 2, but for those that are kept or handed over");
    FOR_EACH (const struct limit, limit, policy->limits)
        put("Limit:        ", limit->text, "\n");
    if (policy->timeout > 0)
        printf("Timeout:      %" PRIu64 " ms\n", policy->timeout);
}

static void print_layers(const struct plan *plan)
{
    const struct {
        bool applies;
        const char *name, *detail;
    } layers[] = {
        {plan->host.has_seccomp, "seccomp", plan->is_pledged ? "the promises" : "the calls that no policy allows"},
        {plan->host.landlock_abi > 0 && !plan->is_learning, "Landlock",
         arena_format("ABI %d", plan->host.landlock_abi)},
        {plan->in_capmode, "capability mode", "no global names"},
        {plan->namespaces.mount, "view",
         plan->namespaces.user ? "a mount namespace, in a user namespace" : "a mount namespace"},
        {plan->namespaces.network, "private network", "loopback only"},
        {plan->network.loopback_by_monitor, "loopback", "kept by the monitor; ports are shared with the host"},
        {plan->has_monitor, "monitor", "explains violations, and answers what the kernel cannot judge"},
        {plan->supervision != NULL, "stays as parent", plan->supervision},
    };

    puts("\nLayers:");
    for (size_t i = 0; i < COUNT(layers); i++)
        if (layers[i].applies && layers[i].detail != NULL)
            printf("  %-17s%s\n", layers[i].name, layers[i].detail);
}

static void print_shortfalls(const struct plan *plan, const struct namespaces *namespaces)
{
    const string_list notes = explain_notes(plan, namespaces);

    if (notes.count > 0)
        puts("\nNotes:");
    for (size_t i = 0; i < notes.count; i++)
        put("  ", notes.items[i], "\n");
    if (plan->losses.count > 0)
        printf("\nCannot be enforced here (%s):\n",
               plan->policy->best_effort ? "--best-effort runs it anyway" : "the command would not run");
    FOR_EACH (const struct loss, loss, plan->losses) {
        put("  ", loss->cause, "\n");
        if (loss->cure != NULL)
            put("    ", loss->cure, "\n");
    }
}

void explain_as_text(const struct plan *plan, const struct namespaces *namespaces)
{
    if (plan->command.path != NULL)
        put("Command:      ", plan->command.path, "\n");
    FOR_EACH (const struct profile_location, profile, *profiles_used()) {
        put("Profile:      ", profile->name, "  (");
        put("", profile->text != NULL ? profile->origin : profile->path, ")\n");
    }
    if (!plan->is_pledged)
        puts("Promises:     all, because nothing is pledged");
    else
        printf("Promises:     %s\n", plan->promises == 0 ? "none" : promise_names(plan->promises).text);
    print_process(plan->policy);
    print_paths(plan);
    print_layers(plan);
    print_shortfalls(plan, namespaces);
}
