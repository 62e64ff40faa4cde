#include "learn/record.h"

#include "plan/grants.h"
#include "plan/outputs.h"
#include "plan/verdict.h"
#include "report/places.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    FIRST_BUCKET_COUNT = 1024,
    MOST_WARNINGS = 20
};

const char why_temporary[] = "Temporary files.";

static bool check(struct record *record, bool succeeded)
{
    record->is_incomplete |= !succeeded;
    return succeeded;
}

static bool plant_tree(struct record *record)
{
    record->node_count = 0;
    record->bucket_count = FIRST_BUCKET_COUNT;
    record->root = arena_alloc(sizeof *record->root + 1);
    record->buckets = arena_alloc(FIRST_BUCKET_COUNT * sizeof(struct node *));
    return record->root != NULL && record->buckets != NULL;
}

/* The log is hidden by a restriction too, which is none of the user's. */
static bool closes_paths(const struct policy *policy)
{
    FOR_EACH (const struct restriction, restriction, policy->restrictions)
        if (restriction->source != output_log_source)
            return true;
    return policy->private_directories.count > 0;
}

bool record_start(struct record *record, const struct plan *plan, const struct plan *given)
{
    const bool has_endpoints = policy_has_endpoints(given->policy) || given->policy->loopback;
    const bool is_alone = !given->is_pledged && !given->is_veiled && !has_endpoints && !closes_paths(given->policy);
    const char *agent = getenv("SSH_AUTH_SOCK");

    *record = (struct record){.plan = plan,
                              .given = given,
                              .home = places_home() != NULL ? places_home() : "/root",
                              .agent = agent == NULL ? NULL : arena_string(agent),
                              .promises = P(STDIO) | (given->is_pledged ? given->promises : 0)};
    record->writes.promises = is_alone || given->is_pledged;
    record->writes.paths = is_alone || given->is_veiled;
    record->writes.endpoints = is_alone || has_endpoints || !plan_holds(given, P(INET));
    record->capability_letters = arena_alloc((given->capabilities.count + 1) * sizeof(letter_set));
    return record->capability_letters != NULL && plant_tree(record);
}

void record_promises(struct record *record, struct request *request, promise_set promises, const char *subject)
{
    for (size_t i = 0; i < PROMISE_COUNT; i++) {
        if (!((promises & ~record->promises) >> i & 1))
            continue;
        const pid_t pid = request_caller(request) != NULL ? request->caller.pid : request->tid;
        record->reasons[i] = arena_format("%s called %s%s%.100s", process_name(pid).text, call_name(request->call),
                                          subject != NULL ? " on " : "", subject != NULL ? subject : "");
    }
    record->promises |= promises & NAMED_PROMISES;
}

void record_choice(struct record *record, promise_set any)
{
    FOR_EACH (const promise_set, known, record->choices)
        if (*known == any)
            return;
    check(record, APPEND(record->choices, any));
}

void record_warning(struct record *record, const char *format, ...)
{
    char text[MESSAGE_MAX];
    va_list arguments;

    va_start(arguments, format);
    (void)vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    if (record->warnings.count == MOST_WARNINGS || string_list_has(&record->warnings, text))
        return;
    const char *copy = arena_string(text);
    check(record, copy != NULL && APPEND(record->warnings, copy));
}

/* FNV-1a, started from the parent's address. */
static struct node **bucket_of(const struct record *record, const struct node *parent, const char *name)
{
    uint64_t hash = 0xcbf29ce484222325 ^ (uintptr_t)parent;

    while (*name != '\0')
        hash = (hash ^ (unsigned char)*name++) * 0x100000001b3;
    return &record->buckets[(hash ^ hash >> 32) & (record->bucket_count - 1)];
}

static void file_node(const struct record *record, struct node *node)
{
    struct node **bucket = bucket_of(record, node->parent, node->name);

    node->next_in_bucket = *bucket;
    *bucket = node;
}

static bool add_buckets(struct record *record)
{
    enum {
        GROWTH = 4
    };
    struct node *const *old = record->buckets,
                       **larger = arena_alloc(GROWTH * record->bucket_count * sizeof(struct node *));
    const size_t old_count = record->bucket_count;

    if (larger == NULL)
        return false;
    record->buckets = larger;
    record->bucket_count *= GROWTH;
    for (size_t i = 0; i < old_count; i++) {
        for (struct node *node = old[i], *next; node != NULL; node = next) {
            next = node->next_in_bucket;
            file_node(record, node);
        }
    }
    return true;
}

