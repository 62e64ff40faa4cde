#include "monitor/files/refusals.h"

#include "base/kernel.h"
#include "monitor/files/excuses.h"
#include "monitor/files/host_place.h"
#include "monitor/files/interpreter.h"
#include "monitor/files/trivia.h"
#include "monitor/tell.h"
#include "monitor/violation.h"

#include <errno.h>
#include <fnmatch.h>
#include <stdio.h>
#include <string.h>

static struct use use_of(const struct path_call *call, size_t index)
{
    return (struct use){.needed = path_call_needs(call),
                        .must_be_new = path_call_needs_free_name(call, index),
                        .may_make = path_call_may_make(call, index)};
}

static bool caller_has_sqlite(const struct request *request)
{
    char path[sizeof "/proc/-2147483648/maps"], line[PATH_MAX];
    bool is_found = false;

    (void)snprintf(path, sizeof path, "/proc/%d/maps", request->tid);
    FILE *file = fopen(path, "re");
    if (file == NULL)
        return false;
    while (!is_found && fgets(line, sizeof line, file) != NULL)
        is_found = strstr(path_basename(line), "sqlite") != NULL;
    (void)fclose(file);
    return is_found;
}

/* SQLite is in many programs. A database is known by its header, and a new one by how it is opened and by whom. */
static const char *const *find_journals(const struct request *request, const struct path_call *call,
                                        const struct place *place)
{
    enum {
        VERSION_OFFSET = 18,
        WRITES_AHEAD = 2
    };
    static const char *const rollback[] = {"-journal", NULL}, *const ahead[] = {"-wal", "-shm", NULL};
    char header[VERSION_OFFSET + 1] = "";

    if (!path_call_opens_with(call, O_RDWR | O_NOFOLLOW) || path_call_opens_with(call, O_EXCL) ||
        fnmatch("*-journal", place->path, 0) == 0 || fnmatch("*-wal", place->path, 0) == 0 ||
        fnmatch("*-shm", place->path, 0) == 0)
        return NULL;
    SCOPED int fd = S_ISREG(place->mode) ? open(place->path, O_RDONLY | O_NONBLOCK | O_NOFOLLOW | O_CLOEXEC) : -1;
    if (place->mode == 0 || (fd >= 0 && read_all(fd, header, sizeof header) == 0))
        return caller_has_sqlite(request) ? rollback : NULL;
    if (memcmp(header, "SQLite format 3", sizeof "SQLite format 3") != 0)
        return NULL;
    return header[VERSION_OFFSET] == WRITES_AHEAD ? ahead : rollback;
}

/* Fills in what only the call can tell. */
static void complete(struct request *request, const struct path_call *call, struct place *place)
{
    const int asked = call->action == ACTION_ACCESS ? (int)call->operands[0] : 0;

    if (place->barrier == BARRIER_HIDDEN && !S_ISDIR(place->mode) && asked != 0)
        place->needed = LETTER_R | (asked & W_OK ? LETTER_W : 0U) | (asked & X_OK ? LETTER_X : 0U);
    else if (place->barrier == BARRIER_HIDDEN && (asked & W_OK))
        place->needed = LETTER_R | LETTER_W | LETTER_C;
    place->journals = find_journals(request, call, place);
    place->is_directory_to_make = call->action == ACTION_MKDIR && place->mode == 0;
    place->needs_directory |= place->mode == 0 && (call->action == ACTION_SYMLINK ||
                                                   call_makes_one_off(request, call, path_basename(place->path)));
}

static bool find(const struct hearing *hearing, size_t index, struct host_place *found)
{
    const struct path_call *call = &hearing->call;
    struct use use = use_of(call, index);

    if (call->action == ACTION_ACCESS && (call->operands[0] & W_OK) && hearing->rights[0].letters != 0)
        use.needed = LETTER_W;
    if (!host_place_find(hearing->request, &call->targets[index], &call->locations[index], &hearing->rights[index], use,
                         found))
        return false;
    complete(hearing->request, call, &found->place);
    return true;
}

static void tell_unpromised(const struct hearing *hearing, bool is_probe)
{
    struct request *request = hearing->request;
    const struct target *target = &hearing->call.targets[0];
    const char *subject = target->is_descriptor ? NULL : target->text;
    struct host_place found;
    const struct place *place = subject != NULL && find(hearing, 0, &found) ? &found.place : NULL;

    if (!is_probe && !plan_holds(request->plan, P(ERROR)))
        tell_violation(request, hearing->missing, subject, place);
    else if (place != NULL && !call_is_trivia(request, &hearing->call) && !look_is_trivia(request, &hearing->call))
        tell(caller_of(request),
             (struct event){.kind = EVENT_REFUSAL, .missing = hearing->missing, .subject = subject, .place = place});
}

