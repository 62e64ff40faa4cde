#include "cli/options.h"

#include "base/text.h"

#include <string.h>

#define APPLY(name) static bool name(struct invocation *invocation, __attribute__((unused)) const char *value)
#define SWITCH(name, field)                                                                                            \
    APPLY(name)                                                                                                        \
    {                                                                                                                  \
        invocation->field = true;                                                                                      \
        return true;                                                                                                   \
    }

SWITCH(set_no_runtime, policy.no_runtime)
SWITCH(set_capmode, policy.capmode)
SWITCH(set_clear_env, policy.clear_environment)
SWITCH(set_close_fds, policy.close_fds)
SWITCH(set_best_effort, policy.best_effort)
SWITCH(set_json, wants_json)

APPLY(set_quiet)
{
    invocation->policy.quiet = true;
    invocation->policy.verbose = false;
    return true;
}

APPLY(set_verbose)
{
    invocation->policy.quiet = false;
    invocation->policy.verbose = true;
    return true;
}

APPLY(set_log)
{
    invocation->policy.log = value;
    return value[0] != '\0' || fail("--log needs the name of a file");
}

APPLY(add_pledge)
{
    invocation->policy.has_pledge = true;
    return promises_parse(value, &invocation->policy.pledge);
}

APPLY(add_execpromises)
{
    invocation->policy.has_execpromises = true;
    invocation->policy.execpromises_source = invocation->source;
    return promises_parse(value, &invocation->policy.execpromises);
}

APPLY(add_unveil)
{
    return policy_add_unveil(&invocation->policy, value, false, invocation->source);
}

APPLY(add_optional_unveil)
{
    return policy_add_unveil(&invocation->policy, value, true, invocation->source);
}

APPLY(add_hidden)
{
    return policy_restrict(&invocation->policy, value, ALL_LETTERS, invocation->source);
}

APPLY(add_readonly)
{
    return policy_restrict(&invocation->policy, value, CHANGING_LETTERS, invocation->source);
}

APPLY(add_private)
{
    return policy_add_private(&invocation->policy, value);
}

APPLY(set_private_tmp)
{
    return add_private(invocation, "/tmp") && add_private(invocation, "/dev/shm");
}

APPLY(set_view)
{
    static const char *const modes[] = {[VIEW_AUTO] = "auto", [VIEW_REQUIRE] = "require", [VIEW_OFF] = "off"};

    for (enum view_mode mode = 0; mode < COUNT(modes); mode++) {
        if (strcmp(value, modes[mode]) == 0) {
            invocation->policy.view = mode;
            return true;
        }
    }
    return fail("invalid --view \"%s\": write auto, require or off", value);
}

APPLY(add_directory)
{
    return policy_add_directory(&invocation->policy, value, invocation->source);
}

APPLY(add_connect)
{
    return connect_rule_add(&invocation->policy.connects, &invocation->policy.names, value);
}

APPLY(add_bind)
{
    struct endpoint_rule rule;

    return endpoint_rule_parse(value, &rule) && APPEND(invocation->policy.binds, rule);
}

APPLY(set_net)
{
    invocation->policy.loopback = strcmp(value, "loopback") == 0;
    return invocation->policy.loopback || strcmp(value, "host") == 0 ||
           fail("invalid --net \"%s\": write host or loopback", value);
}

APPLY(add_variable)
{
    return policy_add_variable(&invocation->policy, value);
}

APPLY(keep_fd)
{
    return policy_keep_fd(&invocation->policy, value, invocation->source);
}

APPLY(add_limit)
{
    struct limit limit;

    if (!limit_parse(value, &limit))
        return false;
    limit.source = invocation->source;
    return APPEND(invocation->policy.limits, limit);
}

APPLY(set_timeout)
{
    return duration_parse(value, &invocation->policy.timeout);
}

APPLY(add_profile)
{
    return invocation->read_profile(invocation, value);
}

APPLY(set_learn)
{
    invocation->policy.learn_into = strcmp(value, "-") == 0 ? "/dev/stdout" : value;
    return value[0] != '\0' || fail("--learn needs the name of a file");
}

static bool set_task(struct invocation *invocation, enum task task)
{
    if (invocation->task != TASK_RUN && invocation->task != task && task < TASK_HELP)
        return fail("give either --explain or --check");
    invocation->task = task;
    return true;
}

APPLY(want_explain)
{
    return set_task(invocation, TASK_EXPLAIN);
}

APPLY(want_check)
{
    return set_task(invocation, TASK_CHECK);
}

APPLY(want_help)
{
    return set_task(invocation, TASK_HELP);
}

APPLY(want_version)
{
    return set_task(invocation, TASK_VERSION);
}

APPLY(want_profiles)
{
    return set_task(invocation, TASK_LIST_PROFILES);
}

APPLY(want_profile)
{
    invocation->profile_to_print = value;
    return set_task(invocation, TASK_PRINT_PROFILE);
}

