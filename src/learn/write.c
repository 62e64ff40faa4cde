#include "learn/write.h"

#include "base/text.h"
#include "learn/fold.h"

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

/* No byte of a name can end the line, or be taken for a variable. */
static void put_path(FILE *file, const char *path)
{
    while (*path != '\0') {
        const size_t length = *path == '$' ? 0 : printable_length(path);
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
    if (was_read(record, "/etc/passwd") || was_read(record, "/etc/group"))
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

static void write_promises(const struct record *record, FILE *file)
{
    const promise_set usual = P(STDIO) | P(RPATH) | P(WPATH) | P(CPATH);

    for (enum promise promise = 0; promise < PROMISE_COUNT; promise++)
        if (((record->promises & ~usual) >> promise & 1) && record->reasons[promise] != NULL)
            comment(file, "%s: %s", promise_name(promise), record->reasons[promise]);
    (void)fprintf(file, "pledge %s\n", promise_names(record->promises).text);
}

static void write_rule(const struct learnt_rule *rule, FILE *file)
{
    (void)fputs(rule->is_optional ? "unveil-try " : "unveil ", file);
    put_path(file, rule->spelled);
    for (const char *rest = rule->path; rule->is_passage && (rest = strchr(rest, '/')) != NULL; rest++)
        (void)fputs("/..", file);
    (void)fprintf(file, "%s:%s\n", rule->is_passage ? "/dev/zero" : "",
                  letter_names(rule->is_passage ? LETTER_R : rule->letters).text);
}

/* The plain rules come first, and then the others, grouped under their reasons. */
static void write_rules(learnt_rules *rules, FILE *file)
{
    FOR_EACH (const struct learnt_rule, rule, *rules)
        if (rule->why == NULL)
            write_rule(rule, file);
    FOR_EACH (struct learnt_rule, first, *rules) {
        const char *why = first->why;
        if (why == NULL)
            continue;
        comment(file, "%s", why);
        for (struct learnt_rule *rule = first; rule < rules->items + rules->count; rule++) {
            if (rule->why != NULL && strcmp(rule->why, why) == 0) {
                write_rule(rule, file);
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

bool write_profile(struct record *record, FILE *file)
{
    static const struct learnt_rule veil_only = {"/dev/zero", "/dev/zero", "No path was needed. This hides them all.",
                                                 LETTER_R,    false,       false};
    learnt_rules rules = {0};

    settle_promises(record);
    if (!fold_paths(record, &rules) || !restore_links(record, &rules) ||
        (rules.count == 0 && !APPEND(rules, veil_only)))
        return false;
    write_heading(record, file);
    write_promises(record, file);
    (void)fputc('\n', file);
    write_rules(&rules, file);
    if (record->connects.count + record->binds.count + record->hosts.count > 0)
        (void)fputc('\n', file);
    FOR_EACH (const struct host_rule, host, record->hosts)
        (void)fprintf(file, "connect %s:%u\n", host->name, host->first_port);
    write_endpoints("connect", &record->connects, file);
    write_endpoints("bind", &record->binds, file);
    return true;
}