static void tell_place(struct request *request, const struct place *place)
{
    if (place->barrier != BARRIER_NONE)
        tell(caller_of(request), (struct event){.kind = EVENT_PATH, .place = place});
}

/* Most errors are of this kind: a compiler's search for a header, say. */
static bool is_plainly_missing(const struct hearing *hearing)
{
    const struct rights *rights = hearing->rights;

    return hearing->call.target_count == 1 && hearing->call.locations[0].object < 0 && rights->letters != 0 &&
           !(rights->rule != NULL && rights->rule->is_private) && !use_of(&hearing->call, 0).may_make &&
           !(hearing->request->plan->namespaces.mount && strstr(hearing->call.targets[0].text, "/..") != NULL);
}

void refusal_tell(const struct hearing *hearing, int error)
{
    const struct path_call *call = &hearing->call;
    struct host_place found;

    if (hearing->missing != 0 && !call_is_waived(call, hearing->rights, hearing->missing)) {
        tell_unpromised(hearing, error != -ENOSYS);
        return;
    }
    if (call->locations[0].is_capability && call->locations[0].error == EXDEV) {
        tell(caller_of(hearing->request),
             (struct event){.kind = EVENT_REFUSAL,
                            .subject = call->targets[0].text,
                            .reason = "capability mode keeps a path within its directory"});
        return;
    }
    if ((error != -ENOENT && error != -EACCES && error != -EROFS && error != -EBUSY) || is_plainly_missing(hearing) ||
        call_is_trivia(hearing->request, call) || look_is_trivia(hearing->request, call))
        return;
    for (size_t i = 0; i < call->target_count && find(hearing, i, &found); i++)
        tell_place(hearing->request, &found.place);
}

void refusal_tell_socket(struct request *request, const struct target *target, const struct location *location,
                         const struct rights *rights, letter_set needed)
{
    const bool makes = needed & LETTER_C;
    struct host_place found;

    if ((!makes && socket_is_trivia(request, target->text)) ||
        !host_place_find(request, target, location, rights, (struct use){needed, makes, makes}, &found))
        return;
    if (makes) {
        found.place.needed |= LETTER_W; /* a server's own clients come next */
        found.place.needs_directory = name_is_one_off(request, path_basename(found.place.path), false);
    }
    tell_place(request, &found.place);
}

static bool hear(struct request *request, struct hearing *hearing)
{
    const struct demand *demand = request->demand;
    const bool is_read = path_call_read(request, &hearing->call) == 0 && !hearing->call.targets[0].is_descriptor;

    request->demand = demand;
    hearing->request = request;
    hearing->missing = request_missing(request);
    if (is_read)
        path_call_locate(request, &hearing->call);
    for (size_t i = 0; is_read && i < hearing->call.target_count; i++)
        hearing->rights[i] = rights_at(request, &hearing->call.targets[i], &hearing->call.locations[i]);
    return is_read;
}

bool refusal_overhear(struct request *request)
{
    struct hearing hearing;

    if (!hear(request, &hearing))
        return false;
    tell_unpromised(&hearing, true);
    path_call_release(&hearing.call);
    return true;
}

static void tell_interpreter(struct request *request, const char *path)
{
    struct target target = {.directory = AT_FDCWD, .follows = true};
    struct location location;
    struct host_place found;

    (void)snprintf(target.text, sizeof target.text, "%s", path);
    lookup(request, &target, &location);
    const struct rights rights = rights_at(request, &target, &location);
    if (host_place_find(request, &target, &location, &rights, (struct use){.needed = LETTER_X}, &found))
        tell_place(request, &found.place);
    location_release(&location);
}

void refusal_check_interpreters(struct request *request)
{
    struct arena scratch = {0};
    struct hearing hearing;
    struct command command;

    if (!request->plan->limits_paths || !hear(request, &hearing))
        return;
    const struct location *program = hearing.call.locations;
    if (program->object >= 0 && (hearing.rights[0].letters & LETTER_X) && interpreters_check(request, program) != 0) {
        arena_choose(&scratch);
        (void)command_inspect(&command, program->path);
        arena_choose(NULL);
        for (size_t i = 1; i < command.executables.count; i++)
            tell_interpreter(request, command.executables.items[i]);
    }
    arena_free(&scratch);
    path_call_release(&hearing.call);
}