static struct node *child_named(struct record *record, struct node *parent, const char *name)
{
    struct node *node = *bucket_of(record, parent, name);

    while (node != NULL && (node->parent != parent || strcmp(node->name, name) != 0))
        node = node->next_in_bucket;
    if (node != NULL)
        return node;
    if (++record->node_count > record->bucket_count && !add_buckets(record))
        return NULL;
    node = arena_alloc(sizeof *node + strlen(name) + 1);
    if (node == NULL)
        return NULL;
    memcpy(node->name, name, strlen(name));
    node->parent = parent;
    node->next_sibling = parent->first_child;
    parent->first_child = node;
    parent->marks |= MARK_DIRECTORY;
    file_node(record, node);
    return node;
}

static bool copy_node(struct record *copy, const struct node *from, struct node *to)
{
    for (const struct node *child = from->first_child; child != NULL; child = child->next_sibling) {
        struct node *twin = child_named(copy, to, child->name);
        if (twin == NULL || !copy_node(copy, child, twin))
            return false;
    }
    to->why = from->why;
    to->letters = from->letters;
    to->marks = from->marks;
    return true;
}

bool record_copy(const struct record *record, struct record *copy)
{
    *copy = *record;
    copy->warnings.count = 0;
    for (size_t i = 0; i < record->warnings.count; i++)
        if (!APPEND(copy->warnings, record->warnings.items[i]))
            return false;
    return plant_tree(copy) && copy_node(copy, record->root, copy->root);
}

struct node *record_path(struct record *record, const char *path, letter_set letters, unsigned marks)
{
    struct node *node = record->root;
    struct path_walk walk;
    char name[NAME_MAX + 1];

    if (!walk_start(&walk, path))
        return NULL;
    while (node != NULL && walk_next(&walk, name))
        node = child_named(record, node, name);
    if (!check(record, node != NULL))
        return NULL;
    node->letters |= letters;
    node->marks |= marks;
    return node;
}

bool record_is_strangers(struct record *record, const struct path_rule *rule, const char *path, bool is_missing)
{
    char name[NAME_MAX + 1];
    const char *rest =
        rule == NULL || !rule->is_private || rule->holds_terminals ? NULL : path_first_below(path, rule->path, name);
    struct node *directory = rest == NULL ? NULL : record_path(record, rule->path, 0, 0);
    struct node *entry = directory == NULL ? NULL : child_named(record, directory, name);

    if (entry != NULL && is_missing && *rest == '\0')
        entry->marks |= MARK_PRIVATE;
    return entry != NULL && !(entry->marks & MARK_PRIVATE);
}

letter_set record_letters_given(struct record *record, const char *path)
{
    const struct verdict verdict = verdict_at(&record->given->paths, path);
    letter_set letters = verdict.letters;

    if (record_is_strangers(record, verdict.rule, path, false))
        return 0;
    for (size_t i = 0; i < standing_grant_count && record->writes.promises && !record->given->in_capmode; i++)
        if ((standing_grants[i].promises & record->promises) && path_within(path, standing_grants[i].path))
            letters |= standing_grants[i].letters;
    return letters & WRITTEN_LETTERS;
}

bool record_link(struct record *record, const char *path)
{
    struct node *node = path[0] == '/' && !path_within(path, "/proc") ? record_path(record, path, 0, 0) : NULL;

    if (node == NULL || (node->marks & MARK_LINK))
        return false;
    node->marks |= MARK_LINK;
    path = arena_string(path);
    return check(record, path != NULL && APPEND(record->links, path));
}

void record_endpoint(struct record *record, endpoint_rules *list, struct endpoint_rule rule)
{
    enum {
        MOST_ADDRESSES = 64
    };

    if (list->count >= MOST_ADDRESSES)
        rule.has_address = false;
    FOR_EACH (const struct endpoint_rule, known, *list)
        if (known->first_port <= rule.first_port && known->last_port >= rule.last_port &&
            (!known->has_address || (rule.has_address && IN6_ARE_ADDR_EQUAL(&known->address, &rule.address))))
            return;
    check(record, APPEND(*list, rule));
}

void record_host(struct record *record, const char *name, uint16_t port)
{
    FOR_EACH (const struct host_rule, known, record->hosts)
        if (known->first_port == port && strcmp(known->name, name) == 0)
            return;
    name = arena_string(name);
    check(record, name != NULL && APPEND(record->hosts, (struct host_rule){name, port, port}));
}
