#include "monitor/files/host_place.h"

#include "base/kernel.h"
#include "monitor/files/walk.h"
#include "plan/purpose.h"
#include "plan/verdict.h"

#include <errno.h>
#include <string.h>

/* The path to look for. A lookup that broke off in the view has left out whatever came with a "..". */
static bool spell(struct request *request, const struct target *target, const struct location *location,
                  char path[static PATH_MAX])
{
    const bool is_whole = location->object >= 0 || strstr(target->text, "..") == NULL;

    if (location->path[0] == '/' && is_whole)
        return memcpy(path, location->path, strlen(location->path) + 1);
    if (target->text[0] == '/')
        return memcpy(path, target->text, strlen(target->text) + 1);
    SCOPED int start = request_locate(request, target->directory);
    return start >= 0 && path_of(request->monitor, start, path) && path[0] == '/' &&
           path_join(path, path, target->text);
}

static bool resolve(char path[static PATH_MAX], bool follows, struct resolved *resolved)
{
    char parent[PATH_MAX];

    for (size_t length = strlen(path); length > 1 && path[length - 1] == '/';)
        path[--length] = '\0';
    if (follows || path_is_dots(path_basename(path)) || path[1] == '\0')
        return path_resolve(NULL, path, resolved, NULL) && !resolved->nameless;
    if (!path_resolve(NULL, path_parent(parent, path), resolved, NULL) || !S_ISDIR(resolved->status.st_mode) ||
        !path_join(resolved->path, resolved->path, path_basename(path)))
        return false;
    if (lstat(resolved->path, &resolved->status) == 0)
        return true;
    resolved->status.st_mode = 0;
    return errno == ENOENT;
}

static bool is_in_view(const struct request *request, const char *path)
{
    SCOPED int fd = sys_openat2(request->monitor->root, path, O_PATH | O_NOFOLLOW | O_CLOEXEC, 0, RESOLVE_IN_ROOT);

    return fd >= 0;
}

/* The first thing on the way that the view lacks, and that a rule for the end would not bring. */
static const char *find_way(const struct request *request, const char *spelled, struct host_place *found)
{
    char start[PATH_MAX];
    struct resolved step;

    if (!request->plan->namespaces.mount || strcmp(spelled, found->resolved.path) == 0)
        return NULL;
    for (const char *end = spelled; *end != '\0';) {
        end = strchrnul(end + 1, '/');
        *(char *)mempcpy(start, spelled, (size_t)(end - spelled)) = '\0';
        if (!resolve(start, false, &step) || step.status.st_mode == 0 || path_within(step.path, "/proc"))
            return NULL;
        if ((S_ISLNK(step.status.st_mode) ||
             (path_within(end, "/..") && !path_within(found->resolved.path, step.path))) &&
            !is_in_view(request, step.path))
            return memcpy(found->way, step.path, strlen(step.path) + 1);
    }
    return NULL;
}

/* The monitor has the caller's ids. Reading is not asked about: a try for a secret is worth telling of in any case. */
static bool host_allows_change(const struct resolved *resolved, letter_set needed)
{
    char parent[PATH_MAX];

    if (needed & LETTER_C)
        return faccessat(AT_FDCWD, path_parent(parent, resolved->path), W_OK, AT_EACCESS) == 0;
    return !(needed & (LETTER_W | LETTER_X)) ||
           faccessat(AT_FDCWD, resolved->path, needed & LETTER_W ? W_OK : X_OK, AT_EACCESS) == 0;
}

static void find_barrier(const struct plan *plan, const struct location *location, const struct rights *rights,
                         struct place *place)
{
    const struct verdict verdict = verdict_at(&plan->paths, place->path);
    const bool is_in_private = verdict.rule != NULL && verdict.rule->is_private;
    const bool is_reached = location->object >= 0 || (place->mode == 0 && location->directory >= 0);
    const letter_set letters = is_reached || location->is_capability ? rights->letters
                               : is_in_private                       ? 0
                                                                     : verdict.letters;
    const letter_set lacking = place->needed & ~letters;

    place->lacking = letters == 0 ? 0 : (lacking & WRITTEN_LETTERS) | (lacking & LETTER_ATTRIBUTES ? LETTER_W : 0U);
    if (lacking == 0 && (letters != 0 || (is_reached && rights->is_visible)))
        place->barrier = place->way != NULL ? BARRIER_HIDDEN : BARRIER_NONE;
    else if (location->is_capability)
        place->barrier = BARRIER_CAPABILITY;
    else if (purpose_denies(&plan->paths, place->path, lacking))
        place->barrier = BARRIER_PURPOSE;
    else
        place->barrier = letters == 0 ? BARRIER_HIDDEN : BARRIER_LETTER;
    if (place->way != NULL && purpose_denies(&plan->paths, place->way, 0))
        place->barrier = BARRIER_PURPOSE;
    place->needs_only_way = place->barrier == BARRIER_HIDDEN && place->way != NULL &&
                            ((lacking == 0 && letters != 0) || S_ISLNK(place->mode));
}

bool host_place_find(struct request *request, const struct target *target, const struct location *location,
                     const struct rights *rights, struct use use, struct host_place *found)
{
    struct resolved *resolved = &found->resolved;
    struct place *place = &found->place;
    char spelled[PATH_MAX];

    if (!spell(request, target, location, spelled))
        return false;
    if (location->object >= 0 && location->path[0] == '/') {
        memcpy(resolved->path, spelled, strlen(spelled) + 1);
        resolved->status = location->status;
    } else if (!resolve(spelled, target->follows, resolved)) {
        return false;
    }
    const mode_t mode = resolved->status.st_mode;
    if (mode != 0 && use.must_be_new)
        use.needed = 0; /* all that it lacks is to be told EEXIST */
    else if (mode != 0 && !target->is_entry && !S_ISDIR(mode))
        use.needed &= ~(letter_set)LETTER_C;
    if ((mode == 0 && !use.may_make) || !host_allows_change(resolved, use.needed))
        return false;
    *place = (struct place){.path = resolved->path, .mode = mode, .needed = use.needed};
    place->way = find_way(request, spelled, found);
    if (S_ISLNK(mode) && use.needed == 0 && !path_within(resolved->path, "/proc"))
        place->way = resolved->path;
    find_barrier(request->plan, location, rights, place);
    place->needed = (use.needed & WRITTEN_LETTERS) | (use.needed & LETTER_ATTRIBUTES ? LETTER_W : 0U);
    /* A rule that names a link is for its target, and an unveiled directory's own name belongs to its parent. */
    place->needs_directory =
        (S_ISLNK(mode) && use.needed != 0) || (S_ISDIR(mode) && target->is_entry && use.needed != 0);
    return true;
}