/* clang-format off */
const struct option_row option_table[] = {
    {"pledge",       "PROMISES",      "allow only these kinds of system call",           add_pledge,          'p', 0},
    {"execpromises", "PROMISES",      "the fewer that the command runs with",            add_execpromises,    'e', 0},
    {"unveil",       "PATH:PERMS",    "show PATH with letters from rwxc; hide the rest", add_unveil,          'u', TAKES_PATH},
    {"unveil-try",   "PATH:PERMS",    "the same, skipped if PATH is missing",            add_optional_unveil, 0,   TAKES_PATH},
    {"hide",         "PATH",          "hide PATH, which may end in a pattern",           add_hidden,          0,   TAKES_PATH},
    {"readonly",     "PATH",          "let nothing change there",                        add_readonly,        0,   TAKES_PATH},
    {"view",         "MODE",          "hide paths by mounts: auto, require or off",      set_view,            0,   0},
    {"no-runtime",   NULL,            "grant no libraries, locales or devices",          set_no_runtime,      0,   0},
    {"capmode",      NULL,            "capability mode: descriptors, no global names",   set_capmode,         'c', 0},
    {"dir",          "FD=PATH:PERMS", "hand over a directory as a capability",           add_directory,       0,   TAKES_PATH},
    {"connect",      "[HOST:]PORT",   "allow connecting and sending only there",         add_connect,         0,   0},
    {"bind",         "[ADDR:]PORT",   "allow listening only there",                      add_bind,            0,   0},
    {"net",          "MODE",          "host, or a private loopback",                     set_net,             0,   0},
    {"private-tmp",  NULL,            "give it an empty /tmp and /dev/shm",              set_private_tmp,     0,   0},
    {"private-dir",  "PATH",          "do the same with another directory",              add_private,         0,   TAKES_PATH},
    {"clear-env",    NULL,            "start from an empty environment",                 set_clear_env,       0,   0},
    {"env",          "NAME[=VALUE]",  "keep or set a variable",                          add_variable,        0,   0},
    {"close-fds",    NULL,            "close inherited descriptors above 2",             set_close_fds,       0,   0},
    {"keep-fd",      "N",             "spare this one",                                  keep_fd,             0,   0},
    {"rlimit",       "NAME=VALUE",    "set a resource limit, such as as=2G",             add_limit,           0,   0},
    {"timeout",      "DURATION",      "end the whole process tree after this long",      set_timeout,         0,   0},
    {"profile",      "FILE|NAME",     "read options from a profile",                     add_profile,         0,   TAKES_PATH},
    {"profiles",     NULL,            "list the profiles that have names",               want_profiles,       0,   NOT_IN_PROFILES},
    {"show-profile", "FILE|NAME",     "print one",                                       want_profile,        0,   NOT_IN_PROFILES},
    {"learn",        "FILE",          "refuse nothing, and write what the policy lacks", set_learn,           0,   NOT_IN_PROFILES},
    {"explain",      NULL,            "print the plan, and run nothing",                 want_explain,        0,   NOT_IN_PROFILES},
    {"check",        NULL,            "print what this host can enforce",                want_check,          0,   NOT_IN_PROFILES},
    {"json",         NULL,            "print either of those as JSON",                   set_json,            0,   NOT_IN_PROFILES},
    {"best-effort",  NULL,            "run even if something cannot be enforced",        set_best_effort,     0,   0},
    {"verbose",      NULL,            "print each refusal, and what would allow it",     set_verbose,         'v', 0},
    {"log",          "FILE",          "add refusals and violations there, as JSON",      set_log,             0,   TAKES_PATH},
    {"quiet",        NULL,            "print no refusals, violations or warnings",       set_quiet,           'q', 0},
    {"help",         NULL,            "print this text",                                 want_help,           'h', NOT_IN_PROFILES},
    {"version",      NULL,            "print the version",                               want_version,        0,   NOT_IN_PROFILES},
};
/* clang-format on */
const size_t option_count = COUNT(option_table);

/* Abbreviations are refused: each would have to keep its meaning in every later release. */
const struct option_row *option_named(const char *name, const char *dashes)
{
    struct suggestion suggestion = {0};

    for (size_t i = 0; i < COUNT(option_table); i++)
        if (strcmp(name, option_table[i].name) == 0)
            return &option_table[i];
    for (size_t i = 0; i < COUNT(option_table); i++)
        suggest(&suggestion, name, option_table[i].name);
    const char *noun = dashes[0] != '\0' ? "option" : "key";
    if (suggestion.best != NULL)
        error_record("unknown %s \"%s%s\" (did you mean \"%s%s\"?)", noun, dashes, name, dashes, suggestion.best);
    else
        error_record("unknown %s \"%s%s\" (--help lists the options)", noun, dashes, name);
    return NULL;
}
