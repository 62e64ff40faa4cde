#include "learn/observe_paths.h"

#include "base/kernel.h"
#include "base/text.h"
#include "learn/fence.h"
#include "learn/observe_capabilities.h"
#include "learn/observe_demand.h"
#include "learn/observe_ways.h"
#include "monitor/files/excuses.h"
#include "monitor/files/trivia.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>

static void note_promises(struct record *record, struct request *request, const struct path_call *call,
                          const struct rights *rights)
{
    const bool is_search = call->action == ACTION_EXEC && call->locations[0].object < 0;
    const char *subject = is_search ? path_basename(call->targets[0].text) : call->targets[0].text;
    promise_set needed = demand_missing(request->demand, P(STDIO));

    if (call->action == ACTION_CHOWN)
        needed = owner_change(request, call) == OWNER_TO_OTHER ? P(CHOWN) : P(FATTR);
    if (!call_is_waived(call, rights, needed) && !(call->locations[0].object < 0 && call_is_probe(record->given, call)))
        record_promises(record, request, needed, subject[0] != '\0' ? subject : NULL);
}

/* The kernel opens interpreters and the loader itself, with no call for us to see. */
static void note_interpreters(struct record *record, struct node *program, const char *path)
{
    struct command command;

    if (program->marks & MARK_INSPECTED)
        return;
    program->marks |= MARK_INSPECTED;
    (void)command_inspect(&command, path);
    for (size_t i = 1; i < command.executables.count; i++)
        observe_spelled(record, command.executables.items[i], LETTER_R | LETTER_X);
}

static bool is_link(const struct location *location)
{
    return location->object >= 0 && S_ISLNK(location->status.st_mode);
}

static void note_look(struct record *record, const struct location *location)
{
    if (is_link(location)) {
        record_link(record, location->path);
        record_path(record, location->path, 0, MARK_LOOKED_AT);
    } else {
        record_path(record, location->path, 0, MARK_SEEN | (S_ISDIR(location->status.st_mode) ? MARK_DIRECTORY : 0U));
    }
}

static unsigned marks_of(const struct path_call *call, size_t index)
{
    const struct location *location = &call->locations[index], *source = &call->locations[0];
    const bool is_directory = call->action == ACTION_MKDIR || (source->object >= 0 && S_ISDIR(source->status.st_mode));

    return (location->object < 0 ? MARK_MADE : 0U) | (is_directory ? MARK_DIRECTORY : 0U) |
           (call_is_like_mkstemp(call) ? MARK_MKSTEMP : 0U) |
           (call->action == ACTION_SYMLINK || (call->action == ACTION_LINK && index == 1) ? MARK_NEW_LINK : 0U);
}

/* It is there, or this call can make it. */
static bool will_reach(const struct path_call *call, size_t index)
{
    const struct location *location = &call->locations[index];
    const bool makes = path_call_opens_with(call, O_CREAT) || index == 1 ||
                       (call->action >= ACTION_MKDIR && call->action <= ACTION_SYMLINK);

    return location->path[0] == '/' && !starts_with(location->path, "/memfd:") &&
           (location->object >= 0 ? location->status.st_nlink > 0
                                  : makes && location->error == ENOENT && location->directory >= 0);
}

/* The observer runs as the command's user, unless that has changed its ids. */
static bool will_be_refused(const struct path_call *call)
{
    const struct location *last = &call->locations[call->target_count - 1];
    const bool may_replace =
        call->action == ACTION_UNLINK || (call->action == ACTION_RENAME && !(call->operands[0] & RENAME_NOREPLACE));

    if (!(path_call_needs(call) & LETTER_C) || last->directory < 0 || path_call_opens_with(call, OPEN_TMPFILE))
        return false;
    if (last->object >= 0 && !may_replace)
        return true; /* mkdir -p, and mv finding out that its target is a directory */
    return faccessat(last->directory, ".", W_OK, AT_EACCESS) != 0;
}

/* With r, a directory would give away all that it holds, and a link its target. */
static bool only_looks(const struct record *record, const struct path_call *call, const struct location *location)
{
    if (is_link(location))
        return call->action < FIRST_ATTRIBUTE_ACTION;
    if (location->object < 0 || !S_ISDIR(location->status.st_mode))
        return false;
    /* sqlite3 opens a directory to sync it, and df to stat it. Both do without, and observe_listing sees the rest. */
    if (call->action == ACTION_OPEN)
        return !path_call_opens_with(call, O_DIRECTORY) && path_within(record->home, location->path);
    return call->action == ACTION_GET_XATTR || call->action == ACTION_LIST_XATTRS;
}

static letter_set letters_used(const struct record *record, const struct path_call *call,
                               const struct location *location)
{
    letter_set letters = path_call_needs(call);

    if (will_be_refused(call) || only_looks(record, call, location))
        return 0;
    if (call->target_count == 2) /* a file must not gain a letter by moving */
        letters |= LETTER_R;
    /* Output that is there today may be gone before the next run. */
    if (path_call_opens_with(call, O_CREAT) && (location->object < 0 || S_ISREG(location->status.st_mode)))
        letters |= LETTER_C;
    if (letters & LETTER_ATTRIBUTES)
        letters |= LETTER_W;
    return (letters & LETTER_X ? letters | LETTER_R : letters) & WRITTEN_LETTERS;
}

