#include "monitor/files/socket_files.h"

#include "base/kernel.h"
#include "monitor/files/entries.h"
#include "monitor/files/lookup.h"
#include "monitor/files/own_landlock.h"
#include "monitor/files/refusals.h"

#include <errno.h>
#include <string.h>

int socket_file_find(struct request *request, const char *path, char canonical[static PATH_MAX])
{
    struct target target = {.directory = AT_FDCWD, .follows = true};
    struct location location;

    memcpy(target.text, path, strlen(path) + 1);
    lookup(request, &target, &location);
    const struct rights rights = rights_at(request, &target, &location);
    const int error =
        location.object < 0 && rights.is_visible ? -location.error : rights_allow(request->plan, &rights, LETTER_W);
    if (error != 0 && request->plan->tells_refusals)
        refusal_tell_socket(request, &target, &location, &rights, LETTER_W);
    const int result = error != 0 ? error : move_fd(&location.object);
    memcpy(canonical, location.path, strlen(location.path) + 1);
    location_release(&location);
    return result;
}

struct binding {
    struct request *request;
    int socket, directory;
    const char *path;
};

/* bind has no form that takes a directory. Only the loop's thread binds, so it can borrow the current one. */
static long bind_in(void *argument)
{
    const struct binding *binding = argument;
    struct sockaddr_un name = {.sun_family = AF_UNIX};
    SCOPED int cwd = open(".", O_PATH | O_CLOEXEC);

    memcpy(name.sun_path, binding->path, strnlen(binding->path, sizeof name.sun_path));
    if (cwd < 0 || !request_take_umask(binding->request) || fchdir(binding->directory) != 0)
        return -errno;
    const long result = or_errno(bind(binding->socket, (const struct sockaddr *)&name, sizeof name));
    return fchdir(cwd) == 0 ? result : -errno;
}

/*
 * A socket reports the path that it was bound with, and servers hand that to their clients. It can be used as it was
 * written if it leads us to the same directory without a link: while this thread is busy, the command can make none.
 */
static bool leads_there(int start, const char *path, const struct location *location)
{
    const char *name = path_basename(path);
    char parent[sizeof(struct sockaddr_un) + 1];
    struct stat status;

    memcpy(mempcpy(parent, path, (size_t)(name - path)), ".", sizeof ".");
    SCOPED int directory = sys_openat2(start, parent, O_PATH | O_CLOEXEC, 0, RESOLVE_NO_SYMLINKS);
    return directory >= 0 && fstat(directory, &status) == 0 && fd_is(location->directory, file_id(&status));
}

static long bind_for_caller(struct request *request, int socket, const char *path, const struct location *location)
{
    SCOPED int start = request_locate(request, AT_FDCWD);
    const bool keeps_path =
        start >= 0 && (path[0] == '/' || !location->is_detoured) && leads_there(start, path, location);
    struct binding binding = {request, socket, keeps_path ? start : location->directory,
                              keeps_path ? path : location->name};

    return own_landlock_apply(request, bind_in, &binding);
}

/* Landlock judges where a socket file is made, unless it cannot give c there. */
long socket_file_bind(struct request *request, int socket, const char *path)
{
    struct target target = {.directory = AT_FDCWD, .is_entry = true};
    struct location location;
    long answer = ANSWER_CONTINUE;
    const bool is_judged = request->plan->layers.heard & LETTER_C;

    if (!is_judged && !request->plan->tells_refusals)
        return answer;
    memcpy(target.text, path, strlen(path) + 1);
    lookup(request, &target, &location);
    const struct rights rights = rights_at(request, &target, &location);
    if (request->plan->tells_refusals)
        refusal_tell_socket(request, &target, &location, &rights, LETTER_C);
    if (is_judged && location.object >= 0 && (rights.is_visible || rights.is_shared_entry)) {
        answer = -EADDRINUSE;
    } else if (is_judged && location.directory >= 0 && (rights.letters & LETTER_C) &&
               (rights.is_by_name || !(rights.kernel & LETTER_C))) {
        answer = bind_for_caller(request, socket, path, &location);
        if (answer == 0)
            entries_changed(request, &rights, &location, true);
    }
    location_release(&location);
    return answer;
}
