#include "learn/write.h"

#include "base/text.h"
#include "report/places.h"

#include <stdarg.h>
#include <string.h>

PRINTF_LIKE(2) static void comment(FILE *file, const char *format, ...)
{
    char text[MESSAGE_MAX], escaped[4 * MESSAGE_MAX];
    va_list arguments;

    va_start(arguments, format);
    (void)vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    (void)fprintf(file, "# %s\n", escape(escaped, sizeof escaped, text, ""));
}

/* Whether the reader of profiles could take this byte for more than part of a name. */
static bool has_meaning(const char *text, char before)
{
    const bool is_quote = *text == '"' || *text == '\'' || starts_with(text, "\xe2\x80");

    return *text == '$' || *text == '\\' || (is_quote && before == '/') || (*text == '#' && before == ' ') ||
           (*text == ' ' && text[1] == '\0');
}

static void put_path(FILE *file, const char *path)
{
    for (char before = '/'; *path != '\0'; before = path[-1]) {
        const size_t length = has_meaning(path, before) ? 0 : printable_length(path);
        if (length == 0)
            (void)fprintf(file, "${\\x%02x}", (unsigned char)*path);
        (void)fwrite(path, 1, length, file);
        path += length == 0 ? 1 : length;
    }
}

static void write_heading(const struct record *record, FILE *file)
{
    const string_list *words = &record->plan->command.arguments;
    char line[100] = "";

    for (size_t i = 0; i < words->count; i++)
        (void)snprintf(line + strlen(line), sizeof line - strlen(line), " %s", words->items[i]);
    comment(file, "Learnt from one run of:%s", line);
    for (size_t i = 0; i < record->warnings.count; i++)
        comment(file, "%s", record->warnings.items[i]);
}

static void write_promises(const struct record *record, promise_set promises, FILE *file)
{
    const struct policy *policy = record->given->policy;
    const promise_set usual = P(STDIO) | P(RPATH) | P(WPATH) | P(CPATH);

    for (enum promise promise = 0; promise < PROMISE_COUNT; promise++)
        if (((promises & ~usual) >> promise & 1) && record->reasons[promise] != NULL)
            comment(file, "%s: %s", promise_name(promise), record->reasons[promise]);
    if ((policy->has_pledge || !policy->has_execpromises) && (promises & ~policy->pledge))
        (void)fprintf(file, "pledge %s\n", promise_names(promises & ~policy->pledge).text);
    if (policy->has_execpromises && promises != 0)
        (void)fprintf(file, "execpromises %s\n", promise_names(promises).text);
}

/* Writes a name for the start of the path, if it has one that holds in another checkout or session. Gives the rest. */
static const char *put_start(const struct record *record, const char *path, FILE *file)
{
    const char *cwd = record->plan->cwd, *home = places_home(), *agent = record->agent;
    const bool is_in_home = home != NULL && path_within(path, home);

    if (agent != NULL && strcmp(path, agent) == 0)
        return (void)fputs("${SSH_AUTH_SOCK}", file), "";
    if (cwd != NULL && path_within(path, cwd) && cwd[1] != '\0' && !path_is_temporary(cwd) &&
        !(home != NULL && path_within(home, cwd) && (is_in_home || place_is_broad(cwd))))
        return (void)fputs("${PWD}", file), path + strlen(cwd);
    return is_in_home ? ((void)fputc('~', file), path + strlen(home)) : path;
}

static void write_rule(const struct record *record, const struct learnt_rule *rule, FILE *file)
{
    (void)fputs(rule->is_optional ? "unveil-try " : "unveil ", file);
    put_path(file, put_start(record, rule->spelled, file));
    (void)fprintf(file, ":%s%s\n", letter_names(rule->letters).text, rule->adds || rule->letters == 0 ? "+" : "");
}

/* The plain rules come first, and then the others, grouped under their reasons. */
static void write_rules(const struct record *record, learnt_rules *rules, FILE *file)
{
    FOR_EACH (const struct learnt_rule, rule, *rules)
        if (rule->why == NULL)
            write_rule(record, rule, file);
    FOR_EACH (struct learnt_rule, first, *rules) {
        const char *why = first->why;
        if (why == NULL)
            continue;
        comment(file, "%s", why);
        for (struct learnt_rule *rule = first; rule < rules->items + rules->count; rule++) {
            if (rule->why != NULL && strcmp(rule->why, why) == 0) {
                write_rule(record, rule, file);
                rule->why = NULL;
            }
        }
    }
}

static void write_endpoints(const char *key, const endpoint_rules *rules, FILE *file)
{
    FOR_EACH (const struct endpoint_rule, rule, *rules)
        (void)fprintf(file, "%s %s\n", key, endpoint_rule_text(rule).text);
}

void write_profile(const struct record *record, struct lacks *lacks, FILE *file)
{
    const bool has_network =
        lacks->connects.count + lacks->binds.count + lacks->hosts.count + lacks->needs_host_network;

    if (record->given->policy->learnt_before != NULL && lacks->promises == 0 && lacks->rules.count == 0 &&
        lacks->directories.count == 0 && !has_network)
        return;
    write_heading(record, file);
    write_promises(record, lacks->promises, file);
    if (lacks->promises != 0 && lacks->rules.count > 0)
        (void)fputc('\n', file);
    write_rules(record, &lacks->rules, file);
    FOR_EACH (const struct directory_grant, grant, lacks->directories) {
        (void)fprintf(file, "dir %d=", grant->fd);
        put_path(file, grant->path);
        (void)fprintf(file, ":%s+\n", letter_names(grant->letters).text);
    }
    if (has_network)
        (void)fputs(lacks->needs_host_network ? "\nnet host\n" : "\n", file);
    FOR_EACH (const struct host_rule, host, lacks->hosts)
        (void)fprintf(file, "connect %s:%u\n", host->name, host->first_port);
    write_endpoints("connect", &lacks->connects, file);
    write_endpoints("bind", &lacks->binds, file);
}