static struct node *note_target(struct record *record, struct request *request, const struct path_call *call,
                                size_t index, const struct rights *rights)
{
    const struct location *location = &call->locations[index];
    const letter_set needed = path_call_needs(call), letters = letters_used(record, call, location);

    if (!will_reach(call, index) || observe_capability(record, request, call->targets[index].directory, letters))
        return NULL;
    observe_way(record, request, &call->targets[index]);
    if (!record_is_strangers(record, rights->rule, location->path, location->object < 0) && rights->letters != 0 &&
        (needed & ~rights->letters) == 0)
        return NULL;
    if (letters == 0) {
        if (needed == LETTER_R && call->action == ACTION_OPEN && !is_link(location))
            record_warning(record, "The run opened %s, which is not granted unless it was listed too.", location->path);
        if (location->object >= 0 && (!path_within(location->path, "/proc/self") || call->action != ACTION_READLINK))
            note_look(record, location);
        return NULL;
    }
    if (is_link(location) || is_link(&call->locations[0]))
        return record_path(record, location->path, letters & ~(letter_set)LETTER_R, MARK_CHANGED_LINK);
    struct node *node = record_path(record, location->path, letters, marks_of(call, index));
    if (node != NULL && path_call_opens_with(call, OPEN_TMPFILE))
        node->why = why_temporary;
    if (node != NULL && location->object < 0 &&
        name_is_one_off(request, node->name, path_call_opens_with(call, O_EXCL)))
        node->marks |= MARK_ONE_OFF;
    if (strcmp(location->path, "/dev/ptmx") == 0 || path_within(location->path, "/dev/pts"))
        record_path(record, "/dev/pts", LETTER_R | LETTER_W, MARK_DIRECTORY); /* the next run gets another number */
    if (node != NULL && call->action == ACTION_EXEC)
        note_interpreters(record, node, location->path);
    return node;
}

/* A private directory applies to the run, and covers what the host has there. */
static void note_covered(struct record *record, const struct request *request, const struct path_call *call,
                         const struct rights *rights)
{
    const char *path = call->locations[0].path;
    const letter_set letters = letters_used(record, call, &call->locations[0]);
    struct stat status;

    if (!record->plan->namespaces.mount || rights->rule == NULL || !rights->rule->is_private ||
        call->locations[0].error != ENOENT || !record_is_strangers(record, rights->rule, path, false) ||
        stat(path, &status) != 0)
        return;
    /* A program that looks for a free name, or clears its own away, is not after the host's file. */
    if ((letters == 0 || (letters & LETTER_C)) && !caller_was_given(request, path))
        return;
    record_warning(record, "The run missed %s, which a private directory covers. With a rule for it, learn again.",
                   path);
    observe_spelled(record, path, letters != 0 ? letters : LETTER_R);
}

static size_t depth_of(const struct node *node)
{
    size_t depth = 0;

    while ((node = node->parent) != NULL)
        depth++;
    return depth;
}

static void note_move(struct node *from, struct node *to)
{
    size_t from_depth = depth_of(from), to_depth = depth_of(to);

    if (from->parent == to->parent || from_depth == 0 || to_depth == 0)
        return;
    while (from != to) {
        if (from_depth >= to_depth) {
            from = from->parent;
            from_depth--;
        } else {
            to = to->parent;
            to_depth--;
        }
    }
    from->marks |= MARK_ONE_RULE;
}

void observe_launch(struct record *record)
{
    FOR_EACH (const char *const, file, record->given->command.executables)
        observe_spelled(record, *file, LETTER_R | LETTER_X);
}

void observe_listing(struct record *record, const struct request *request)
{
    SCOPED int directory = request_locate(request, (int)request->arguments[0]);
    char path[PATH_MAX];

    if (directory >= 0 && fd_path(directory, path) && path[0] == '/' && path_within(record->home, path) &&
        !observe_capability(record, request, (int)request->arguments[0], LETTER_R))
        record_path(record, path, LETTER_R, MARK_DIRECTORY);
}

void observe_path_call(struct record *record, struct request *request)
{
    struct path_call call;
    struct rights rights[2] = {{0}};
    struct node *nodes[2] = {NULL, NULL};

    if (path_call_read(request, &call) != 0) {
        observe_demand(record, request, NULL);
        return;
    }
    if (call_is_trivia(request, &call))
        return;
    path_call_locate(request, &call);
    if (fence_refuses(request, &call)) {
        path_call_release(&call);
        return;
    }
    struct request as_given = *request;
    as_given.plan = record->given;
    for (size_t i = 0; i < call.target_count; i++)
        rights[i] = rights_at(&as_given, &call.targets[i], &call.locations[i]);
    note_promises(record, request, &call, rights);
    for (size_t i = 0; i < call.target_count && will_reach(&call, 0); i++)
        nodes[i] = note_target(record, request, &call, i, &rights[i]);
    if (!will_reach(&call, 0))
        note_covered(record, request, &call, rights);
    if (nodes[0] != NULL && nodes[1] != NULL)
        note_move(nodes[0], nodes[1]);
    path_call_release(&call);
}
